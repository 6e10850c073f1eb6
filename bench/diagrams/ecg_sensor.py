"""An input at 0.4 of full scale: sixteen samples, and the word that carries them."""

import numpy as np

from heartwire.hdl.converters.ecg_sensor import EcgSensor
from heartwire.model.world.modulator import Modulator
from heartwire.sim.engine import open_engine

MARKS = [(1, 81, "16 samples"), (81, 93, "sync"), (93, 157, "the same 16"), (157, 161, "P")]
VARIANTS = [{"raw": True}]


def traces() -> dict[str, np.ndarray]:
    comparator = Modulator().run(np.full(34, 0.4)).repeat(5)[2:]
    with open_engine("icarus", EcgSensor()) as engine:
        pins = engine.run(len(comparator), comparator=comparator)
    return {"comparator": comparator} | {name: pins[name] for name in ("modulator_clk", "feedback", "tx")}
