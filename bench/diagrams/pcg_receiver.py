"""The end of one word on the line, and its two bytes on the UART."""

import numpy as np

from heartwire.hdl.systems.pcg import PcgReceiver
from heartwire.model.link.manchester import half_bits
from heartwire.sim.engine import open_engine

MARKS = [(0, 32, "last two data bits"), (32, 48, "parity")]

VARIANTS = [{"checked": 1}]


def traces() -> dict[str, np.ndarray]:
    rx = np.r_[np.ones(32, np.uint8), np.repeat(half_bits([0xA555]), 8), np.ones(48, np.uint8)]
    with open_engine("icarus", PcgReceiver(clock_hz=1_344_000, baud=1_344_000)) as engine:
        return {"rx": rx[-96:], "uart_tx": engine.run(len(rx), rx=rx)["uart_tx"][-96:]}
