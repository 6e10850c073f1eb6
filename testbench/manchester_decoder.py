"""`manchester_decoder` against its golden model on every cycle, and fed by a source on another clock."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.line_receiver import ManchesterDecoderModel
from ..model.link.manchester import BITS_PER_WORD, half_bits
from ..model.world.radio import Faults
from ._bus import DEVIATION, bus
from ._cycles import check_every_cycle
from ._length import LENGTH, run_lengths, scaled
from ._lines import eventful_line
from ._support import parameters, reset, start, usual_clock_hz
from ._traffic import traffic
from ._word_pins import check_reads_a_source, word_pins

_LINES = {
    "clean": Faults(),
    "fast": Faults(rate_error=0.15, jitter=0.05, stretch=0.05),
    "noisy": Faults(rate_error=-0.05, flip=0.04, dropouts=[(50, 70)]),
}
_TWO_WIRES = parameters()["wires"] == 2
_SMALL = parameters()["small"]
_IDLE = {"rx_p": 0, "rx_n": 0} if _TWO_WIRES else {"rx": 1}
_SIZE = {"clocks_per_bit": parameters()["clocks_per_bit"]}


async def _check(dut: Any, rx: np.ndarray) -> int:
    """`rx` is a line, or the two wires of a transceiver."""
    if _TWO_WIRES and rx.ndim == 1:
        rx = np.column_stack([rx, 1 - rx])
    words = ManchesterDecoderModel(**parameters()).run(rx)
    inputs = dict(zip(_IDLE, np.atleast_2d(rx.T), strict=True))
    await check_every_cycle(dut, inputs, word_pins(words, len(rx)))
    return len(words.cycle)


@cocotb.test()
@cocotb.parametrize(line=list(_LINES))
async def reads_what_the_model_reads(dut: Any, line: str) -> None:
    await start(dut, **_IDLE)
    words = await _check(dut, traffic(12, gap=None, faults=_LINES[line], **_SIZE).rx)
    assert words >= 5 or (_SMALL and line != "clean")


@cocotb.test()
async def forgets_a_word_that_a_reset_cuts(dut: Any) -> None:
    rx = traffic(3, faults=Faults(rate_error=0.05), **_SIZE).rx
    await start(dut, **_IDLE)
    assert await _check(dut, rx[: len(rx) // 2]) == 1
    await reset(dut, 1)
    assert await _check(dut, rx[len(rx) // 2 :]) == 1


@cocotb.test(skip=_TWO_WIRES or _SMALL or _SIZE["clocks_per_bit"] != 16)
async def stays_locked_if_a_word_ends_on_the_edge_that_would_start_a_search(dut: Any) -> None:
    """The fourth word is cut short, so that it comes out on the 65th edge after the third.

    The fifth word's last edge is three clocks late. A search would follow it; a locked loop hardly moves.
    """
    word, last = half_bits([0, 0], [False, True]).repeat(8, axis=1)
    stray = np.resize([1, 0], 29).repeat(8)
    rx = np.r_[[1] * 16, word, word, word, stray, word[:-3], last[:-8], [1] * 3, [0] * 40]
    await start(dut, **_IDLE)
    assert await _check(dut, rx) == 5
    assert ManchesterDecoderModel().run(rx).cycle[-1] == 1849


@cocotb.test(skip=not _SMALL)
@cocotb.parametrize(rate_error=[-0.05, 0.05])
async def loses_no_word_at_the_limits_of_the_rate(dut: Any, rate_error: float) -> None:
    sent = traffic(scaled(12), faults=Faults(rate_error=rate_error), **_SIZE)
    await start(dut, **_IDLE)
    assert await _check(dut, sent.rx) == scaled(12)
    assert not ManchesterDecoderModel(**parameters()).run(sent.rx).error.any()


@cocotb.test(skip=_SMALL)
async def reads_bus_messages_with_crossings_out_of_place(dut: Any) -> None:
    sent = bus(5, longest=3, narrow=DEVIATION if _TWO_WIRES else 0, **_SIZE)
    await start(dut, **_IDLE)
    assert await _check(dut, sent.wires if _TWO_WIRES else sent.line(0)) >= 5


@cocotb.test(skip=not _TWO_WIRES)
async def flags_a_word_that_runs_on(dut: Any) -> None:
    halves = np.r_[[0] * 6, half_bits(0x1234, True)[0], 1, 0, half_bits(0x5678)[0], [1] * 8]
    await start(dut, **_IDLE)
    assert await _check(dut, halves.repeat(_SIZE["clocks_per_bit"] // 2)) == 2


@cocotb.test(skip=_TWO_WIRES)
async def reads_an_asynchronous_source(dut: Any) -> None:
    clocks_per_bit = _SIZE["clocks_per_bit"]
    await start(dut, **_IDLE)
    await check_reads_a_source(dut, usual_clock_hz() / clocks_per_bit, clocks_per_bit)


@cocotb.test()
async def reads_any_line_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)
    word_clocks = BITS_PER_WORD * _SIZE["clocks_per_bit"]
    await start(dut, **_IDLE)
    for cycles in run_lengths(random, brief=4 * word_clocks, resets=80, longest=500_000):
        await _check(dut, eventful_line(random, cycles, **_SIZE))
        await reset(dut)


@cocotb.test(skip=LENGTH == "short")
async def reads_long_messages_and_senders_far_off_their_rate(dut: Any) -> None:
    """The first reach the most words that a bus message may have, and the second the limits of the rate."""
    await start(dut, **_IDLE)
    sent = bus(scaled(8), longest=45, **_SIZE)
    await _check(dut, sent.wires if _TWO_WIRES else sent.line(0))
    for rate_error in -0.27, 0.27:
        await reset(dut)
        await _check(dut, traffic(40, faults=Faults(rate_error=rate_error), **_SIZE).rx)
