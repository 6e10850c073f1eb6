"""Ten bits with some samples flipped, at a tick a clock."""

from typing import Any

import numpy as np

from heartwire.hdl.link.clock_recovery import ClockRecovery
from heartwire.model.world.radio import Faults, Radio

from ._strobed import strobed_traces


def traces() -> dict[str, Any]:
    sent = np.array([1, 0, 1, 1, 0, 1, 1, 1, 0, 1])
    rx = Radio(Faults(flip=0.03), bit_rate=1, levels_per_bit=1).carry(sent)
    pins = strobed_traces(ClockRecovery(), "bit", rx=rx, tick=np.ones_like(rx))
    held = np.r_[0, pins["o_bit"][pins["o_valid"] == 1].astype(int)][pins["o_valid"].cumsum()]
    return {"(sent)": sent.repeat(16), "rx": rx, "o_valid": pins["o_valid"], "(o_bit, held)": held}
