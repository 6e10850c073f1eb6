"""cocotb tests of `word_unpacker`."""

from typing import Any

import cocotb
import numpy as np

from ..model.link.word_unpacker import PERIOD, WORD_BITS, WordUnpackerModel
from ._strobes import strobed
from ._support import check_every_cycle, start


async def _check(dut: Any, arrivals: np.ndarray, clocks_per_tick: int) -> np.ndarray:
    """Gives which words were filled."""
    length = arrivals[-1] + 20
    words = np.random.default_rng(1).integers(1 << 16, size=len(arrivals))
    slots = WordUnpackerModel(clocks_per_tick=clocks_per_tick).run(length, arrivals, words)
    bits = np.unpackbits(slots.data.astype(">u2").view(np.uint8))
    pins = strobed(length, "o", np.add.outer(slots.cycle, range(WORD_BITS)).ravel(), bit=bits)
    pins["filled"] = np.isin(np.arange(length), slots.cycle[slots.filled])
    inputs = strobed(length, "i", arrivals, data=words) | {"tick": np.arange(length) % clocks_per_tick == 0}
    await start(dut, tick=0, i_valid=0, i_data=0)
    await check_every_cycle(dut, inputs, pins)
    return slots.filled


@cocotb.test()
async def lost_words_of_a_fast_sender_are_filled(dut: Any) -> None:
    lost = [0, 3, 17, 18, 19, 20, 21, 22]
    arrivals = (np.delete(np.arange(25), lost) + 2) * PERIOD / 1.1
    filled = await _check(dut, arrivals.astype(int), 1)
    assert np.flatnonzero(filled).tolist() == lost


@cocotb.test()
async def a_word_that_meets_its_stand_in_is_not_sent_twice(dut: Any) -> None:
    filled = await _check(dut, np.array([2, 3, 4.51, 5.51]).dot(2 * PERIOD).astype(int) | 1, 2)
    assert filled.tolist() == [False, False, True, False]


@cocotb.test()
async def a_settled_period_is_trimmed_slowly(dut: Any) -> None:
    """After 32 calm words, a word 7 ticks late moves the period so little that no stand-in comes later."""
    arrivals = np.r_[2:37, 39] * PERIOD
    arrivals[-2] += 7
    assert np.flatnonzero(await _check(dut, arrivals, 1)).tolist() == [35, 36]
