"""`line_receiver` against its golden model on every cycle, at any ratio of clock to bit rate."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.line_receiver import LineReceiverModel, Words
from ..model.link.manchester import BITS_PER_WORD
from ..model.link.ticks import tick_cycles
from ..model.world.radio import Faults
from ._bus import bus
from ._cycles import at_both_ends, check_every_cycle, strobe
from ._length import LENGTH, run_lengths, scaled
from ._lines import eventful_line
from ._stimulus import coin
from ._support import parameters, reset, start
from ._ticks import clocks_per_tick, on_every_clock
from ._traffic import traffic
from ._word_pins import check_reads_a_source, word_pins

#: The clocks at each end of a run on which `tick` is checked. In the first, the line is noise between ticks.
_IN_DETAIL = 5000


async def _check(dut: Any, line: np.ndarray) -> Words:
    """Reset the core, and give it `line` at the ticks."""
    given = parameters()
    ratio = clocks_per_tick(given["clock_hz"], given["bit_rate"])
    ticks = tick_cycles(np.arange(len(line)), ratio)
    rx = on_every_clock(line, ratio)
    cycles = len(rx)
    rx[:_IN_DETAIL] = coin(np.random.default_rng(0), min(cycles, _IN_DETAIL))
    rx[ticks] = line

    words = LineReceiverModel(frame=given["frame"]).run(line)
    words = words._replace(cycle=ticks[words.cycle - 1] + 1)
    pins = word_pins(words, cycles)
    pins["tick"] = at_both_ends(strobe(cycles, ticks), _IN_DETAIL)
    pins["inverted"] = np.append(0, words.inverted)[words.cycle.searchsorted(np.arange(cycles), "right")]
    await reset(dut)
    await check_every_cycle(dut, {"rx": rx}, pins)
    return words


@cocotb.test()
async def reads_a_line_that_turns_over(dut: Any) -> None:
    lines = [traffic(6, gap=1, faults=Faults(invert=invert, flip=0.01)).rx for invert in (True, False)]
    await start(dut, rx=1)
    words = await _check(dut, np.concatenate(lines))
    assert words.inverted.any() and not words.inverted[-1]


@cocotb.test()
async def reads_a_weak_sender_on_its_grid_through_a_dropout(dut: Any) -> None:
    faults = Faults(ebn0=11, dropouts=[(190, 130)])
    gap = (parameters()["frame"] or 21) - BITS_PER_WORD
    await start(dut, rx=1)
    words = await _check(dut, traffic(24, gap=gap, command=0, faults=faults).rx)
    assert 10 <= np.count_nonzero(words.error == 0) <= 18


@cocotb.test()
async def reads_an_asynchronous_source(dut: Any) -> None:
    given = parameters()
    await start(dut, rx=1, period_ns=1e9 / given["clock_hz"])
    await check_reads_a_source(dut, given["bit_rate"], given["clock_hz"] / given["bit_rate"])


@cocotb.test()
async def reads_any_line_and_forgets_it_at_a_reset(dut: Any) -> None:
    given = parameters()
    random = np.random.default_rng(0)
    gap_halves = 2 * ((given["frame"] or BITS_PER_WORD) - BITS_PER_WORD)
    longest = min(round(3e6 / clocks_per_tick(given["clock_hz"], given["bit_rate"])), 400_000)
    await start(dut, rx=1)
    for ticks in run_lengths(random, brief=1000, resets=80, longest=longest):
        await _check(dut, eventful_line(random, ticks, gap_halves=gap_halves))


@cocotb.test(skip=LENGTH == "short")
async def reads_messages_that_outlast_the_longest_on_a_bus(dut: Any) -> None:
    """The loop follows the line more quickly within a message, so crossings out of place show its end."""
    await start(dut, rx=1)
    await _check(dut, bus(scaled(4), longest=60).line(0))
