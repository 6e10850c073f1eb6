"""One word through a line that flips 3 % of its samples."""

from typing import Any

import numpy as np
from amaranth.lib import wiring

from heartwire.hdl.link.manchester_decoder import ManchesterDecoder
from heartwire.model.link.manchester import half_bits
from heartwire.model.world.radio import Faults, Radio
from heartwire.sim.engine import open_engine

MARKS = [(16, 64, "data sync"), (64, 320, "0xF555"), (320, 336, "P")]
VARIANTS = [
    {"clocks_per_bit": 8},
    {"clocks_per_bit": 32},
    {"wires": 2},
    {"small": 1},
    {"small": 1, "clocks_per_bit": 8},
]


def decoded(core: wiring.Component, rx: np.ndarray) -> dict[str, Any]:
    """The pins of a decoder. The payload is drawn as a label that starts at each word's `o_valid`."""
    with open_engine("icarus", core) as engine:
        out = engine.run(len(rx), rx=rx)
    valid = np.zeros(len(rx), int)
    payload = np.full(len(rx), None)
    valid[out["o_cycle"]] = 1
    for cycle, data, error in zip(out["o_cycle"], out["o_data"], out["o_error"], strict=True):
        payload[cycle : cycle + len(rx) // 12] = "error" if error else f"0x{data:04X}"
    return {"rx": rx, "o_valid": valid, "(word)": payload} | {k: v for k, v in out.items() if k == "inverted"}


def traces() -> dict[str, Any]:
    line = np.r_[1, 1, half_bits(0xF555)[0], [1] * 5]
    radio = Radio(Faults(flip=0.03), bit_rate=1, levels_per_bit=2)
    return {"(sent)": np.repeat(line, 8)} | decoded(ManchesterDecoder(), radio.carry(line))
