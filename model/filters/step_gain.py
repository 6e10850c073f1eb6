"""The golden model of `step_gain`."""

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_int
from .fir import saturate

__all__ = ["GAINS", "StepGainModel"]

#: The gain of each step: powers of two, and 181/128 for the square root of two between them.
GAINS = tuple(2 ** (step // 2) * (181 / 128 if step % 2 else 1.0) for step in range(16))


class StepGainModel:
    """The golden model of `step_gain`. Its attribute `clips` counts the samples that have saturated.

    Args:
        width: The bits of a sample, 4 to 32.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, width: int = 20) -> None:
        check_int("width", width, 4, 32)
        self._width = width
        self.clips = 0
        #: Which samples of the last `run` saturated.
        self.saturated = np.zeros(0, bool)

    def run(self, samples: npt.ArrayLike, step: npt.ArrayLike) -> np.ndarray:
        """Amplify integer `samples`. `step` is one gain step for all of them, or one for each."""
        exact = np.floor(np.asarray(samples) * np.take(GAINS, np.asarray(step, int)) + 0.5)
        limited = saturate(exact, self._width)
        self.saturated = limited != exact
        self.clips += int(np.count_nonzero(self.saturated))
        return limited
