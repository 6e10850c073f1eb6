"""The first command after reset, 0xAB, which wakes the chip."""

import numpy as np

from heartwire.hdl.storage.flash_logger import FlashLogger
from heartwire.sim.engine import open_engine

VARIANTS = [{"start": 0x4_0000, "end": 0x100_0000, "depth": 4096}]


def traces() -> dict[str, np.ndarray]:
    with open_engine("icarus", FlashLogger(clock_hz=1e4)) as engine:
        out = engine.run(200)
    first = int(out["flash_cs_n"].argmin())
    pins = {name: out[name][first - 3 : first + 19] for name in ("flash_cs_n", "flash_sck", "flash_mosi")}
    return {"clk": 0 * pins["flash_sck"], **pins}
