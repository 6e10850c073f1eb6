"""The clocks round the first output sample, with no ambient microphone fitted."""

import numpy as np

from heartwire.hdl.converters.i2s_front_end import I2sFrontEnd
from heartwire.model.converters.i2s_interface import i2s_wire
from heartwire.sim.engine import open_engine

VARIANTS = [{"filters": "lung"}]


def traces() -> dict[str, np.ndarray]:
    core = I2sFrontEnd(filters="lung", startup_s=0)
    wire = i2s_wire(core.design.i2s, np.full((20, 1), 0x555555))
    with open_engine("icarus", core) as engine:
        outputs = engine.run(len(wire), i2s_sd=wire)
    valid = np.arange(len(wire)) == (first := outputs["o_cycle"][0])
    shown = {"clk": 0 * wire, "i2s_sck": outputs["i2s_sck"], "i2s_sd": wire, "o_valid": valid * 1}
    for name in ("o_chest", "o_ambient", "o_chest_health", "o_ambient_health"):
        shown[name] = np.where(valid, str(outputs[name][0]), "")
    return {name: trace[first - 12 : first + 8] for name, trace in shown.items()}
