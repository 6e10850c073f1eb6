"""Each R's kind from its timing, where its shape has not already settled it."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ...files import Gap
from ..detection.beats import NORMAL, PREMATURE, TRUSTED, UNKNOWN, VENTRICULAR, Beats, Quality
from ..detection.scan import GapIndex
from .intervals import clear_intervals, local_median

#: An interval is short if it is under this share of the usual one.
_EARLY = 0.85
#: A short interval is sudden if it is under this share of the one before it.
_SUDDEN = 0.88
#: The usual interval is the median over this many pairs of intervals.
_USUAL_OF = 15
#: The rhythm is irregular where intervals typically differ by this share from each of the next `_LAGS`.
_IRREGULAR = 0.08
#: The longest repeating pattern, in beats, that is not taken for irregularity.
_LAGS = 4
#: The intervals over which irregularity is judged.
_JUDGED_OVER = 41
#: A gap within this many seconds of an R may have changed the shape of its complex.
_COMPLEX_S = 0.1


def with_kinds(beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> Beats:
    """Give every R a kind. One that has none yet is judged by timing alone, and so is never ventricular."""
    is_r = beats.label == "R"
    if not is_r.any():
        return beats
    r_waves = beats[is_r]
    kind = r_waves.kind
    length = np.diff(r_waves.time_s)
    cut = GapIndex(gaps).missing_s(r_waves.time_s - _COMPLEX_S, r_waves.time_s + _COMPLEX_S) > 0
    kind[(r_waves.confidence < TRUSTED) | (cut & (kind != ""))] = UNKNOWN
    # From here on, an interval is known by the beat that ends it.
    ends = np.flatnonzero(clear_intervals(r_waves, quality, gaps)) + 1
    kind[ends[kind[ends] == ""]] = NORMAL
    kind[kind == ""] = UNKNOWN
    ends = ends[(kind[ends] != VENTRICULAR) & (kind[ends - 1] != VENTRICULAR)]
    early = _early(length[ends - 1]) & (kind[ends] == NORMAL)
    kind[ends[early]] = PREMATURE
    # Where no beat is on time, a short interval says nothing of the beat that ends it.
    kind[ends[early & irregular(length[ends - 1])]] = UNKNOWN
    every = beats.kind.copy()
    every[is_r] = kind
    return dataclasses.replace(beats, kind=every)


def irregular(length_s: np.ndarray) -> np.ndarray:
    """Which intervals lie where the rhythm has no pattern. Bigeminy and breathing both have one.

    Early beats in a steady rhythm do not count either: it must stay uneven when their intervals are left out.
    """
    early = _early(length_s)
    rest = np.flatnonzero(~early & ~np.roll(early, 1))
    if not len(rest):
        return np.zeros(len(length_s), bool)
    nearby = ndimage.maximum_filter1d(_unevenness(length_s[rest]), _JUDGED_OVER)
    still = np.interp(np.arange(len(length_s)), rest, nearby) > _IRREGULAR
    return (_unevenness(length_s) > _IRREGULAR) & still


def _unevenness(length_s: np.ndarray) -> np.ndarray:
    """The typical relative difference between intervals, at the lag at which it is least."""
    if len(length_s) < 3 * _LAGS:
        return np.zeros(len(length_s))
    logs = np.log(length_s)
    changes = []
    for lag in range(1, _LAGS + 1):
        change = local_median(np.abs(logs[lag:] - logs[:-lag]), _JUDGED_OVER)
        changes.append(np.pad(change, (lag // 2, lag - lag // 2), "edge"))
    return np.min(changes, axis=0)


def _early(length_s: np.ndarray) -> np.ndarray:
    """The intervals that are short and come suddenly, and the short ones that follow these in a row."""
    if len(length_s) < 4:
        return np.zeros(len(length_s), bool)
    # An early beat and the wait after it nearly cancel, so pairs give the usual interval even in bigeminy.
    before = np.r_[length_s[1], length_s[:-1]]
    usual = local_median((length_s + before) / 2, _USUAL_OF)
    short = length_s < _EARLY * usual
    index = np.arange(len(length_s))
    sudden = short & (length_s < _SUDDEN * before)
    last_sudden = np.maximum.accumulate(np.where(sudden, index, -1))
    last_not_short = np.maximum.accumulate(np.where(short, -1, index))
    return last_sudden > last_not_short
