"""`event_sender` against its golden model, on every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.beat_combiner import Events
from ..model.detector.event_sender import event_words, sender_pins
from ._support import check_every_cycle, parameters, start


@cocotb.test()
async def sends_events_apart_and_back_to_back(dut: Any) -> None:
    settings = parameters()
    random = np.random.default_rng(0)
    message = 20 * (settings["preamble"] + 3) * settings["clocks_per_bit"]
    # Nine, so that the count wraps.
    offered = np.array([0, 0, 0, 3.3, 4.51, 4.51, 6.8, 8, 8]) * message // 1 + 1
    events = Events(*(random.integers(1 << bits, size=9) for bits in (24, 12, 1, 1)))
    cycles = 11 * message
    pins = sender_pins(event_words(events), offered.astype(int), cycles, **settings)
    assert pins["i_ready"].sum() == 9
    number = np.cumsum(pins["i_ready"], dtype=int) - pins["i_ready"]
    inputs = {f"i_{name}": np.r_[getattr(events, name), 0][number] for name in ("time", "interval", "t_wave")}
    inputs["i_valid"] = np.arange(cycles) >= np.r_[offered, cycles][number]
    await start(dut, **dict.fromkeys(inputs, 0))
    await check_every_cycle(dut, inputs, pins)
