"""`line_receiver` against its golden model on every cycle, at any ratio of clock to bit rate."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.line_receiver import LineReceiverModel, Words
from ..model.link.ticks import tick_cycles
from ..model.world.radio import Faults
from ._support import check_every_cycle, parameters, start
from ._ticks import clocks_per_tick
from ._traffic import traffic
from ._word_pins import check_reads_a_source, word_pins


async def _check(dut: Any, samples: np.ndarray) -> Words:
    given = parameters()
    ticks = tick_cycles(np.arange(len(samples)), clocks_per_tick(given["clock_hz"], given["bit_rate"]))
    cycles = ticks[-1] + 1
    tick = np.zeros(cycles, int)
    rx = np.random.default_rng(0).integers(2, size=cycles)
    # between ticks the line is noise
    tick[ticks] = 1
    rx[ticks] = samples

    words = LineReceiverModel(frame=given["frame"]).run(samples)
    words = words._replace(cycle=ticks[words.cycle - 1] + 1)
    inverted = np.append(0, words.inverted)[np.searchsorted(words.cycle, np.arange(cycles), side="right")]
    await start(dut, rx=1)
    await check_every_cycle(dut, {"rx": rx}, word_pins(words, cycles) | {"tick": tick, "inverted": inverted})
    return words


@cocotb.test()
async def reads_a_line_that_turns_over(dut: Any) -> None:
    lines = [traffic(6, gap=1, faults=Faults(invert=invert, flip=0.01)).rx for invert in (True, False)]
    words = await _check(dut, np.concatenate(lines))
    assert words.inverted.any() and not words.inverted[-1]


@cocotb.test()
async def reads_a_weak_sender_on_its_grid_through_a_dropout(dut: Any) -> None:
    faults = Faults(ebn0=11, dropouts=[(190, 130)])
    gap = (parameters()["frame"] or 21) - 20
    words = await _check(dut, traffic(24, gap=gap, command=0, faults=faults).rx)
    assert 10 <= np.count_nonzero(words.error == 0) <= 18


@cocotb.test()
async def reads_an_asynchronous_source(dut: Any) -> None:
    given = parameters()
    await start(dut, rx=1, period_ns=1e9 / given["clock_hz"])
    await check_reads_a_source(dut, given["bit_rate"], given["clock_hz"] / given["bit_rate"])
