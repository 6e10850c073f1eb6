"""The first sample's sixteen results."""

import numpy as np

from heartwire.hdl.converters.pdm_array import PdmArray
from heartwire.sim.engine import open_engine

DSP = True


def traces() -> dict[str, np.ndarray]:
    cycles = np.arange(1330)
    with open_engine("icarus", PdmArray(startup_s=0, remove_dc=False)) as engine:
        out = engine.run(len(cycles), pdm_data=0x55)
    valid = np.isin(cycles, out["o_cycle"])
    last = np.isin(cycles, out["o_cycle"][out["o_last"] == 1])
    return {
        name: trace[880:] * 1
        for name, trace in {"pdm_clk": out["pdm_clk"], "o_valid": valid, "o_last": last}.items()
    }
