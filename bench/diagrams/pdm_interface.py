"""Three periods of the microphones' clock, with no start-up time."""

import numpy as np

from heartwire.hdl.converters.pdm_interface import PdmInterface
from heartwire.sim.engine import open_engine

MARKS = [(0, 3, "bit 0"), (3, 5, "bit 1")]
VARIANTS = [{"wires": 8}]


def traces() -> dict[str, np.ndarray]:
    pin = np.repeat([1, 0, 0, 1, 1, 1, 0], [3, 2, 3, 2, 3, 2, 2])
    with open_engine("icarus", PdmInterface(startup_s=0)) as engine:
        outputs = engine.run(len(pin), pdm_data=pin)
    valid = np.zeros_like(pin)
    data = np.full(len(pin), "", object)
    valid[outputs["o_cycle"]] = 1
    data[outputs["o_cycle"]] = [f"{bits:02b}" for bits in outputs["o_data"]]
    return {"clk": 0 * pin, "pdm_clk": outputs["pdm_clk"], "pdm_data": pin, "o_valid": valid, "o_data": data}
