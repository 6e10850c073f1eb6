"""An inverted line: four flagged words, and then good ones."""

from typing import Any

import numpy as np

from heartwire.hdl.link.line_receiver import LineReceiver
from heartwire.model.link.manchester import half_bits

from .manchester_decoder import decoded

MARKS = [(320 * word, 320 * (word + 1), f"word {word + 1}") for word in range(6)]
VARIANTS = [{"clock_hz": 1_344_000}, {"clock_hz": 48_000_000}, {"frame": 21}]


def traces() -> dict[str, Any]:
    line = np.r_[half_bits([0xF555, 0xA555] * 3).ravel(), [1] * 24]
    return decoded(LineReceiver(clock_hz=1_344_000), 1 - np.repeat(line, 8))
