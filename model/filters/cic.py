"""The CIC decimator's parameters, and its golden model: a plain convolution."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from numba import njit
from numpy.lib.stride_tricks import sliding_window_view

from ...support.parameters import check_int

__all__ = ["CicDesign", "CicModel"]


@dataclass(frozen=True, kw_only=True)
class CicDesign:
    """The parameters of `cic_decimator`, and what follows from them.

    Args:
        order, ratio: As for `CicDecimator`.

    Raises:
        ParameterError: A value is out of range.
    """

    order: int = 3
    ratio: int = 64

    def __post_init__(self) -> None:
        check_int("order", self.order, 1, 6)
        check_int("ratio", self.ratio, 2, 1024)

    @property
    def full_scale(self) -> int:
        """The output for all ones. All zeros give its negative."""
        return int(self.ratio) ** int(self.order)

    @property
    def width(self) -> int:
        """The bits of the output, which hold both signs of `full_scale`."""
        return self.full_scale.bit_length() + 1

    @property
    def comb_clocks(self) -> int:
        """Clocks that the combs take, with the narrowest digit that finishes before the next output."""
        return math.ceil(self.width / math.ceil(self.width / (self.ratio - 1))) if self.order > 1 else 0

    @property
    def latency(self) -> int:
        """Clocks from a block's last `i_valid` to its `o_valid`."""
        return self.order + 1 + self.comb_clocks

    def impulse_response(self) -> np.ndarray:
        """The filter's whole-number taps, at the input's rate."""
        return functools.reduce(np.convolve, [np.ones(self.ratio, np.int64)] * self.order)

    def gain(self, frequency: npt.ArrayLike) -> np.ndarray:
        """The magnitude response, 1 at DC, with `frequency` as a share of the output rate."""
        frequency = np.asarray(frequency, float)
        return np.abs(np.sinc(frequency) / np.sinc(frequency / self.ratio)) ** self.order


class DecimatingConvolution:
    """Every `step`-th value of a convolution, from a history of zeros, over input that comes in pieces."""

    def __init__(self, taps: np.ndarray, step: int) -> None:
        self._weights = np.r_[np.zeros(max(step - len(taps), 0), taps.dtype), taps[::-1]]
        self._step = step
        self._history = np.zeros(len(self._weights) - step, np.int8)  # widened by the first samples

    def run(self, samples: np.ndarray) -> np.ndarray:
        samples = np.concatenate([self._history, samples])
        sums = np.zeros((len(samples) - len(self._weights)) // self._step + 1, self._weights.dtype)
        if sums.dtype != object:
            _convolve(samples, self._weights, self._step, sums)
        elif len(sums):
            sums = sliding_window_view(samples, len(self._weights))[:: self._step] @ self._weights
        self._history = samples[len(sums) * self._step :]
        return sums


@njit(cache=True, nogil=True)
def _convolve(samples: np.ndarray, weights: np.ndarray, step: int, sums: np.ndarray) -> None:
    for n in range(len(sums)):
        window = samples[n * step :]
        total = 0
        for k in range(len(weights)):
            total += window[k] * weights[k]
        sums[n] = total


class CicModel:
    """The golden model of `cic_decimator`: a plain convolution. It keeps its state between runs.

    Args:
        design: The core's parameters.

    Example:
        >>> from heartwire.model.filters.cic import CicDesign, CicModel
        >>> CicModel(CicDesign(order=2, ratio=10)).run([1] * 30).tolist()
        [55, 100, 100]
    """

    def __init__(self, design: CicDesign) -> None:
        self._sums = DecimatingConvolution(design.impulse_response(), design.ratio)

    def run(self, bits: npt.ArrayLike) -> np.ndarray:
        """One output for each block of `ratio` bits that `bits` completes."""
        return self._sums.run(2 * np.asarray(bits).astype(np.int8) - 1)
