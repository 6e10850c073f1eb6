"""From beats to the intervals that can be trusted, and the heart rate."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...files import Gap
from ..detection.beats import PREMATURE, TRUSTED, VENTRICULAR, Beats, Quality
from ..detection.scan import GAP, NO_HEARTBEAT, SHORTEST_S, SILENCE, TOO_SHORT, GapIndex

#: The shortest and longest possible intervals, in seconds: 300 and 20 bpm.
_SHORTEST_INTERVAL_S = 0.2
_LONGEST_INTERVAL_S = 3.0
#: The fewest intervals that give a heart rate.
_FEWEST = 3
#: The share of the signal that intervals must fill to give a rate, as any noise is like a heart now and then.
_SHARE = 0.1
#: The seconds of heart-sound intervals that give a rate, however small their share of the signal.
_AMPLE_S = 30
#: The seconds of ECG intervals that give a rate. Fewer are needed, since noise hardly ever passes for them.
_AMPLE_UNWEIGHTED_S = 10
#: An interval further than this fraction from the median of its neighbours is not normal-to-normal.
_NORMAL_SPREAD = 0.2
#: The intervals over which the median of an interval's neighbours is taken.
_NEIGHBOURS = 11
#: The intervals over which the trend takes its median.
_TREND_INTERVALS = 5
#: The intervals over which weights are averaged, so that each is relative to those around it.
_WEIGHT_NEIGHBOURS = 151
#: The quality score from which an interval has its full weight.
_CLEAR = 0.67
#: An interval this many times the median of its neighbours is long, and may hold a missed beat.
_LONG = 1.4
#: The factor by which a long interval's weight is cut.
_LONG_WEIGHT = 0.3
#: A gap within this many seconds of a beat's centre takes part of the beat, and so moves it.
_BEAT_REACH_S = 0.04


@dataclass(frozen=True, eq=False)
class Intervals:
    """The intervals between successive confident beats with no gap or unusable second between them.

    Args:
        time_s: When each interval ends.
        length_s: How long each lasts.
        normal: True for the normal-to-normal (NN) ones, from which variability is computed.
    """

    time_s: np.ndarray
    length_s: np.ndarray
    normal: np.ndarray

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def bpm(self) -> np.ndarray:
        """The rate that each interval stands for, in beats a minute."""
        return 60 / self.length_s


@dataclass(frozen=True, eq=False)
class Trend:
    """The heart rate once a second, from the median of the nearest intervals; NaN where there is none.

    Args:
        time_s: One time for each second of the recording.
        bpm: The rate at each, in beats a minute.
    """

    time_s: np.ndarray
    bpm: np.ndarray


def find_intervals(beats: Beats, label: str, quality: Quality, gaps: Sequence[Gap]) -> Intervals:
    beats = beats[beats.label == label]
    end = beats.time_s[1:]
    length = np.diff(beats.time_s)
    keep = clear_intervals(beats, quality, gaps) & (length <= _LONGEST_INTERVAL_S)
    ectopic = (beats.kind == PREMATURE) | (beats.kind == VENTRICULAR)
    end = end[keep]
    length = length[keep]
    touched = (ectopic[:-1] | ectopic[1:])[keep]
    even = np.abs(length / local_median(length, _NEIGHBOURS) - 1) <= _NORMAL_SPREAD
    return Intervals(end, length, even & ~touched)


def clear_intervals(beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> np.ndarray:
    """For each beat but the last: are it and the next confident, with no gap or unusable second between?"""
    start = beats.time_s[:-1]
    end = beats.time_s[1:]
    confident = beats.confidence >= TRUSTED
    unusable = np.cumsum(~quality.usable)
    second = np.clip(beats.time_s.astype(int), 0, len(unusable) - 1)
    return (
        confident[:-1]
        & confident[1:]
        & (np.diff(unusable[second]) == 0)
        & (GapIndex(gaps).missing_s(start - _BEAT_REACH_S, end + _BEAT_REACH_S) <= 0)
        & (end - start >= _SHORTEST_INTERVAL_S)
    )


def heart_rate(
    intervals: Intervals, quality: Quality, name: str, *, weighted: bool = False
) -> tuple[float | None, str | None]:
    """60 over the median interval, or None and the reason. If `weighted`, clear intervals count for more."""
    heard_s = np.isin(quality.reason, ("", NO_HEARTBEAT)).sum()
    ample_s = _AMPLE_S if weighted else _AMPLE_UNWEIGHTED_S
    if len(intervals) >= _FEWEST and intervals.length_s.sum() >= min(_SHARE * heard_s, ample_s):
        weights = _weights(intervals, quality) if weighted else np.ones(len(intervals))
        return 60 / _weighted_median(intervals.length_s, weights), None
    counts = Counter(quality.reason.tolist())
    commonest = counts.most_common(1)[0][0] if counts else TOO_SHORT
    explanations = {
        TOO_SHORT: f"the recording is too short: a heart rate needs at least {SHORTEST_S} s",
        SILENCE: "the signal is silent",
        GAP: "most of the signal is missing",
        NO_HEARTBEAT: f"no heartbeat was found: the signal is too noisy, or is not {name}",
        "": "the recording is too short or too noisy: it has too few clear beats in a row",
    }
    return None, explanations[commonest]


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    rank = np.cumsum(weights[order]) - weights[order] / 2
    return float(np.interp(weights.sum() / 2, rank, values[order]))


def rate_trend(intervals: Intervals, quality: Quality, *, withheld: bool = False) -> Trend:
    time_s = np.arange(len(quality.score)) + 0.5
    if withheld or len(intervals) < _FEWEST:
        return Trend(time_s, np.full(len(time_s), np.nan))
    middle = intervals.time_s - intervals.length_s / 2
    bpm = np.interp(time_s, middle, 60 / local_median(intervals.length_s, _TREND_INTERVALS))
    near = np.searchsorted(middle, time_s + 2) > np.searchsorted(middle, time_s - 2)
    return Trend(time_s, np.where(near & quality.usable, bpm, np.nan))


def _weights(intervals: Intervals, quality: Quality) -> np.ndarray:
    """Each interval's clarity, relative to its neighbours' so that a quiet night does not outweigh a day."""
    middle = intervals.time_s - intervals.length_s / 2
    score = np.interp(middle, np.arange(len(quality.score)) + 0.5, quality.score)
    long = intervals.length_s > _LONG * local_median(intervals.length_s, _NEIGHBOURS)
    weights = np.interp(score, [TRUSTED, _CLEAR], [0.02, 1]) ** 2 * np.where(long, _LONG_WEIGHT, 1)
    return weights / ndimage.uniform_filter1d(weights, _WEIGHT_NEIGHBOURS)


def local_median(values: np.ndarray, count: int) -> np.ndarray:
    if len(values) <= count:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    return ndimage.median_filter(values, count, mode="mirror")
