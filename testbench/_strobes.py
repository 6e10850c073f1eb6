"""What the decimators' testbenches share: strobed ports as arrays, and streams that stall at random."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
from cocotb.triggers import FallingEdge, First, RisingEdge

from ._support import check_pin, clock, clocks, differ, drive, is_high, settled


def strobed(length: int, stream: str, cycles: npt.ArrayLike, **fields: npt.ArrayLike) -> dict[str, Any]:
    """A stream's ports over `length` clocks: valid on `cycles`, and any value on the others."""
    cycles = np.asarray(cycles, int)
    inside = cycles < length
    ports: dict[str, Any] = {f"{stream}_valid": np.isin(np.arange(length), cycles).astype(int)}
    for name, values in fields.items():
        ports[f"{stream}_{name}"] = np.ma.masked_array(np.zeros(length, int), mask=True)
        ports[f"{stream}_{name}"][cycles[inside]] = np.asarray(values)[inside]
    return ports


async def check_with_stalls(
    dut: Any, sent: Mapping[str, np.ndarray], expected: Mapping[str, np.ndarray], *, limit: int
) -> None:
    """Offer `sent` on `i` and take from `o`, both in fits and starts, for at most `limit` clocks.

    Whenever `o_valid` is high the next expected result must be on `o`, and it must stay until taken.
    """
    rng = np.random.default_rng(7)
    given = 0
    taken = 0
    offering = False
    waiting = False
    inputs, outputs = (len(next(iter(fields.values()))) for fields in (sent, expected))
    began = clock()
    while (cycle := clock() - began) < limit:
        offering = given < inputs and (offering or rng.random() < 0.5)
        ready = cycle % 512 > 200 and rng.random() < 0.5
        dut.i_valid.value = int(offering)
        dut.o_ready.value = int(ready)
        for name, values in sent.items():
            drive(dut, f"i_{name}", values[given] if offering else rng.integers(1 << 30))
        await settled()
        if waiting:
            check_pin(dut, "o_valid", 1)
        if valid := is_high(dut, "o_valid"):
            for name, values in expected.items():
                check_pin(dut, f"o_{name}", values[taken])
            taken += ready
        waiting = valid and not ready
        if offering and is_high(dut, "i_ready"):
            given = given + 1
            offering = False
        elif not valid and (offering or given == inputs):  # the core is at work
            await First(RisingEdge(dut.o_valid), RisingEdge(dut.i_ready), clocks(100))
        await FallingEdge(dut.clk)
        if taken == outputs:
            return
    differ("o_valid", "still 0", f"result {taken + 1} of {outputs}")
