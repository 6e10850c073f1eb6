"""cocotb tests of `clock_recovery`."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.clock_recovery import ClockRecoveryModel
from ..model.world.radio import Faults, Radio
from ._cycles import check_every_cycle, strobed
from ._length import run_lengths, scaled
from ._lines import eventful_line
from ._stimulus import coin
from ._support import reset, start


async def _check(dut: Any, rx: np.ndarray, tick: np.ndarray) -> np.ndarray:
    """Gives the recovered bits."""
    cycles = np.flatnonzero(tick)
    ticks, recovered = ClockRecoveryModel().run(rx[cycles])
    await check_every_cycle(
        dut, {"rx": rx, "tick": tick}, strobed(len(rx), "o", cycles[ticks] + 1, bit=recovered)
    )
    return recovered


@cocotb.test()
async def a_fast_and_noisy_stream_comes_back(dut: Any) -> None:
    sent = np.random.default_rng(1).integers(2, size=80)
    radio = Radio(Faults(flip=0.01, rate_error=0.02, jitter=0.05), bit_rate=64e3, levels_per_bit=1)
    rx = radio.carry(sent).repeat(2)
    await start(dut, rx=0, tick=0)
    recovered = await _check(dut, rx, np.arange(len(rx)) % 2 == 0)
    assert recovered[:78].tolist() == sent[:78].tolist()


@cocotb.test()
@cocotb.parametrize(last_ticks=[13, 21])
async def a_tone_out_of_range_drives_the_trim_to_its_limit(dut: Any, last_ticks: int) -> None:
    edges = np.linspace(16, last_ticks, 200 + scaled(2000)).cumsum()
    rx = edges.searchsorted(np.arange(edges[-1])) % 2
    await start(dut, rx=0, tick=0)
    await _check(dut, rx, np.ones_like(rx))


@cocotb.test()
async def follows_any_line_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)
    await start(dut, rx=0, tick=0)
    for cycles in run_lengths(random, brief=500, resets=30, longest=200_000):
        tick = np.ones(cycles, np.uint8)
        tick[:5000] = coin(random, min(cycles, 5000))
        await _check(dut, eventful_line(random, cycles, clocks_per_bit=32), tick)
        await reset(dut)
