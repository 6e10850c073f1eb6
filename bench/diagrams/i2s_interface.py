"""The end of a left word, with SCK at half of the clock."""

import numpy as np

from heartwire.hdl.converters.i2s_interface import I2sInterface
from heartwire.model.converters.i2s_interface import i2s_wire
from heartwire.sim.engine import open_engine

MARKS = [(4, 6, "bit 0"), (20, 22, "a new slot"), (22, 24, "bit 23")]


def traces() -> dict[str, np.ndarray]:
    core = I2sInterface(clock_hz=6e6, startup_s=0)
    wire = i2s_wire(core.settings, [[5, -(2**23)]])
    with open_engine("icarus", core) as engine:
        outputs = engine.run(len(wire), i2s_sd=wire)
    valid = np.zeros_like(wire)
    data = np.full(len(wire), "", object)
    valid[outputs["o_cycle"]] = 1
    data[outputs["o_cycle"]] = list(map(str, outputs["o_data"]))
    shown = {"clk": 0 * wire, **{name: outputs[name] for name in ("i2s_sck", "i2s_ws")}, "i2s_sd": wire}
    return {name: trace[44:70] for name, trace in (shown | {"o_valid": valid, "o_data": data}).items()}
