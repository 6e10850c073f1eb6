"""Two PDM microphones on one data wire, at their pins."""

from typing import Any

import numpy as np
from cocotb.triggers import FallingEdge, RisingEdge, Timer

__all__ = ["drive_microphones"]


async def drive_microphones(clock: Any, data: Any, bits: np.ndarray, *, settle_ns: float = 100) -> None:
    """Play bitstreams as PDM microphones do, two to a data wire. Start it while the clock is low.

    Args:
        clock: The simulator's handle of the microphones' clock.
        data: The handle of the data wires. Microphone 2w drives wire w while the clock is low, and microphone
            2w + 1 while it is high.
        bits: Zeros and ones, as [periods, microphones].
        settle_ns: For this long after each edge the wires carry the opposite bits, so that a design which
            reads them too soon goes wrong.
    """
    weights = 1 << np.arange(len(data))
    halves = np.column_stack([bits[:, 0::2] @ weights, bits[:, 1::2] @ weights]).tolist()
    all_wires = (1 << len(data)) - 1
    edges = (RisingEdge(clock), FallingEdge(clock))
    settling = Timer(settle_ns, "ns")
    for period in halves:
        for levels, edge in zip(period, edges, strict=True):
            data.value = levels ^ all_wires
            await settling
            data.value = levels
            await edge
