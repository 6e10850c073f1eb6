"""The spectrum of the normal intervals, by Welch's method, as docs/reference/variability.md states it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import signal

from .settings import Band

#: The rate in hertz at which the intervals are evenly sampled, unless a band lies above a quarter of it.
_RESAMPLE_HZ = 4
#: The longest segment, in seconds. A shorter stretch is one segment.
_SEGMENT_S = 600
#: The spacing of the spectrum's frequencies is one over this many seconds, to which segments are padded.
_PADDED_S = 1200
#: A hole of more than this many seconds between normal intervals ends an unbroken stretch.
_LONGEST_HOLE_S = 5
#: A stretch counts if normal intervals fill this share of it.
_FILLED = 0.8
#: The fewest intervals in a stretch.
_FEWEST = 10
#: The seconds by which a stretch may be too short, since its outer beats lie inside the recording's ends.
SLACK_S = 4


class Spectrum(NamedTuple):
    frequency_hz: np.ndarray
    #: In ms²/Hz. It is NaN throughout if no band is given.
    density: np.ndarray
    #: The names of the bands for which some stretch is long enough, the lowest first.
    given: list[str]
    #: The length of the longest unbroken stretch.
    longest_s: float

    def power(self, low_hz: float, high_hz: float) -> float:
        return float(self.density[self._within(low_hz, high_hz)].sum() * self.frequency_hz[1])

    def peak_hz(self, low_hz: float, high_hz: float) -> float:
        within = self._within(low_hz, high_hz)
        return float(self.frequency_hz[within][self.density[within].argmax()])

    def _within(self, low_hz: float, high_hz: float) -> slice:
        first, end = np.searchsorted(self.frequency_hz, [low_hz, high_hz])
        return slice(first, max(end, first + 1))


def interval_spectrum(time_s: np.ndarray, nn_ms: np.ndarray, bands: Mapping[str, Band]) -> Spectrum:
    """Each band has the mean spectrum, weighted by length, of the stretches that are long enough for it."""
    rate_hz = max(_RESAMPLE_HZ, math.ceil(4 * bands["hf"].high_hz))
    stretches = _unbroken(time_s, nn_ms)
    lengths_s = [float(times[-1] - times[0]) for times, _ in stretches]
    shortest_s = min(band.needed_s for band in bands.values()) - SLACK_S
    spectra = [
        (seconds, _welch(_evenly_sampled(*stretch, rate_hz), rate_hz))
        for seconds, stretch in zip(lengths_s, stretches, strict=True)
        if seconds >= shortest_s
    ]
    frequency_hz = np.fft.rfftfreq(_PADDED_S * rate_hz, 1 / rate_hz)
    density = np.full(len(frequency_hz), np.nan)
    given: list[str] = []
    for name, band in bands.items():
        enough = [(seconds, spectrum) for seconds, spectrum in spectra if seconds >= band.needed_s - SLACK_S]
        if enough:
            weights, parts = zip(*enough, strict=True)
            # The lowest band's stretches also give what lies below it, which the total power includes.
            own = frequency_hz >= (band.low_hz if given else 0)
            density[own] = np.average(parts, axis=0, weights=weights)[own]
            given.append(name)
    return Spectrum(frequency_hz, density, given, max(lengths_s, default=0))


def _unbroken(time_s: np.ndarray, nn_ms: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """The times and the intervals of each unbroken stretch."""
    breaks = np.flatnonzero(np.diff(time_s) - nn_ms[1:] / 1000 > _LONGEST_HOLE_S) + 1
    return [
        (times, lengths)
        for times, lengths in zip(np.split(time_s, breaks), np.split(nn_ms, breaks), strict=True)
        if len(times) >= _FEWEST and lengths.sum() / 1000 >= _FILLED * (times[-1] - times[0])
    ]


def _evenly_sampled(time_s: np.ndarray, nn_ms: np.ndarray, rate_hz: int) -> np.ndarray:
    from scipy.interpolate import CubicSpline  # slow to import, and a short recording has no spectrum

    even_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
    # A spline keeps the power of breathing, but would swing wide across a hole.
    hole_follows = np.diff(time_s) - nn_ms[1:] / 1000 > 1e-6
    in_hole = hole_follows[np.searchsorted(time_s[:-1], even_s, "right") - 1]
    return np.where(in_hole, np.interp(even_s, time_s, nn_ms), CubicSpline(time_s, nn_ms)(even_s))


def _welch(series: np.ndarray, rate_hz: int) -> np.ndarray:
    """Welch's estimate from Hann segments that overlap by half or more, and cover the whole series."""
    size = min(len(series), _SEGMENT_S * rate_hz)
    count = math.ceil(2 * len(series) / size) - 1
    starts = np.linspace(0, len(series) - size, count).astype(int)
    segments = series[starts[:, None] + np.arange(size)]
    _, density = signal.periodogram(
        segments, fs=rate_hz, window="hann", nfft=_PADDED_S * rate_hz, detrend="linear"
    )
    return density.mean(axis=0)
