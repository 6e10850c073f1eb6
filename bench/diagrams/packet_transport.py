"""One two-byte record, at a UART bit per clock, up to the start of its trailer."""

import numpy as np

from heartwire.hdl.transport.transport import PacketTransport
from heartwire.sim.engine import open_engine

MARKS = [(7, 17, "0x34"), (17, 27, "0xA2"), (27, 37, "trailer, after the loss")]
VARIANTS = [{"period": 1, "tick_hz": 500}]


def traces() -> dict[str, np.ndarray]:
    cycles = np.arange(40)
    valid = cycles == 2
    flagged = cycles == 12
    inputs = {"i_valid": valid * 1, "i_data": valid * 0xA234, "flagged": flagged * 1}
    with open_engine("icarus", PacketTransport(baud=12e6)) as engine:
        return {"clk": 0 * cycles, **inputs, **engine.run(len(cycles), tick=1, **inputs)}
