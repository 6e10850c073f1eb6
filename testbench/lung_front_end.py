"""`lung_front_end`, from microphones at its pins, against the golden model."""

from dataclasses import replace
from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.filters.dc_blocker import SETTLING
from ..model.systems.lung import CHANNELS, Lung, LungModel
from ._handshakes import expect_strobes
from ._length import LENGTH, scaled
from ._microphones import loud_bits, play_from_arrays
from ._support import check_pin, clock, clocks, next_clock, parameters, reset, start


@cocotb.test()
async def gives_the_models_samples_from_quiet_to_overload_after_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)
    await start(dut, pdm_data=0, step=0)
    if LENGTH != "short":
        await _check(dut, random, 30, gain_step=4)
        await reset(dut)
    expected = await _check(dut, random, 60 + scaled(600), gain_step=1)
    assert expected.any(axis=0).all()


async def _check(dut: Any, random: Generator, count: int, *, gain_step: int) -> np.ndarray:
    """Run for `count` periods of the filters after the offsets have been found. Gives the samples."""
    system = replace(Lung(**parameters(Lung)), gain_step=gain_step)
    pdm = system.pdm(parameters()["clock_hz"])
    sample_periods = round(system.microphone_hz / system.filter_hz)
    periods = (SETTLING + count) * sample_periods
    # Where both microphones give the same bits, their wire rests, which saves time.
    chest = loud_bits(random, periods, sample_periods)
    ambient = chest.copy()
    own = slice((SETTLING - 10) * sample_periods, (SETTLING + 100) * sample_periods)
    ambient[own] = loud_bits(random, len(ambient[own]), sample_periods)
    heard = np.column_stack([chest, ambient])
    model = LungModel(system)
    expected = model.run(heard[:, : system.channels])

    heard = np.pad(heard, ((0, 4 * sample_periods), (0, 0)))
    playing = cocotb.start_soon(play_from_arrays(dut, pdm, heard, gain_step))
    wanted = {f"o_{name}": column for name, column in zip(CHANNELS, expected.T, strict=False)}
    await expect_strobes(dut, wanted, within=(pdm.startup_bits + periods) * pdm.divider)
    await clocks(max((pdm.startup_bits + periods + sample_periods) * pdm.divider - clock(), 1))
    # The gain may have taken the next sample of each channel by now.
    check_pin(dut, "clips", np.clip(int(dut.clips.value), model.clips, model.clips + system.channels))
    await next_clock(int(random.integers(1, sample_periods * pdm.divider)))
    playing.cancel()
    return expected
