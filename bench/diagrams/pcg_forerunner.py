"""One conversion, and its word in the next frame, at two clocks per bit."""

import numpy as np

from heartwire.hdl.converters.pcg_forerunner import PcgForerunner
from heartwire.model.converters.pcg_forerunner import forerunner_pins
from heartwire.sim.engine import open_engine

MARKS = [(16, 40, "read 0x9C5"), (43, 49, "sync"), (49, 57, "tag 0xF"), (57, 81, "sample 0x9C5")]
VARIANTS = [{"clocks_per_bit": 2}]


def traces() -> dict[str, np.ndarray]:
    dout = forerunner_pins([0x9C5, 0x3A0, 0], clocks_per_bit=2)["adc_dout"][:86]
    with open_engine("icarus", PcgForerunner(clocks_per_bit=2)) as engine:
        pins = engine.run(len(dout), adc_dout=dout) | {"adc_dout": dout, "clk": 0 * dout}
    return {name: pins[name] for name in ("clk", "adc_clk", "adc_cs_n", "adc_dout", "tx")}
