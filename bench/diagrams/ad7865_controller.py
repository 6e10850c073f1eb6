"""The end of a conversion, and the first five reads."""

import numpy as np

from heartwire.hdl.converters.ad7865_controller import Ad7865Controller
from heartwire.sim.engine import open_engine

MARKS = [(3, 10, "conversion (shortened)"), (14, 30, "chip 0"), (30, 38, "chip 1")]
VARIANTS = [{"converters": 1}]


def traces() -> dict[str, np.ndarray]:
    cycles = np.arange(38)
    busy = ((cycles >= 3) & (cycles < 10)) * 31
    db = np.maximum(cycles - 10, 0) // 4 * 11
    with open_engine("icarus", Ad7865Controller()) as engine:
        out = engine.run(len(cycles), busy=busy, db=db)
    data = np.full(len(cycles), np.nan)
    data[out["o_cycle"]] = out["o_data"]
    pins = {
        "convst": out["convst"],
        "busy[0]": busy & 1,
        "cs_n[0]": out["cs_n"] & 1,
        "cs_n[1]": out["cs_n"] >> 1 & 1,
    }
    return {
        "clk": 0 * cycles,
        **pins,
        "rd_n": out["rd_n"],
        "db": db,
        "o_valid": np.isfinite(data) * 1,
        "o_data": data,
    }
