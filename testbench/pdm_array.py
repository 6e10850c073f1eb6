"""`pdm_array` against sixteen separate golden chains."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.converters.pdm_array import MICROPHONES, PdmArrayModel, PdmArraySettings
from ..model.filters.dc_blocker import SETTLING
from ._handshakes import check_strobe_times, expect_strobes
from ._length import LENGTH, scaled
from ._microphones import loud_bits, play_from_arrays
from ._support import next_clock, parameters, reset, start


@cocotb.test()
async def gives_each_microphones_samples_in_turn_after_a_reset(dut: Any) -> None:
    settings = PdmArraySettings(**parameters(PdmArraySettings))
    random = np.random.default_rng(0)
    await start(dut, pdm_data=0, step=0)
    if LENGTH != "short":
        await _check(dut, random, settings, 30, step=2)
        await reset(dut)
    settling = SETTLING if settings.remove_dc else 0
    await _check(dut, random, settings, settling + 16 + scaled(100), step=1)


async def _check(dut: Any, random: Generator, settings: PdmArraySettings, count: int, *, step: int) -> None:
    """Run for `count` samples of each microphone, and part of another."""
    sample_periods = 2 * settings.cic.ratio
    periods = (count + 3) * sample_periods
    heard = np.column_stack([loud_bits(random, periods, sample_periods) for _ in range(MICROPHONES)])
    expected = PdmArrayModel(settings).run(heard, step)[:count]
    playing = cocotb.start_soon(play_from_arrays(dut, settings.pdm, heard, step))
    wanted = {"o_data": expected, "o_last": np.tile(np.arange(MICROPHONES) == MICROPHONES - 1, count)}
    divider = settings.pdm.divider
    cycles = await expect_strobes(dut, wanted, within=(settings.pdm.startup_bits + periods) * divider)
    period = sample_periods * divider
    first = settings.pdm.startup_bits * divider + period
    check_strobe_times(cycles[::MICROPHONES], first=first, period=period)
    await next_clock(int(random.integers(period // 2, period)))
    playing.cancel()
