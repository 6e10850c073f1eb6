"""From beats to the intervals that can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from ...files import Gap
from ..detection.beats import PREMATURE, TRUSTED, VENTRICULAR, Beats, Quality
from ..detection.gaps import GapIndex
from .settings import ARTEFACT_PERCENT

#: The shortest possible interval in seconds, which is that of 1,000 bpm.
_SHORTEST_INTERVAL_S = 0.06
#: The longest interval in seconds between heart sounds, which cannot show that a longer one is a pause.
_LONGEST_SOUND_INTERVAL_S = 3.0
#: The intervals over which the median of an interval's neighbours is taken.
NEIGHBOURS = 11
#: An interval is normal too if it is within this fraction of the mean of its two neighbours, and within the
#: percentage for artefacts of each. Deep breathing swings the rate widely, but smoothly.
_SMOOTH = 0.08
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

    def __getitem__(self, which: np.ndarray | slice) -> Self:
        return type(self)(self.time_s[which], self.length_s[which], self.normal[which])

    @property
    def bpm(self) -> np.ndarray:
        """The rate that each interval stands for, in beats a minute."""
        return 60 / self.length_s


def find_intervals(
    beats: Beats,
    label: str,
    quality: Quality,
    gaps: Sequence[Gap],
    artefact_percent: float = ARTEFACT_PERCENT,
) -> Intervals:
    beats = beats[beats.label == label]
    length = np.diff(beats.time_s)
    keep = clear_intervals(beats, quality, gaps)
    if label != "R":
        keep &= length <= _LONGEST_SOUND_INTERVAL_S
    ectopic = (beats.kind == PREMATURE) | (beats.kind == VENTRICULAR)
    touched = (ectopic[:-1] | ectopic[1:])[keep]
    length = length[keep]
    return Intervals(beats.time_s[1:][keep], length, _is_even(length, artefact_percent / 100) & ~touched)


def _is_even(length: np.ndarray, spread: float) -> np.ndarray:
    is_even = np.abs(length / local_median(length, NEIGHBOURS) - 1) <= spread
    steps = np.diff(np.log(length))
    is_gradual = np.abs(steps) < spread
    is_even[1:-1] |= is_gradual[:-1] & is_gradual[1:] & (np.abs(np.diff(steps)) / 2 < _SMOOTH)
    return is_even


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


def local_median(values: np.ndarray, count: int) -> np.ndarray:
    if len(values) <= count:
        return np.full(len(values), np.median(values) if len(values) else 0.0)
    return ndimage.median_filter(values, count, mode="mirror")
