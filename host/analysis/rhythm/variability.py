"""Heart-rate variability as defined by the Task Force of the ESC and NASPE (Circulation 93:1043, 1996)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import signal

from .intervals import Intervals

#: Each band's edges in Hz, and the seconds of signal that it needs. The Task Force asks for about one
#: minute for HF and two for LF, and calls VLF dubious from five minutes or less; it gets one
#: cycle of its lowest frequency.
BANDS = {"vlf": (0.003, 0.04, 340), "lf": (0.04, 0.15, 120), "hf": (0.15, 0.4, 60)}

_TIME_DOMAIN = ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_percent")
_RATIOS = ("lf_hf", "lf_nu", "hf_nu")
_MEASURES = (*_TIME_DOMAIN, "sdann_ms", "triangular_index", "vlf_ms2", "lf_ms2", "hf_ms2", *_RATIOS)
#: The fewest seconds of normal intervals from which any measure is given.
_SHORTEST_S = 20
#: The fewest intervals, or pairs of them, from which any measure is given.
_FEWEST = 10
#: With a smaller share of normal intervals than this, what is left no longer describes the rhythm.
_REGULAR = 0.8
#: The rate at which the intervals are evenly sampled for their spectrum.
_RESAMPLE_HZ = 4
#: The length in seconds of the segments over which the spectrum is averaged.
_SEGMENT_S = 600
#: A hole of more than this many seconds between normal intervals ends an unbroken stretch.
_LONGEST_HOLE_S = 5
#: A stretch counts if normal intervals fill this share of it.
_FILLED = 0.8
#: The seconds by which a stretch may be too short, since its outer beats lie inside the recording's ends.
_SLACK_S = 4
#: The fewest parts over which SDANN is given.
_FEWEST_PARTS = 3
#: The length in seconds of each part for SDANN.
_PART_S = 300
#: The share of a part that normal intervals must fill for it to count towards SDANN.
_PART_FILLED = 0.5
#: The width of the Task Force's histogram bin for the triangular index.
_BIN_MS = 1000 / 128
#: The seconds of recording that the Task Force asks for, for the triangular index.
_HISTOGRAM_S = 1200


@dataclass(frozen=True, kw_only=True, eq=False)
class Variability:
    """Heart-rate variability, from the intervals between successive normal beats (NN intervals).

    A measure is None where the recording is too short or too irregular for it.

    Args:
        nn_count: The number of NN intervals.
        mean_nn_ms: Their mean.
        sdnn_ms: Their standard deviation.
        rmssd_ms: The root mean square of the differences between successive ones.
        pnn50_percent: The share of those differences that exceed 50 ms.
        sdann_ms: The standard deviation of the mean intervals of successive five-minute parts.
        triangular_index: The number of intervals, divided by the number in the fullest bin of their
            histogram.
        vlf_ms2: The power of the intervals' changes from 0.003 to 0.04 Hz (very low frequency).
        lf_ms2: The same from 0.04 to 0.15 Hz (low frequency, LF).
        hf_ms2: The same from 0.15 to 0.4 Hz (high frequency, HF).
        lf_hf: LF divided by HF.
        lf_nu: LF as a percentage of LF plus HF (normalised units).
        hf_nu: HF as a percentage of LF plus HF.
        withheld: For each measure that is None, the reason.
        frequency_hz: The frequencies of the intervals' spectrum, from the lowest band that is given up to 0.5
            Hz; empty if none is.
        density_ms2_per_hz: The spectrum's value at each of `frequency_hz`.
    """

    nn_count: int
    mean_nn_ms: float | None = None
    sdnn_ms: float | None = None
    rmssd_ms: float | None = None
    pnn50_percent: float | None = None
    sdann_ms: float | None = None
    triangular_index: float | None = None
    vlf_ms2: float | None = None
    lf_ms2: float | None = None
    hf_ms2: float | None = None
    lf_hf: float | None = None
    lf_nu: float | None = None
    hf_nu: float | None = None
    withheld: dict[str, str] = field(default_factory=dict)
    frequency_hz: np.ndarray = field(default_factory=lambda: np.empty(0))
    density_ms2_per_hz: np.ndarray = field(default_factory=lambda: np.empty(0))

    def summary(self) -> dict[str, Any]:
        """The measures as plain values, as in summary.json."""
        values = {name: getattr(self, name) for name in _MEASURES}
        rounded = {name: None if value is None else round(value, 3) for name, value in values.items()}
        return {"nn_count": self.nn_count, **rounded, "withheld": dict(self.withheld)}


def measure_variability(intervals: Intervals, *, no_rate: str | None = None) -> Variability:
    """`no_rate` is why there is no heart rate, if there is none; that withholds everything."""
    time_s = intervals.time_s[intervals.normal]
    nn_ms = 1000 * intervals.length_s[intervals.normal]
    # Differences are taken only between intervals that share a beat.
    adjacent = np.abs(np.diff(time_s) - nn_ms[1:] / 1000) < 1e-6
    steps = np.diff(nn_ms)[adjacent]
    reason = no_rate or _reason_to_withhold(intervals, nn_ms, steps)
    if reason:
        return Variability(nn_count=len(nn_ms), withheld=dict.fromkeys(_MEASURES, reason))
    values: dict[str, Any] = {
        "mean_nn_ms": float(nn_ms.mean()),
        "sdnn_ms": float(nn_ms.std(ddof=1)),
        "rmssd_ms": float(np.sqrt(np.mean(steps**2))),
        # Over the number of intervals, as the Task Force has it, less those that a hole left unpaired.
        "pnn50_percent": float(100 * np.sum(np.abs(steps) > 50 + 1e-6) / (len(steps) + 1)),
    }
    withheld = {}
    means = _part_means(time_s, nn_ms)
    if len(means) >= _FEWEST_PARTS:
        values["sdann_ms"] = float(means.std(ddof=1))
    else:
        withheld["sdann_ms"] = (
            f"needs {_FEWEST_PARTS} five-minute parts with clear beats, and has {len(means)}"
        )
    if time_s[-1] - time_s[0] >= _HISTOGRAM_S - _SLACK_S and nn_ms.sum() / 1000 >= _FILLED * _HISTOGRAM_S:
        # The margin keeps intervals that were sampled at 128 Hz off the bins' edges.
        bins = (nn_ms / _BIN_MS + 1e-6).astype(int)
        values["triangular_index"] = float(len(nn_ms) / np.bincount(bins).max())
    else:
        withheld["triangular_index"] = (
            f"needs {_HISTOGRAM_S // 60} min of clear beats, and has {nn_ms.sum() // 60_000:.0f}"
        )
    stretches = _stretches(time_s, nn_ms)
    spectra = [(len(series) / _RESAMPLE_HZ, _spectrum(series)) for series in stretches]
    frequency = np.fft.rfftfreq(2 * _SEGMENT_S * _RESAMPLE_HZ, 1 / _RESAMPLE_HZ)
    density = np.full(len(frequency), np.nan)
    longest = max((seconds for seconds, _ in spectra), default=0)
    for band, (low, high, needed_s) in BANDS.items():
        enough = [(seconds, spectrum) for seconds, spectrum in spectra if seconds >= needed_s - _SLACK_S]
        if not enough:
            withheld[f"{band}_ms2"] = (
                f"needs {needed_s} s of unbroken beats; the longest run is {longest:.0f} s"
            )
            continue
        weights, parts = zip(*enough, strict=True)
        density[frequency >= low] = np.average(parts, axis=0, weights=weights)[frequency >= low]
        in_band = (frequency >= low) & (frequency < high)
        values[f"{band}_ms2"] = float(density[in_band].sum() * frequency[1])
    if "lf_ms2" in values and values["hf_ms2"] > 1e-9:
        values["lf_hf"] = values["lf_ms2"] / values["hf_ms2"]
        values["lf_nu"] = 100 * values["lf_ms2"] / (values["lf_ms2"] + values["hf_ms2"])
        values["hf_nu"] = 100 - values["lf_nu"]
    else:
        withheld |= dict.fromkeys(_RATIOS, withheld.get("lf_ms2", "there is no HF power"))
    shown = np.isfinite(density) & (frequency <= 0.5)
    return Variability(
        nn_count=len(nn_ms),
        withheld=withheld,
        frequency_hz=frequency[shown],
        density_ms2_per_hz=density[shown],
        **values,
    )


def _reason_to_withhold(intervals: Intervals, nn_ms: np.ndarray, steps: np.ndarray) -> str | None:
    if len(intervals) >= _FEWEST and intervals.normal.mean() < _REGULAR:
        return (
            f"the rhythm is irregular: only {100 * intervals.normal.mean():.0f} % of the intervals are normal"
        )
    if nn_ms.sum() < 1000 * _SHORTEST_S:
        return f"needs {_SHORTEST_S} s of clear beats; there are {nn_ms.sum() // 1000:.0f} s"
    if len(steps) < _FEWEST:
        return f"needs {_FEWEST} pairs of successive clear intervals; there are {len(steps)}"
    return None


def _part_means(time_s: np.ndarray, nn_ms: np.ndarray) -> np.ndarray:
    """The mean interval in each five minutes from the first beat, where there is enough of it."""
    part = ((time_s - time_s[0] + nn_ms[0] / 1000) // _PART_S).astype(int)
    sums = np.bincount(part, nn_ms)
    filled = sums / 1000 >= _PART_FILLED * _PART_S
    return sums[filled] / np.bincount(part)[filled]


def _stretches(time_s: np.ndarray, nn_ms: np.ndarray) -> list[np.ndarray]:
    """The intervals of each unbroken stretch, evenly sampled."""
    breaks = np.flatnonzero(np.diff(time_s) - nn_ms[1:] / 1000 > _LONGEST_HOLE_S) + 1
    series = []
    for times, lengths in zip(np.split(time_s, breaks), np.split(nn_ms, breaks), strict=True):
        if len(times) < _FEWEST or lengths.sum() / 1000 < _FILLED * (times[-1] - times[0]):
            continue
        even = np.arange(times[0], times[-1], 1 / _RESAMPLE_HZ)
        # A spline keeps the power of breathing, but would swing wide across a hole.
        hole_follows = np.diff(times) - lengths[1:] / 1000 > 1e-6
        in_hole = hole_follows[np.searchsorted(times[:-1], even, "right") - 1]
        sampled = np.interp(even, times, lengths)
        if len(even) / _RESAMPLE_HZ >= min(needed_s for _, _, needed_s in BANDS.values()) - _SLACK_S:
            from scipy.interpolate import CubicSpline  # slow to import, and a shorter stretch has no spectrum

            sampled = np.where(in_hole, sampled, CubicSpline(times, lengths)(even))
        series.append(sampled)
    return series


def _spectrum(series: np.ndarray) -> np.ndarray:
    """Welch's estimate from Hann segments that overlap by half or more, and cover the whole series."""
    size = min(len(series), _SEGMENT_S * _RESAMPLE_HZ)
    count = int(np.ceil(2 * len(series) / size)) - 1
    starts = np.linspace(0, len(series) - size, count).astype(int)
    segments = series[starts[:, None] + np.arange(size)]
    _, density = signal.periodogram(
        segments, fs=_RESAMPLE_HZ, window="hann", nfft=2 * _SEGMENT_S * _RESAMPLE_HZ, detrend="linear"
    )
    return density.mean(axis=0)
