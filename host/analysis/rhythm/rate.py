"""The mean heart rate, over a recording and from second to second."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..detection.beats import (
    GAP,
    NO_HEARTBEAT,
    NOISE,
    SHORTEST_S,
    SILENCE,
    TOO_SHORT,
    TRUSTED,
    VENTRICULAR,
    Beats,
    Quality,
)
from .intervals import NEIGHBOURS, Intervals, local_median

#: The fewest intervals that give a heart rate.
_FEWEST = 3
#: The share of the signal that intervals must fill to give a rate, as any noise is like a heart now and then.
_SHARE = 0.1
#: The seconds of heart-sound intervals that give a rate, however small their share of the signal.
_AMPLE_S = 30
#: The seconds of ECG intervals that give a rate. Fewer are needed, since noise hardly ever passes for them.
_AMPLE_UNWEIGHTED_S = 10
#: The intervals over which weights are averaged, so that each is relative to those around it.
_WEIGHT_NEIGHBOURS = 151
#: The quality score from which an interval between heart sounds has its full weight.
_CLEAR = 0.67
#: The confidence from which heart sounds are sure.
_SURE = 0.9
#: An interval this many times the median of its neighbours is long, and may hold a missed beat.
_LONG = 1.4
#: The factor by which a long interval's weight is cut in the median.
_LONG_WEIGHT = 0.3
#: An interval is the usual one, or twice that, if it is within this fraction of it.
_TOLERANCE = 0.15
#: A missed or a false beat is a stray if there is no other within this many intervals.
_ALONE = 7
#: The standard deviation in seconds of the bell over which the trend is averaged. It leaves under 1 % of a
#: pattern that repeats every 3 s or sooner, such as trigeminy.
_TREND_S = 1.5
#: The steps in each second on which the trend is worked out.
_TREND_STEPS = 4
#: The trend has a value where intervals fill this share of the bell.
_TREND_COVER = 0.1


@dataclass(frozen=True, eq=False)
class Trend:
    """The mean heart rate over about four seconds, once a second; NaN where there is none.

    Args:
        time_s: One time for each second of the recording.
        bpm: The rate at each, in beats a minute.
    """

    time_s: np.ndarray
    bpm: np.ndarray


def why_no_rate(intervals: Intervals, quality: Quality, name: str, *, of_sounds: bool) -> str | None:
    """None if the intervals are enough for a heart rate. `name` is what the signal is called."""
    heard_s = np.isin(quality.reason, ("", NO_HEARTBEAT, NOISE)).sum()
    ample_s = _AMPLE_S if of_sounds else _AMPLE_UNWEIGHTED_S
    if len(intervals) >= _FEWEST and intervals.length_s.sum() >= min(_SHARE * heard_s, ample_s):
        return None
    counts = Counter(quality.reason.tolist())
    commonest = counts.most_common(1)[0][0] if counts else TOO_SHORT
    explanations = {
        TOO_SHORT: f"the recording is too short: a heart rate needs at least {SHORTEST_S} s",
        SILENCE: "the signal is silent",
        GAP: "most of the signal is missing",
        NOISE: "the signal is too noisy to tell its beats from the noise",
        "": "the recording is too short or too noisy: it has too few clear beats in a row",
    }
    return explanations.get(commonest, f"no heartbeat was found: the signal is too noisy, or is not {name}")


def strays(length: np.ndarray, ventricular: np.ndarray | None = None) -> np.ndarray:
    """Which intervals a missed or a false beat has spoilt.

    They are a lone interval of twice the usual length, or a lone pair that share one. Where they recur they
    are the rhythm. `ventricular` marks the intervals that end in a ventricular beat, which is no false one.
    """
    usual = local_median(length, NEIGHBOURS)
    doubled = np.abs(length / (2 * usual) - 1) < _TOLERANCE
    pair = length + np.r_[length[1:], np.inf]
    split = np.abs(pair / usual - 1) < _TOLERANCE
    if ventricular is not None:
        split &= ~ventricular
    odd = doubled | split
    is_alone = ndimage.convolve1d(odd.astype(int), np.ones(2 * _ALONE + 1, int), mode="constant") == 1
    is_steady = local_median(np.abs(length / usual - 1), NEIGHBOURS) < _TOLERANCE / 2
    stray = odd & is_alone & is_steady
    stray[1:] |= (stray & split)[:-1]
    return stray


def mean_weights(intervals: Intervals, beats: Beats, quality: Quality, *, of_sounds: bool) -> np.ndarray:
    """How much each interval counts towards the mean rate. `beats` are the R waves or the S1 sounds.

    Heart sounds are often missed or misplaced, so there an uneven interval counts only among sure beats.
    """
    length = intervals.length_s
    last = np.searchsorted(beats.time_s, intervals.time_s)
    counted = ~strays(length, beats.kind[last] == VENTRICULAR)
    if not of_sounds:
        return 1.0 * counted
    confidence = np.minimum(beats.confidence[last - 1], beats.confidence[last])
    is_sure = np.minimum(confidence, local_median(confidence, NEIGHBOURS)) >= _SURE
    is_even = np.abs(length / local_median(length, 2 * NEIGHBOURS + 1) - 1) < _TOLERANCE
    weights = _relative(_clarity(_score(intervals, quality))) * (counted & (is_even | is_sure))
    return weights if weights.any() else np.ones(len(length))


def mean_bpm(intervals: Intervals, weights: np.ndarray) -> float:
    return float(60 * weights.sum() / (weights @ intervals.length_s))


def median_bpm(intervals: Intervals, quality: Quality, *, of_sounds: bool) -> float:
    """60 over the median interval. Between heart sounds, clear intervals count for more."""
    length = intervals.length_s
    weights = np.ones(len(length))
    if of_sounds:
        is_long = length > _LONG * local_median(length, NEIGHBOURS)
        weights = _relative(_clarity(_score(intervals, quality)) * np.where(is_long, _LONG_WEIGHT, 1))
    order = np.argsort(length)
    rank = np.cumsum(weights[order]) - weights[order] / 2
    return float(60 / np.interp(weights.sum() / 2, rank, length[order]))


def no_trend(quality: Quality) -> Trend:
    return Trend(np.arange(len(quality.score)) + 0.5, np.full(len(quality.score), np.nan))


def rate_trend(intervals: Intervals, counted: np.ndarray, quality: Quality) -> Trend:
    """The beats in a bell about each second, over the time that their `counted` intervals fill in it."""
    end_s = intervals.time_s[counted]
    length = intervals.length_s[counted]
    seconds = len(quality.score)
    edges = np.maximum.accumulate(np.column_stack([end_s - length, end_s]).ravel())
    steps = (np.arange(seconds * _TREND_STEPS + 1) + 0.5) / _TREND_STEPS

    def smoothed(amounts: np.ndarray) -> np.ndarray:
        """Each interval's amount, spread evenly over it and averaged under the bell."""
        totals = np.cumsum(np.column_stack([np.zeros(len(amounts)), amounts]))
        spread = np.diff(np.interp(steps, edges, totals)) * _TREND_STEPS
        return ndimage.gaussian_filter1d(spread, _TREND_S * _TREND_STEPS, mode="constant")[1::_TREND_STEPS]

    cover = smoothed(length)
    is_known = (cover > _TREND_COVER) & quality.usable
    bpm = np.divide(60 * smoothed(np.ones(len(length))), cover, out=np.full(seconds, np.nan), where=is_known)
    return Trend(np.arange(seconds) + 0.5, bpm)


def _score(intervals: Intervals, quality: Quality) -> np.ndarray:
    middle = intervals.time_s - intervals.length_s / 2
    return np.interp(middle, np.arange(len(quality.score)) + 0.5, quality.score)


def _clarity(score: np.ndarray) -> np.ndarray:
    return np.interp(score, [TRUSTED, _CLEAR], [0.02, 1]) ** 2


def _relative(weights: np.ndarray) -> np.ndarray:
    """Each weight against its neighbours', so that a quiet night does not outweigh a day."""
    return weights / ndimage.uniform_filter1d(weights, _WEIGHT_NEIGHBOURS)
