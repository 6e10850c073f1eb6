"""The second frame after reset: CH0, with the code 0x9C5."""

from typing import Any

import numpy as np

from heartwire.hdl.converters.pcg_sensor import PcgSensor
from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.sim.engine import open_engine

MARKS = [(5, 17, "sync"), (17, 33, "tag 0xA"), (33, 81, "sample 0x9C5"), (81, 85, "parity")]
VARIANTS = [
    {"frame": 20},
    {"clocks_per_bit": 2},
    {"clock_enable": 1},
    {"clocks_per_bit": 150},
    {"checked": 1},
]


def second_frame(core: Any, **parameters: Any) -> dict[str, np.ndarray]:
    model = PcgSensorModel(**parameters)
    dout = model.run([0, 0x9C5, 0])["adc_dout"]
    with open_engine("icarus", core(**parameters)) as engine:
        pins = engine.run(len(dout), adc_dout=dout) | {"adc_dout": dout, "count": np.tile(model.count, 3)}
    order = ("count", "adc_clk", "adc_cs_n", "adc_din", "adc_dout", "tx")
    shown = {name: pins[name][model.frame_clocks :][:93] for name in order}
    return {"clk": np.zeros(93, int)} | shown


def traces() -> dict[str, np.ndarray]:
    return second_frame(PcgSensor)
