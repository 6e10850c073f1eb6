"""A stream of one sample, and the first two bytes of its frame."""

import numpy as np

from heartwire.hdl.storage.flac_encoder import FlacEncoder
from heartwire.sim.engine import open_engine

VARIANTS = [{"block": 512}, {"channels": 2}, {"width": 24, "channels": 2, "block": 512, "sample_hz": 48_000}]
_CLOCKS = 22


def traces() -> dict[str, np.ndarray]:
    with open_engine("icarus", FlacEncoder()) as engine:
        out = engine.run(_CLOCKS, i_data=[100], i_last=[1])
    offered = (np.arange(_CLOCKS) == 0) * 1
    sent = np.full(_CLOCKS, "", "U2")
    sent[out["o_cycle"]] = [f"{byte:02X}" for byte in out["o_data"]]
    inputs = {"i_valid": offered, "i_last": offered, "i_ready": out["i_ready"]}
    return {"clk": 0 * offered, **inputs, "o_valid": (sent != "") * 1, "o_data": sent}
