"""Choosing the heart cycles to describe, and reading their sound.

A cycle is a row of three times in seconds: the centres of an S1, of its S2 and of the next S1.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...denoising import remove_hum
from ...files import Gap, Source, resampled
from ..detection.beats import Beats, Quality
from ..detection.gaps import GapIndex, bridged
from .bands import RATE

#: The shortest and the longest time from S1 to S2, and from S2 to S1, in seconds.
_SYSTOLE_S = (0.08, 0.7)
_DIASTOLE_S = (0.08, 1.8)
#: The largest share of a cycle that may be lost in gaps.
_MOST_LOST = 0.1
#: A long recording is described by this many passages of this many seconds, which bounds the time taken.
_PASSAGES = 3
_PASSAGE_S = 40
#: The seconds that are read before a passage's first S1 and after its last.
_MARGIN_S = 0.5


class Passage(NamedTuple):
    """Some cycles and their sound, at `RATE`, with no hum and nothing missing."""

    start_s: float
    samples: np.ndarray
    #: Counted from `start_s`.
    cycles_s: np.ndarray


def choose_cycles(beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> np.ndarray:
    """All the whole cycles in usable time or, in a long recording, those of the clearest passages."""
    label = beats.label
    firsts = np.flatnonzero((label[:-2] == "S1") & (label[1:-1] == "S2") & (label[2:] == "S1"))
    cycles_s = beats.time_s[firsts[:, None] + np.arange(3)]
    first, second, following = cycles_s.T
    whole = _within(second - first, _SYSTOLE_S) & _within(following - second, _DIASTOLE_S)
    whole &= quality.usable.take(cycles_s.astype(int), mode="clip").all(axis=1)
    whole &= GapIndex(gaps).missing_s(first, following) <= _MOST_LOST * (following - first)
    cycles_s = cycles_s[whole]
    passages = _split(cycles_s)
    if len(passages) <= _PASSAGES:
        return cycles_s
    # One passage comes from each third, since the stethoscope may have been moved.
    clarity = np.array([quality.score.take(each[:, 0].astype(int), mode="clip").sum() for each in passages])
    thirds = np.array_split(np.arange(len(passages)), _PASSAGES)
    return np.vstack([passages[third[clarity[third].argmax()]] for third in thirds])


def _within(values: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    return (values >= limits[0]) & (values <= limits[1])


def _split(cycles_s: np.ndarray) -> list[np.ndarray]:
    """The cycles in groups, each of which starts within `_PASSAGE_S`."""
    groups = []
    while len(cycles_s):
        count = np.searchsorted(cycles_s[:, 0], cycles_s[0, 0] + _PASSAGE_S)
        groups.append(cycles_s[:count])
        cycles_s = cycles_s[count:]
    return groups


def read_passages(source: Source, cycles_s: np.ndarray) -> list[Passage]:
    """The sound of the chosen cycles, from the first channel of `source`, with a peak of 1."""
    source = resampled(source.select([0]), RATE)
    passages = []
    for group in _split(cycles_s):
        start = max(round((group[0, 0] - _MARGIN_S) * RATE), 0)
        stop = min(round((group[-1, 2] + _MARGIN_S) * RATE), source.length)
        samples = bridged(source.read(start, stop)[:, 0])
        samples = samples - samples.mean()
        # Single precision cannot hold the power of a sound in a very small or a very large unit.
        peak = float(np.abs(samples).max()) or 1.0
        samples = peak * remove_hum((samples / peak).astype(np.float32), RATE).astype(float)
        passages.append(Passage(start / RATE, samples, group - start / RATE))
    peak = max((float(np.abs(passage.samples).max()) for passage in passages), default=0) or 1.0
    return [passage._replace(samples=passage.samples / peak) for passage in passages]
