"""PDM microphones for the cores that throw their first bits away."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ..model.converters.pdm_interface import PdmSettings
from ._cycles import at_both_ends, check_every_cycle
from ._stimulus import log_uniform, patchwork
from ._support import clocks
from .chips.pdm_microphones import drive_microphones

#: The periods of noise before the first one that counts. Until then the wires rest, which saves time.
_NOISE = 16
#: The periods in which `play_from_arrays` would catch a core that reads too soon. They are slow to simulate.
_UNSETTLED = 1000


async def play_after_start_up(dut: Any, settings: PdmSettings, bits: np.ndarray) -> None:
    """From the end of reset, play `bits`, as [periods, microphones], so that the core takes just those."""
    noise = np.random.default_rng(2).integers(2, size=(min(settings.startup_bits, _NOISE), bits.shape[1]))
    resting = settings.startup_bits - len(noise)
    if resting:
        await clocks(resting * settings.divider)
    await drive_microphones(dut.pdm_clk, dut.pdm_data, np.concatenate([noise, bits]))


def loud_bits(random: Generator, periods: int, sample_periods: int) -> np.ndarray:
    """One microphone's bits: square waves of any pitch and duty, both rails, and a little noise.

    Their long runs let Python sleep. An output sample lasts `sample_periods` bits.
    """

    def stretch() -> np.ndarray:
        length = round(sample_periods * log_uniform(random, 3, 100))
        wavelength = sample_periods * log_uniform(random, 0.3, 30)
        duty = random.choice([0, 1, 0.5, random.random(), random.random()])
        wave = np.arange(length) % wavelength < duty * wavelength
        return (wave ^ (random.random(length) < 0.002)).astype(np.uint8)

    return patchwork(periods, stretch)


async def play_from_arrays(dut: Any, settings: PdmSettings, bits: np.ndarray, step: int) -> None:
    """As `play_after_start_up`, but quicker, with the gain `step`. It checks `pdm_clk` too."""
    weights = 1 << np.arange(settings.wires, dtype=np.uint16)
    halves = np.column_stack([bits[:, 0::2] @ weights, bits[:, 1::2] @ weights])
    halves = np.pad(halves, ((settings.startup_bits, 0), (0, 0)), constant_values=weights.sum())
    lengths = [settings.divider - settings.divider // 2, settings.divider // 2]
    data = halves.repeat(lengths, axis=1)
    # At the end, the wires are wrong on all but the clocks on which the core may read them.
    is_unread = ~np.isin(np.arange(settings.divider), [lengths[0] - 1, settings.divider - 1])
    data[-_UNSETTLED:, is_unread] ^= weights.sum(dtype=data.dtype)
    data = data.ravel()
    steps = np.full(len(data), step, np.uint8)
    pdm_clk = np.resize(np.repeat([False, True], lengths), len(data))
    await check_every_cycle(dut, {"pdm_data": data, "step": steps}, {"pdm_clk": at_both_ends(pdm_clk, 300)})
