"""The first frame after reset."""

import numpy as np

from heartwire.hdl.converters.pcg_forerunner import PcgForerunnerSync
from heartwire.model.converters.pcg_forerunner import forerunner_sync_pins
from heartwire.sim.engine import open_engine

MARKS = [(1, 9, "counts 0 to 3"), (9, 17, "tag 0xF"), (17, 41, "sample 0x9C5")]


def traces() -> dict[str, np.ndarray]:
    inputs = {name: forerunner_sync_pins([0x9C5, 0])[name][:46] for name in ("adc_dout", "send_data")}
    with open_engine("icarus", PcgForerunnerSync()) as engine:
        pins = engine.run(46, **inputs) | inputs | {"clk": np.zeros(46, int)}
    order = ("clk", "master_reset", "adc_clk", "adc_cs_n", "adc_dout", "send_data", "serial_data")
    return {name: pins[name] for name in order}
