"""The settings and the golden model of `dc_blocker`."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.parameters import check_int
from .fir import saturate

__all__ = ["DcBlockerModel", "DcBlockerSettings"]

#: For 2**FAST_BITS samples after reset, the time constant is 2**FAST_SHIFT samples. From then on it is the
#: samples seen, rounded down to 128, 512, 2048 and so on, until it reaches its final value.
FAST_BITS = 8
FAST_SHIFT = 4
#: The samples after reset whose result is 0.
SETTLING = 512


@dataclass(frozen=True, kw_only=True)
class DcBlockerSettings:
    """The parameters of `dc_blocker`.

    Args:
        width, channels, shift: As for `DcBlocker`.

    Raises:
        ParameterError: A value is out of range.
    """

    width: int = 20
    channels: int = 1
    shift: int = 13

    def __post_init__(self) -> None:
        check_int("width", self.width, 4, 32)
        check_int("channels", self.channels, 1, 64)
        check_int("shift", self.shift, 5, 24)

    @property
    def steady_after(self) -> int:
        """The samples after which the time constant has its final value."""
        return max(2 ** (self.shift | 1), 2**FAST_BITS)


class DcBlockerModel:
    """The golden model of `dc_blocker`. It starts from reset, and keeps its state between runs.

    Args:
        settings: The core's parameters.
    """

    def __init__(self, settings: DcBlockerSettings) -> None:
        self._settings = settings
        self._seen = 0
        self._sums = np.zeros(settings.channels, np.int64)

    def run(self, frames: npt.ArrayLike) -> np.ndarray:
        """Filter `frames` of integers, and give the results. Both are [samples, channels]."""
        values = np.array(frames, np.int64, order="C").reshape(-1, len(self._sums))
        shift = self._settings.shift
        start = 0
        while start < len(values):
            seen = self._seen + start
            bits = max(seen.bit_length(), FAST_BITS)
            now = FAST_SHIFT if bits == FAST_BITS else min(bits - 1 - bits % 2, shift)
            stop = 2**bits - self._seen
            _subtract_offset(values[start:stop], self._sums, shift, 2 ** (shift - now))
            start = stop
        values[: max(SETTLING - self._seen, 0)] = 0
        self._seen += len(values)
        return saturate(values, self._settings.width)


@njit(cache=True, nogil=True)
def _subtract_offset(values: np.ndarray, sums: np.ndarray, shift: int, speed: int) -> None:
    for n in range(len(values)):
        for channel in range(len(sums)):
            values[n, channel] -= sums[channel] >> shift
            sums[channel] += values[n, channel] * speed
