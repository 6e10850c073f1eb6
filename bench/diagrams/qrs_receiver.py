"""The end of a message on the line, and its first bytes on the UART."""

import numpy as np

from heartwire.hdl.systems.qrs import QrsReceiver
from heartwire.model.link.manchester import half_bits
from heartwire.sim.engine import open_engine

MARKS = [(0, 32, "last two data bits"), (32, 48, "parity")]


def traces() -> dict[str, np.ndarray]:
    line = half_bits([0, 0x0190, 0x1234, 0x5640], command=[0, 1, 0, 0])
    rx = np.r_[np.repeat(line, 8), np.zeros(64, np.uint8)]
    with open_engine("icarus", QrsReceiver(clock_hz=1_280_000, baud=1_280_000)) as engine:
        return {"rx": rx[-112:], "uart_tx": engine.run(len(rx), rx=rx)["uart_tx"][-112:]}
