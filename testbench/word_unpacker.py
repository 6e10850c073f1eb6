"""cocotb tests of `word_unpacker`."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.word_unpacker import (
    LONGEST,
    NEAR,
    PERIOD,
    SEARCH_WORDS,
    SHORTEST,
    WORD_BITS,
    WordUnpackerModel,
)
from ._cycles import check_every_cycle, strobe, strobed
from ._length import run_lengths, scaled
from ._scenarios import word_arrivals
from ._stimulus import patchwork
from ._support import reset, start


async def _check(dut: Any, arrivals: np.ndarray, tick_clocks: int, extra: int = 20) -> np.ndarray:
    """Reset the core, and run it until `extra` clocks after the last word. Gives which words were filled."""
    length = arrivals[-1] + extra
    words = np.random.default_rng(1).integers(1 << 16, size=len(arrivals))
    slots = WordUnpackerModel(clocks_per_tick=tick_clocks).run(length, arrivals, words)
    bits = np.unpackbits(slots.data.astype(">u2").view(np.uint8))
    pins = strobed(length, "o", np.add.outer(slots.cycle, range(WORD_BITS)).ravel(), bit=bits)
    pins["filled"] = strobe(length, slots.cycle[slots.filled])
    inputs = strobed(length, "i", arrivals, data=words) | {"tick": np.arange(length) % tick_clocks == 0}
    await reset(dut)
    await check_every_cycle(dut, inputs, pins)
    return slots.filled


@cocotb.test()
async def lost_words_of_a_fast_sender_are_filled(dut: Any) -> None:
    await start(dut, tick=0, i_valid=0, i_data=0)
    lost = [0, 3, 17, 18, 19, 20, 21, 22]
    arrivals = (np.delete(np.arange(25), lost) + 2) * PERIOD / 1.1
    filled = await _check(dut, arrivals.astype(int), 1)
    assert np.flatnonzero(filled).tolist() == lost


@cocotb.test()
async def a_word_that_meets_its_stand_in_is_not_sent_twice(dut: Any) -> None:
    await start(dut, tick=0, i_valid=0, i_data=0)
    arrivals = (2 * PERIOD * np.array([2, 3, 4.51, 5.51])).astype(int) | 1  # between ticks
    filled = await _check(dut, arrivals, 2)
    assert filled.tolist() == [False, False, True, False]


@cocotb.test()
async def a_settled_period_is_trimmed_slowly(dut: Any) -> None:
    """After 32 calm words, a word 7 ticks late moves the period so little that no stand-in comes later."""
    await start(dut, tick=0, i_valid=0, i_data=0)
    arrivals = np.r_[2:37, 39] * PERIOD
    arrivals[-2] += 7
    assert np.flatnonzero(await _check(dut, arrivals, 1)).tolist() == [35, 36]


@cocotb.test()
async def learns_from_intervals_at_each_limit(dut: Any) -> None:
    """The period shows only in the times of stand-ins, so words are lost after each change."""
    random = np.random.default_rng(0)

    def intervals() -> np.ndarray:
        period = int(random.integers(SHORTEST, LONGEST + 1))
        calm = np.full(random.choice([5, SEARCH_WORDS + int(random.integers(40))]), period)
        odd = random.choice([SHORTEST, LONGEST, period - NEAR, period + NEAR]) + random.integers(-1, 2)
        return np.r_[calm, 3 * period, odd, 3 * period, period + random.integers(-5, 6, 4), 8 * period]

    await start(dut, tick=0, i_valid=0, i_data=0)
    await _check(dut, patchwork(scaled(2000), intervals).cumsum(), 1)


@cocotb.test()
async def follows_any_sender_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(1)
    await start(dut, tick=0, i_valid=0, i_data=0)
    for words in run_lengths(random, brief=6, resets=30, longest=800):
        tick_clocks = 2 if words == 1 else 1
        first = random.integers(3 * PERIOD)
        arrivals = first + np.r_[0, word_arrivals(random, (words + 3) * PERIOD, tick_clocks, words=12)]
        await _check(dut, arrivals, tick_clocks, extra=random.choice([1, 5, 20, 3 * PERIOD]))
