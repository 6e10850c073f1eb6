"""cocotb tests of `clock_recovery`."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.clock_recovery import ClockRecoveryModel
from ..model.world.radio import Faults, Radio
from ._strobes import strobed
from ._support import check_every_cycle, start


async def _check(dut: Any, rx: np.ndarray, clocks_per_tick: int) -> np.ndarray:
    ticks, bits = ClockRecoveryModel().run(rx)
    line = rx.repeat(clocks_per_tick)
    await start(dut, rx=0, tick=0)
    inputs = {"rx": line, "tick": np.arange(len(line)) % clocks_per_tick == 0}
    await check_every_cycle(dut, inputs, strobed(len(line), "o", ticks * clocks_per_tick + 1, bit=bits))
    return bits


@cocotb.test()
async def a_fast_and_noisy_stream_comes_back(dut: Any) -> None:
    sent = np.random.default_rng(1).integers(2, size=80)
    radio = Radio(Faults(flip=0.01, rate_error=0.02, jitter=0.05), bit_rate=64e3, levels_per_bit=1)
    bits = await _check(dut, radio.carry(sent), 2)
    assert bits[:78].tolist() == sent[:78].tolist()


@cocotb.test()
async def a_tone_out_of_range_drives_the_trim_to_its_limit(dut: Any) -> None:
    half_periods = np.linspace(16, 13, 200).cumsum()
    await _check(dut, half_periods.searchsorted(np.arange(half_periods[-1])) % 2, 1)
