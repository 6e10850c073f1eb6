"""Changing a source's sample rate."""

import math
from fractions import Fraction

import numpy as np

from ....support.parameters import check_real
from .gaps import Gap
from .source import BLOCK_SAMPLES, HIGHEST_RATE, LOWEST_RATE, Source

#: How far the Kaiser window reaches to each side, in samples of the lower rate.
_REACH = 20
#: The Kaiser window's β. The filter is flat to 0.42 of the lower rate, and 85 dB down from 0.58 of it.
_BETA = 9.0
#: Rows of the table for each sample of the lower rate, where the ratio is no small fraction.
_PHASES = 512


def resampled(source: Source, rate: float) -> Source:
    """Change a recording's sample rate, by any ratio, with no delay and no drift.

    Args:
        source: The recording.
        rate: The new sample rate in hertz.

    Returns:
        A source that is resampled as it is read, or `source` itself if the rate is the same. A sample is
        missing where the nearest one of `source` is. Closing the result closes `source`.

    Raises:
        ParameterError: A value is out of range.
    """
    check_real("rate", rate, LOWEST_RATE, HIGHEST_RATE)
    return source if math.isclose(rate, source.rate, rel_tol=1e-13) else _Resampled(source, rate)


class _Resampled(Source):
    def __init__(self, source: Source, rate: float) -> None:
        # Input samples for each output sample. Positions are whole numbers over its denominator, so a
        # sample does not depend on where a read began.
        exact = Fraction(source.rate) / Fraction(float(rate))
        small = exact.limit_denominator(2 * _PHASES)
        self._step = small if math.isclose(small, exact, rel_tol=1e-14) else exact.limit_denominator(1 << 38)
        super().__init__(
            path=source.path,
            rate=rate,
            length=math.ceil(source.length / self._step),
            names=source.names,
            units=source.units,
            gaps=source._listed_gaps,
            markers=source.markers,
            start=source.start,
        )
        self._source = source
        self._may_miss = source._may_miss
        stretch = max(float(self._step), 1.0)
        fits = self._step.denominator * stretch <= 16 * _PHASES
        phases = self._step.denominator if fits else math.ceil(_PHASES / stretch)
        self._table = _design(phases, stretch)

    @property
    def gaps(self) -> list[Gap]:
        return self._source.gaps

    def _read(self, start: int, stop: int) -> np.ndarray:
        from .polyphase import interpolate  # Numba takes a while to import.

        advance, scale = self._step.as_integer_ratio()
        reach = self._table.shape[1] // 2
        frames = np.empty((stop - start, self.channels))
        piece = max(int(BLOCK_SAMPLES / self.channels / max(float(self._step), 1)), 1)
        for at in range(start, stop, piece):
            end = min(at + piece, stop)
            centre, phase = divmod(at * advance, scale)
            first = centre - reach + 1
            last = (end - 1) * advance // scale + reach + 1
            # Holding the end samples keeps an offset from ringing.
            padding = (max(-first, 0), max(last - self._source.length, 0))
            samples = np.ascontiguousarray(self._source.read(first, last).T, np.float64)
            if any(padding):
                samples = np.pad(samples, ((0, 0), padding), "edge")
            interpolate(samples, self._table, phase, advance, scale, frames[at - start : end - start])
        return frames

    def close(self) -> None:
        self._source.close()


def _design(phases: int, stretch: float) -> np.ndarray:
    """Row p weighs the inputs around an output that lies p/`phases` of a sample past the middle one."""
    reach = math.ceil(_REACH * stretch)
    distance = (np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases) / stretch
    inside = np.maximum(1 - (distance / _REACH) ** 2, 0)
    window = np.where(inside > 0, np.i0(_BETA * np.sqrt(inside)), 0)
    table = np.sinc(distance) * window
    return table / table.sum(axis=1, keepdims=True)
