"""Pauses, runs of ventricular beats, and fast, slow and irregular stretches."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...files import Gap
from ..detection.beats import VENTRICULAR, Beats, Quality
from .intervals import clear_intervals, local_median
from .kinds import irregular

#: The shortest pause, in seconds.
PAUSE_S = 2.0
#: A pause is also longer than `_PAUSE_RATIO` times the median of the `_PAUSE_NEIGHBOURS` intervals about it.
_PAUSE_RATIO = 1.25
_PAUSE_NEIGHBOURS = 11
_FAST_BPM = 100
_SLOW_BPM = 50
#: The rate is a mean over this many intervals; an even number, so that bigeminy does not sway it.
_MEAN_OF = 6
#: The shortest fast or slow stretch, in seconds.
_STRETCH_S = 10
#: The shortest irregular stretch, in seconds.
_IRREGULAR_S = 20
#: Stretches of one kind that are no more than this many seconds apart are joined.
_JOINED_S = 5
#: The fewest ventricular beats in a run.
_RUN = 3
#: Each kind of episode, and what it means.
EPISODES = {
    "pause": f"{PAUSE_S:g} s or more between two beats, and clearly longer than the intervals about it",
    "fast": f"over {_FAST_BPM} bpm for {_STRETCH_S} s or more",
    "slow": f"under {_SLOW_BPM} bpm for {_STRETCH_S} s or more",
    "irregular": f"uneven intervals with no pattern, for {_IRREGULAR_S} s or more",
    "ventricular run": f"{_RUN} or more ventricular beats in a row",
}


class Episode(NamedTuple):
    """A stretch of an ECG's rhythm, from one beat to a later one. It describes, and is no diagnosis.

    Args:
        start_s: The time of its first beat.
        duration_s: The time from there to its last.
        kind: `pause`, `fast`, `slow`, `irregular` or `ventricular run`.
        bpm: 60 divided by its mean interval.
    """

    start_s: float
    duration_s: float
    kind: str
    bpm: float


def find_episodes(beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> tuple[Episode, ...]:
    """In order of time, and only from intervals that touch no gap, unusable second or doubtful beat."""
    r_waves = beats[beats.label == "R"]
    first = np.flatnonzero(clear_intervals(r_waves, quality, gaps))
    if not len(first):
        return ()
    start = r_waves.time_s[first]
    end = r_waves.time_s[first + 1]
    length = end - start
    ventricular = r_waves.kind == VENTRICULAR
    pause = (length >= PAUSE_S) & (length > _PAUSE_RATIO * local_median(length, _PAUSE_NEIGHBOURS))
    # One pause does not make the beats about it slow.
    bpm = np.full(len(length), np.nan)
    bpm[~pause] = 60 / ndimage.uniform_filter1d(length[~pause], _MEAN_OF, mode="mirror")
    uneven = ~ventricular[first] & ~ventricular[first + 1]
    uneven[uneven] = irregular(length[uneven])

    def stretches(marked: np.ndarray, joined_s: float) -> Iterator[np.ndarray]:
        """The indices of the `marked` intervals, split wherever more than `joined_s` lies between two."""
        at = np.flatnonzero(marked)
        apart_s = start[at[1:]] - end[at[:-1]]
        breaks = np.flatnonzero(apart_s > joined_s) + 1
        return filter(len, np.split(at, breaks))

    def span_s(at: np.ndarray) -> float:
        return float(end[at[-1]] - start[at[0]])

    def rate(at: np.ndarray) -> float:
        return float(60 / length[at[0] : at[-1] + 1].mean())

    fast = stretches(bpm > _FAST_BPM, _JOINED_S)
    slow = stretches(bpm < _SLOW_BPM, _JOINED_S)
    runs = stretches(ventricular[first] & ventricular[first + 1], 0)
    found = {
        "pause": list(np.flatnonzero(pause)[:, None]),
        "fast": [at for at in fast if length[at].sum() >= _STRETCH_S and rate(at) > _FAST_BPM],
        "slow": [at for at in slow if length[at].sum() >= _STRETCH_S and rate(at) < _SLOW_BPM],
        "irregular": [at for at in stretches(uneven, _JOINED_S) if span_s(at) >= _IRREGULAR_S],
        "ventricular run": [at for at in runs if len(at) >= _RUN - 1],
    }
    episodes = []
    for kind, stretches_of_kind in found.items():
        for at in stretches_of_kind:
            episodes.append(Episode(float(start[at[0]]), span_s(at), kind, rate(at)))
    return tuple(sorted(episodes))
