"""The detector of each wavelet scale, after the published one: its golden model."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.parameters import check_choice, check_int

__all__ = ["ScaleDetectorModel"]

#: For each scale, the samples for which a crossing is stretched: 20 to 120 ms.
STRETCH = (10, 14, 20, 40, 60)
#: An adaptive threshold is the scale's recent peak shifted right by this; lower where T waves show.
PEAK_SHIFT = (2, 2, 2, 3, 3)
#: The recent peak loses a sixteenth every so many samples, which is a time constant of 2 s.
DECAY_EVERY = 64
#: After this many steps of decay (1.5 s) with no crossing, the recent peak is halved at each step instead.
PATIENCE = 12
#: Values up to this are suppressed, unless another floor is given.
FLOOR = 4
LARGEST_THRESHOLD = 2**15 - 1


class ScaleDetectorModel:
    """The golden model of `scale_detector`. It starts from reset, and keeps its state between runs.

    Args:
        floor, positive_first: As for `ScaleDetector`.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, floor: int = FLOOR, positive_first: bool = False) -> None:
        check_int("floor", floor, 0, LARGEST_THRESHOLD)
        check_choice("positive_first", positive_first, (False, True))
        self._floor = floor
        self._positive_first = positive_first
        self._state = np.zeros((len(STRETCH), 4), np.int64)
        self._count = 0

    def run(self, coefficients: npt.ArrayLike, thresholds: Sequence[int] = (0,) * 5) -> np.ndarray:
        """The pulses for `coefficients`, both [samples, scales]. Each of `thresholds` adapts if 0."""
        waves = np.ascontiguousarray(coefficients, np.int16).reshape(-1, len(STRETCH))
        pulses = np.zeros(waves.shape, np.bool_)
        _detect(waves, np.array(thresholds, np.int64), self._floor, self._count, self._state, pulses)
        self._count += len(waves)
        return pulses & (waves < 0) if self._positive_first else pulses


@njit(cache=True, nogil=True)
def _detect(
    waves: np.ndarray, fixed: np.ndarray, floor: int, count: int, state: np.ndarray, pulses: np.ndarray
) -> None:
    for scale in range(len(STRETCH)):
        peak, stretch, was_negative, waited = state[scale]
        for n in range(len(waves)):
            negative = int(waves[n, scale] < 0)
            # One's complement: the two thresholds lie evenly about -1/2, as truncated values do.
            size = int(waves[n, scale]) ^ -negative
            if size > floor and size > (fixed[scale] or peak >> PEAK_SHIFT[scale]):
                pulses[n, scale] = stretch > 0 and negative != was_negative
                stretch = STRETCH[scale]
                was_negative = negative
                waited = 0
            elif stretch:
                stretch -= 1
            if size > peak:
                peak = size
            elif (count + n + 1) % DECAY_EVERY == 0:
                peak = peak // 2 if waited == PATIENCE else peak * 15 // 16
                waited = min(waited + 1, PATIENCE)
        state[scale, 0] = peak
        state[scale, 1] = stretch
        state[scale, 2] = was_negative
        state[scale, 3] = waited
