"""The golden model of `biquad_cascade`."""

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.parameters import check_int
from ..design.biquad import BiquadDesign
from .fir import saturate

__all__ = ["BiquadModel"]


class BiquadModel:
    """The golden model of `biquad_cascade`. It starts from reset, and keeps its state between runs.

    Each section is in direct form I. Its sum of products is exact, and is rounded half up once.

    Args:
        design: The filter, in fixed point.
        channels: The number of channels, 1 to 64.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, design: BiquadDesign, *, channels: int = 1) -> None:
        check_int("channels", channels, 1, 64)
        self._design = design
        self._history = np.zeros((channels, len(design.sections), 4), np.int64)

    def run(self, frames: npt.ArrayLike) -> np.ndarray:
        """Filter `frames` of integers, and give the results. Both are [samples, channels]."""
        design = self._design
        values = np.asarray(frames, np.int64).reshape(-1, len(self._history)) << design.guard_bits
        weights = np.hstack([design.coefficients[:, :3], -design.coefficients[:, 4:]])
        _filter(values, weights, design.shift, self._history)
        return saturate((values + (1 << design.guard_bits - 1)) >> design.guard_bits, design.width)


@njit(cache=True, nogil=True)
def _filter(values: np.ndarray, weights: np.ndarray, shift: int, history: np.ndarray) -> None:
    split = min(shift, 24)  # a sum can pass 64 bits, so the samples' upper and lower parts are summed apart
    for n in range(len(values)):
        for channel in range(len(history)):
            x = values[n, channel]
            for section in range(len(weights)):
                past = history[channel, section]
                upper = 0
                lower = 1 << shift - 1
                for tap in range(5):
                    sample = past[tap - 1] if tap else x
                    upper += weights[section, tap] * (sample >> split)
                    lower += weights[section, tap] * (sample & (1 << split) - 1)
                y = (upper + (lower >> split)) >> shift - split
                # `past` holds the last two inputs and then the last two outputs, newest first.
                past[1] = past[0]
                past[0] = x
                past[3] = past[2]
                past[2] = y
                x = y
            values[n, channel] = x
