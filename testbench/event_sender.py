"""`event_sender` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.detector.beat_combiner import Events
from ..model.detector.event_sender import WORDS, event_words, sender_pins
from ..model.link.manchester import BITS_PER_WORD
from ._cycles import check_every_cycle
from ._length import run_lengths
from ._support import parameters, reset, start


async def _check(dut: Any, random: Generator, offered: np.ndarray, cycles: int) -> int:
    """Offer a random event from each of the clocks `offered`. Gives the number that were taken."""
    events = Events(*(random.integers(1 << width, size=len(offered)) for width in (24, 12, 1, 1)))
    pins = sender_pins(event_words(events), offered, cycles, **parameters())
    on_offer = np.cumsum(pins["i_ready"], dtype=int) - pins["i_ready"]
    inputs = {
        f"i_{name}": np.r_[getattr(events, name), 0][on_offer] for name in ("time", "interval", "t_wave")
    }
    inputs["i_valid"] = np.arange(cycles) >= np.r_[offered, cycles][on_offer]
    await check_every_cycle(dut, inputs, pins)
    return int(pins["i_ready"].sum())


def _message_clocks() -> int:
    return int(BITS_PER_WORD * (parameters()["preamble"] + WORDS) * parameters()["clocks_per_bit"])


@cocotb.test()
async def sends_events_apart_and_back_to_back(dut: Any) -> None:
    """There are nine, so that their count wraps."""
    message = _message_clocks()
    offered = 1 + (message * np.array([0, 0, 0, 3.3, 4.51, 4.51, 6.8, 8, 8])).astype(int)
    await start(dut, i_valid=0, i_time=0, i_interval=0, i_t_wave=0)
    assert await _check(dut, np.random.default_rng(0), offered, 11 * message) == 9


@cocotb.test()
async def sends_events_at_any_time_and_starts_afresh_after_a_reset(dut: Any) -> None:
    random = np.random.default_rng(1)
    message = _message_clocks()
    await start(dut, i_valid=0, i_time=0, i_interval=0, i_t_wave=0)
    for extra in run_lengths(random, brief=message, resets=40, longest=40 * message):
        gaps = random.integers(2 * message, size=extra // message + 3)
        gaps[0] %= 8
        await _check(dut, random, gaps.cumsum(), message + extra)
        await reset(dut)
