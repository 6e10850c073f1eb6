"""One sample through both filters, with the middle of its wait left out."""

import numpy as np

from heartwire.hdl.filters.dc_notch import DcNotch
from heartwire.sim.engine import open_engine

MARKS = [(9, 11, "cut")]


def traces() -> dict[str, np.ndarray]:
    core = DcNotch()
    taken = 200
    cycles = np.arange(taken + core.design.latency + 5)
    with open_engine("icarus", core) as engine:
        ready = engine.run(taken)["i_ready"]
        out = engine.run(len(cycles) - taken, i_data=1000)
    given = cycles == out["o_cycle"][0]
    pins = {"clk": 0 * cycles, "i_valid": (cycles == taken) * 1, "i_ready": np.r_[ready, out["i_ready"]]}
    pins |= {"i_data": np.where(cycles == taken, "1000", ""), "o_valid": given * 1}
    pins |= {"o_data": np.where(given, str(out["o_data"][0]), "")}
    return {name: np.r_[pin[taken - 6 : taken + 4], pin[-10:]] for name, pin in pins.items()}
