"""The words of the first two samples, and the first one's three bytes on the UART."""

import numpy as np

from heartwire.hdl.systems.ecg import EcgReceiver
from heartwire.model.link.manchester import half_bits
from heartwire.sim.engine import open_engine

MARKS = [(0, 320, "eighth word"), (350, 2215, "the FIR works")]


def traces() -> dict[str, np.ndarray]:
    rx = np.r_[np.ones(320, np.uint8), np.repeat(half_bits([0xFF00] * 16), 8)]
    with open_engine("icarus", EcgReceiver(clock_hz=1_280_000, baud=128_000)) as engine:
        return {"rx": rx[2560:], "uart_tx": engine.run(len(rx), rx=rx)["uart_tx"][2560:]}
