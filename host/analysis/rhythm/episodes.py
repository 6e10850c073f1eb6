"""Pauses, dropped beats, runs and patterns of early beats, and fast, slow and irregular stretches."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...files import Gap
from ..detection.beats import FAST_WAVES, PREMATURE, VENTRICULAR, Beats, Quality
from ..detection.stretches import best_stretches
from .intervals import NEIGHBOURS, clear_intervals, local_median
from .kinds import dropped_beats

#: The shortest pause, in seconds.
PAUSE_S = 2.0
#: A pause is also longer than this many times the median of the intervals around it.
_PAUSE_RATIO = 1.25
_FAST_BPM = 100
_SLOW_BPM = 50
#: The rate is a mean over this many intervals; a multiple of two and three, so that no pattern sways it.
_MEAN_OF = 6
#: The shortest fast or slow stretch, in seconds.
_STRETCH_S = 10
#: The shortest irregular stretch, in seconds.
_IRREGULAR_S = 20
#: In a short recording, `_SHORT_IRREGULAR_S` seconds will do if they hold this share of the beats.
_SHORT_IRREGULAR_S = 7
_SHORT_IRREGULAR_SHARE = 0.6
#: The log-odds that one second can give for or against an irregular rhythm, and those that a change needs.
_MOST_EVIDENCE = 3.0
_CHANGE_COST = 15.0
#: Stretches of one kind that are no more than this many seconds apart are joined.
_JOINED_S = 5
#: The fewest ventricular beats in a run, and the fewest early beats in a pattern.
_RUN = 3

#: Each kind of episode, and what it means.
EPISODES = {
    "pause": f"{PAUSE_S:g} s or more between two beats, and clearly longer than the intervals around it",
    "dropped beat": "an interval of about twice the steady ones on either side, as if a beat were left out",
    "fast": f"over {_FAST_BPM} bpm for {_STRETCH_S} s or more",
    "slow": f"under {_SLOW_BPM} bpm for {_STRETCH_S} s or more",
    "irregular": "uneven intervals with no pattern, as in atrial fibrillation",
    "bigeminy": f"every second beat is premature or ventricular, {_RUN} or more times in a row",
    "trigeminy": f"every third beat is premature or ventricular, {_RUN} or more times in a row",
    "ventricular run": f"{_RUN} or more ventricular beats in a row",
    FAST_WAVES: "wide, nearly sinusoidal waves that are too fast or too uneven to count as beats",
}
#: The patterns, in a text with `e` for each early beat, `n` for any other, and a space for each break.
_PATTERNS = {
    "bigeminy": re.compile(f"(?:ne){{{_RUN},}}(?!e)"),
    "trigeminy": re.compile(f"n?ne(?:nne){{{_RUN - 1},}}(?!e)"),
}


class Episode(NamedTuple):
    """A stretch of an ECG's rhythm, from one beat to a later one. It describes, and is no diagnosis.

    Args:
        start_s: The time of its first beat.
        duration_s: The time from there to its last.
        kind: `pause`, `dropped beat`, `fast`, `slow`, `irregular`, `bigeminy`, `trigeminy`, `ventricular run`
            or `fast waves`.
        bpm: 60 divided by its mean interval.
    """

    start_s: float
    duration_s: float
    kind: str
    bpm: float


class _ClearIntervals:
    """The intervals that touch no gap, unusable second or doubtful beat. A stretch holds their indices."""

    def __init__(self, r_waves: Beats, clear: np.ndarray) -> None:
        #: The index of the beat that begins each.
        self.first = np.flatnonzero(clear)
        self.start_s = r_waves.time_s[self.first]
        self.end_s = r_waves.time_s[self.first + 1]
        self.length_s = self.end_s - self.start_s

    def stretches(self, marked: np.ndarray, joined_s: float) -> Iterator[np.ndarray]:
        """The `marked` intervals, split wherever more than `joined_s` lies between two."""
        at = np.flatnonzero(marked)
        apart_s = self.start_s[at[1:]] - self.end_s[at[:-1]]
        return filter(len, np.split(at, np.flatnonzero(apart_s > joined_s) + 1))

    def span_s(self, stretch: np.ndarray) -> float:
        return float(self.end_s[stretch[-1]] - self.start_s[stretch[0]])

    def bpm(self, stretch: np.ndarray) -> float:
        return float(60 / self.length_s[stretch[0] : stretch[-1] + 1].mean())


def find_episodes(
    beats: Beats, quality: Quality, gaps: Sequence[Gap], irregular_odds: np.ndarray
) -> list[Episode]:
    """All but `fast waves`. `irregular_odds` holds each second's log-odds of an irregular rhythm."""
    r_waves = beats[beats.label == "R"]
    clear = clear_intervals(r_waves, quality, gaps)
    if not clear.any():
        return []
    intervals = _ClearIntervals(r_waves, clear)
    length = intervals.length_s
    is_pause = (length >= PAUSE_S) & (length > _PAUSE_RATIO * local_median(length, NEIGHBOURS))
    irregular = _irregular(intervals, irregular_odds)
    # Where no beat is on time, none is dropped and there is no pattern.
    in_rhythm = np.ones(len(length), bool)
    for stretch in irregular:
        in_rhythm[stretch] = False
    is_dropped = dropped_beats(r_waves, clear)[clear] & in_rhythm
    ventricular = r_waves.kind == VENTRICULAR
    runs = intervals.stretches(ventricular[intervals.first] & ventricular[intervals.first + 1], 0)
    found = {
        "pause": list(np.flatnonzero(is_pause)[:, None]),
        "dropped beat": list(np.flatnonzero(is_dropped)[:, None]),
        "irregular": irregular,
        "ventricular run": [stretch for stretch in runs if len(stretch) >= _RUN - 1],
        **_fast_and_slow(intervals, is_pause),
        **_patterns(intervals, r_waves.kind),
    }
    return [
        Episode(float(intervals.start_s[stretch[0]]), intervals.span_s(stretch), kind, intervals.bpm(stretch))
        for kind, stretches in found.items()
        for stretch in stretches
    ]


def wave_episodes(quality: Quality, waves_bpm: np.ndarray) -> list[Episode]:
    """The stretches of `fast waves`. `waves_bpm` holds their rate in each second."""
    return [
        Episode(float(start_s), float(end_s - start_s), FAST_WAVES, float(waves_bpm[start_s:end_s].mean()))
        for start_s, end_s, reason in quality.spans()
        if reason == FAST_WAVES
    ]


def _irregular(intervals: _ClearIntervals, odds: np.ndarray) -> list[np.ndarray]:
    second = np.minimum(intervals.end_s.astype(int), len(odds) - 1)
    evidence = np.clip(odds[second], -_MOST_EVIDENCE, _MOST_EVIDENCE) * np.minimum(intervals.length_s, 2)
    found = []
    for stretch in intervals.stretches(best_stretches(evidence, _CHANGE_COST) > 0, _JOINED_S):
        is_most = len(stretch) >= _SHORT_IRREGULAR_SHARE * len(evidence)
        if intervals.span_s(stretch) >= (_SHORT_IRREGULAR_S if is_most else _IRREGULAR_S):
            found.append(stretch)
    return found


def _fast_and_slow(intervals: _ClearIntervals, is_pause: np.ndarray) -> dict[str, list[np.ndarray]]:
    # One pause does not make the beats about it slow.
    bpm = np.full(len(is_pause), np.nan)
    bpm[~is_pause] = 60 / ndimage.uniform_filter1d(intervals.length_s[~is_pause], _MEAN_OF, mode="mirror")

    def lasting(marked: np.ndarray) -> Iterator[np.ndarray]:
        stretches = intervals.stretches(marked, _JOINED_S)
        return (stretch for stretch in stretches if intervals.length_s[stretch].sum() >= _STRETCH_S)

    return {
        "fast": [stretch for stretch in lasting(bpm > _FAST_BPM) if intervals.bpm(stretch) > _FAST_BPM],
        "slow": [stretch for stretch in lasting(bpm < _SLOW_BPM) if intervals.bpm(stretch) < _SLOW_BPM],
    }


def _patterns(intervals: _ClearIntervals, kind: np.ndarray) -> dict[str, list[np.ndarray]]:
    # Character 2n stands for beat n, and the one after it for the interval that follows.
    letters = np.full(2 * len(kind), " ")
    letters[::2] = np.where((kind == PREMATURE) | (kind == VENTRICULAR), "e", "n")
    letters[2 * intervals.first + 1] = ""
    beat_of_letter = np.flatnonzero(letters != "") // 2
    text = "".join(letters)

    def stretch(match: re.Match[str]) -> np.ndarray:
        beats = beat_of_letter[[match.start(), match.end() - 1]]
        return np.arange(*np.searchsorted(intervals.first, beats))

    return {name: [stretch(match) for match in pattern.finditer(text)] for name, pattern in _PATTERNS.items()}
