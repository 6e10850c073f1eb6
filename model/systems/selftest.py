"""The heartbeat that the self-test plays."""

import numpy as np

from ..world.converter import convert
from .pcg import BITS, MID_CODE, Pcg

BPM = 72
#: Centre in seconds, width in seconds, pitch in hertz and height of S1 and S2.
_SOUNDS = ((0.045, 0.020, 48, 0.8), (0.355, 0.013, 75, 0.45))
#: The ambient channel is a sawtooth of this many codes, which shows every sample's place.
SAWTOOTH = 8


def selftest_codes(system: Pcg) -> np.ndarray:
    """One beat as converter codes: a row per sample, chest then ambient."""
    index = np.arange(round(system.sample_hz * 60 / BPM))
    t = index / system.sample_hz
    chest = sum(
        height * np.exp(-0.5 * ((t - centre) / width) ** 2) * np.sin(2 * np.pi * pitch * (t - centre))
        for centre, width, pitch, height in _SOUNDS
    )
    return np.column_stack([convert(np.asarray(chest), BITS)[0], index % SAWTOOTH]) + MID_CODE
