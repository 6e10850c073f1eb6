"""The golden model of `fir_decimator`."""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..design.fir import FirDesign
from .cic import DecimatingConvolution

__all__ = ["Filtered", "FirModel", "clocks_per_output"]


class Filtered(NamedTuple):
    """The output of `fir_decimator`, with one element of each array for each result.

    Args:
        data, marked, starting, saturated: The ports `o_data`, `o_marked`, `o_starting` and `o_saturated`.
    """

    data: np.ndarray
    marked: np.ndarray
    starting: np.ndarray
    saturated: np.ndarray


def clocks_per_output(design: FirDesign, *, serial: bool) -> int:
    """Work out how long `fir_decimator` takes over one result of one channel.

    Args:
        design: The filter.
        serial: Whether the core works without a multiplier.

    Returns:
        The clocks from the sample that completes a result to that result.
    """
    return len(design.coefficients) // 2 * (design.input_width if serial else 1) + 4


def saturate(values: np.ndarray, width: int) -> np.ndarray:
    return np.clip(values, -(1 << width - 1), (1 << width - 1) - 1).astype(np.int64)


class FirModel:
    """The golden model of one channel of `fir_decimator`. It keeps its state between runs.

    Args:
        design: The filter.
    """

    def __init__(self, design: FirDesign) -> None:
        self._design = design
        taps = design.coefficients
        fits = int(np.abs(taps).sum()).bit_length() + design.input_width < 63
        self._sums = DecimatingConvolution(taps if fits else taps.astype(object), design.decimation)
        self._marks = DecimatingConvolution(np.ones_like(taps), design.decimation)
        self._outputs = 0

    def run(self, samples: npt.ArrayLike, marks: npt.ArrayLike = False) -> Filtered:
        """The results that these integer `samples` complete. `marks` is the port `i_mark` for each."""
        design = self._design
        samples = np.asarray(samples, np.int64)
        rounded = (self._sums.run(samples) + (1 << design.shift >> 1)) >> design.shift
        inputs_seen = (self._outputs + 1 + np.arange(len(rounded))) * design.decimation
        self._outputs += len(rounded)
        return Filtered(
            data=saturate(rounded, design.output_width),
            marked=self._marks.run(np.broadcast_to(marks, samples.shape)) > 0,
            starting=inputs_seen < len(design.coefficients),
            saturated=np.abs(rounded) >= 1 << design.output_width - 1,
        )
