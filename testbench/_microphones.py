"""PDM microphones for the cores that throw their first bits away."""

from typing import Any

import numpy as np

from ..model.converters.pdm_interface import PdmSettings
from ._support import clocks
from .chips.pdm_microphones import drive_microphones

#: The periods of noise before the first one that counts. Until then the wires rest, which saves time.
_NOISE = 16


async def play_after_start_up(dut: Any, settings: PdmSettings, bits: np.ndarray) -> None:
    """From the end of reset, play `bits`, as [periods, microphones], so that the core takes just those."""
    noise = np.random.default_rng(2).integers(2, size=(min(settings.startup_bits, _NOISE), bits.shape[1]))
    if resting := settings.startup_bits - len(noise):
        await clocks(resting * settings.divider)
    await drive_microphones(dut.pdm_clk, dut.pdm_data, np.concatenate([noise, bits]))
