"""Each R's kind from its timing, where its shape has not already settled it; and dropped beats."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...files import Gap
from ..detection.beats import NORMAL, PREMATURE, TRUSTED, UNKNOWN, VENTRICULAR, Beats, Quality
from ..detection.gaps import GapIndex
from .intervals import NEIGHBOURS, clear_intervals, local_median
from .network import FEWEST, judge_times

#: A gap within this many seconds of an R may have changed the shape of its complex.
_COMPLEX_S = 0.1
#: The interval over a dropped beat, in those on either side. It is under 2 where conduction slows beforehand.
_DROPPED_RATIO = (1.65, 2.25)
#: Two intervals are alike if they differ by less than this fraction.
_ALIKE = 0.15
#: Where long and short intervals alternate, a beat is dropped only if the long one is double within this
#: fraction, and the short one lasts `_ALTERNATING_S` seconds or more. Otherwise the short one is early.
_EXACTLY = 0.04
_ALTERNATING_S = 0.6


def with_kinds(beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> tuple[Beats, np.ndarray]:
    """Give every R a kind. One that has none yet is judged by timing alone, and so is never ventricular.

    Also gives each second's log-odds of an irregular rhythm, by timing alone; 0 if the beats had kinds.
    """
    irregular = np.zeros(len(quality.score))
    is_r = beats.label == "R"
    if not is_r.any():
        return beats, irregular
    r_waves = beats[is_r]
    kind = r_waves.kind
    clear = clear_intervals(r_waves, quality, gaps)
    has_interval = np.r_[False, clear]
    if not kind.any() and clear.sum() >= FEWEST:
        odds = judge_times(_closed_up(r_waves.time_s, clear))
        kind[has_interval & (odds.premature > 0)] = PREMATURE
        irregular = np.interp(np.arange(len(irregular)) + 0.5, r_waves.time_s, odds.irregular)
    else:
        is_cut = GapIndex(gaps).missing_s(r_waves.time_s - _COMPLEX_S, r_waves.time_s + _COMPLEX_S) > 0
        kind[is_cut] = UNKNOWN
        kind[~has_interval & (kind == PREMATURE)] = UNKNOWN
    kind[has_interval & (kind == "")] = NORMAL
    kind[(r_waves.confidence < TRUSTED) | (kind == "")] = UNKNOWN

    # The beats about a dropped one are on time.
    dropped = np.flatnonzero(dropped_beats(r_waves, clear))
    around = np.concatenate([dropped, dropped + 1, dropped + 2])
    kind[around[kind[around] == PREMATURE]] = NORMAL
    every = beats.kind.copy()
    every[is_r] = kind
    return dataclasses.replace(beats, kind=every), irregular


def dropped_beats(r_waves: Beats, clear: np.ndarray) -> np.ndarray:
    """Which of the `clear` intervals are about twice as long as the like ones on either side."""
    ventricular = r_waves.kind == VENTRICULAR
    length = np.where(clear & ~ventricular[:-1] & ~ventricular[1:], np.diff(r_waves.time_s), np.nan)
    padded = np.pad(length, 2, constant_values=np.nan)
    second_before = padded[:-4]
    before = padded[1:-3]
    after = padded[3:-1]
    second_after = padded[4:]

    def alike(first: np.ndarray, second: np.ndarray, within: float = _ALIKE) -> np.ndarray:
        return np.abs(first / second - 1) < within

    usual = (before + after) / 2
    is_double = (
        (length > _DROPPED_RATIO[0] * usual) & (length < _DROPPED_RATIO[1] * usual) & alike(before, after)
    )
    # A run of early beats ends with a wait too, but the rhythm after it is slower.
    in_steady_rhythm = alike(second_before, before) & alike(second_after, after)
    alternating = alike(length, 2 * usual, _EXACTLY) & (usual >= _ALTERNATING_S)
    return is_double & (in_steady_rhythm | alternating)


def _closed_up(time_s: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The beats' times with a usual interval in place of each that is not clear, which would look uneven."""
    length = np.diff(time_s)
    usual = np.interp(np.arange(len(length)), np.flatnonzero(clear), local_median(length[clear], NEIGHBOURS))
    return np.r_[0, np.cumsum(np.where(clear, length, usual))]
