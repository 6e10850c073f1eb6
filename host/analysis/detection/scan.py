"""Running a detector over a recording of any length, a block at a time.

The detector for a signal is the module sounds/detector.py or ecg/detector.py. It has:

- `BEAT`, the label of the event that marks a beat, and `NAME`, what the signal is called in prose;
- `RATE`, the sample rate that it works at, and `LOWEST_RATE`, below which an input is refused;
- `detect(samples) -> Detection`, for 3 s to about 5 minutes of one channel at `RATE`. The samples are
  finite, have any level, offset and polarity, and may be flat; what is missing is bridged by a straight line.

Gaps, silence and the overlap between blocks are dealt with here, alike for every signal.
"""

import dataclasses
import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....support.parameters import check_choice
from ....support.progress import progress
from ...files import PATCHED, Gap, Source, resampled
from ..ecg.ventricular import judge_shapes
from .beats import TRUSTED, Beats, Quality, join_beats

SIGNALS = ("pcg", "ecg")
#: The fewest seconds of signal that give a heart rate.
SHORTEST_S = 3
#: A gap shorter than this many seconds can neither hide a beat nor move it much.
HARMLESS_GAP_S = 0.02
#: Why a second is unusable.
GAP = "gap"
SILENCE = "silence"
TOO_SHORT = "too short"
NO_HEARTBEAT = "no heartbeat"

#: The seconds of signal whose beats are found at once.
_BLOCK_S = 240
#: The seconds of context that are read on each side of a block.
_MARGIN_S = 16
#: The most seconds by which two overlapping blocks differ on the time of one event.
_SAME_EVENT_S = 0.1


def detector_for(signal: str) -> Any:
    check_choice("signal", signal, SIGNALS)
    package = "sounds" if signal == "pcg" else "ecg"
    return importlib.import_module(f"..{package}.detector", __package__)


class GapIndex:
    """Answers how much of a stretch of time is missing, counting only gaps of `shortest_s` or more."""

    def __init__(self, gaps: Sequence[Gap], shortest_s: float = HARMLESS_GAP_S) -> None:
        spans = sorted(
            (gap.start_s, gap.end_s) for gap in gaps if gap.duration_s >= shortest_s and gap.cause != PATCHED
        )
        # The edges are each gap's start and end in turn. Only the step from a start to an end is lost time.
        edges = np.maximum.accumulate(np.ravel(spans or [(0.0, 0.0)]))
        lost = np.diff(edges, prepend=edges[0])
        lost[::2] = 0
        self._edges = edges
        self._lost = np.cumsum(lost)

    def missing_s(self, start_s: np.ndarray, end_s: np.ndarray) -> np.ndarray:
        return np.interp(end_s, self._edges, self._lost) - np.interp(start_s, self._edges, self._lost)


def scan(source: Source, detector: Any, gaps: Sequence[Gap]) -> tuple[Beats, Quality]:
    """The beats of a one-channel source, less those in gaps and unusable seconds, and its quality."""
    seconds = math.ceil(source.duration)
    score = np.zeros(seconds)
    reason = np.full(seconds, TOO_SHORT, dtype="U16")
    if source.duration < SHORTEST_S:
        return join_beats([]), Quality(score, reason)

    source = resampled(source, detector.RATE)
    parts: list[Beats] = []
    template = None
    with progress(seconds, "Finding beats") as bar:
        for start in range(0, seconds, _BLOCK_S):
            end = min(start + _BLOCK_S, seconds)
            first = max(0, start - _MARGIN_S)
            stop = min((end + _MARGIN_S) * detector.RATE, source.length)
            samples = _bridged(source.read(first * detector.RATE, stop)[:, 0])
            found = detector.detect(samples)
            own = np.minimum(np.arange(start, end) - first, len(found.score) - 1)
            silent = _silent_seconds(samples, detector.RATE)[own]
            score[start:end] = np.where(silent, 0, found.score[own])
            reason[start:end] = np.select([silent, score[start:end] < TRUSTED], [SILENCE, NO_HEARTBEAT], "")
            beats = found.beats
            if found.clean is not None:
                beats, template = judge_shapes(found.clean, beats, found.score >= TRUSTED, template)
            beats = dataclasses.replace(beats, time_s=beats.time_s + first)
            previous = parts[-1] if parts else join_beats([])
            parts.append(_continuation(previous, beats, start, end))
            bar.update(end - start)

    second = np.arange(seconds)
    lost = GapIndex(gaps, 0).missing_s(second, second + 1) > 0.5
    score[lost] = 0
    reason[lost] = GAP
    beats = join_beats(parts)
    inside = GapIndex(gaps).missing_s(beats.time_s - 0.01, beats.time_s + 0.01) > 0.01
    usable = (reason == "")[np.clip(beats.time_s.astype(int), 0, seconds - 1)]
    return beats[usable & ~inside], Quality(score, reason)


def _continuation(before: Beats, beats: Beats, start: int, end: int) -> Beats:
    """The beats from `start` to `end`, taking one that lies on the seam exactly once."""
    keep = (beats.time_s >= start - _SAME_EVENT_S) & (beats.time_s < end)
    for time_s, label in zip(before.time_s[-4:], before.label[-4:], strict=True):
        keep &= (beats.label != label) | (beats.time_s > time_s + _SAME_EVENT_S)
    return beats[keep]


def _bridged(samples: np.ndarray) -> np.ndarray:
    """With each missing stretch replaced by a straight line."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    if not known.any():
        return np.zeros_like(samples)
    return np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])


def _silent_seconds(samples: np.ndarray, rate: int) -> np.ndarray:
    """The seconds in which nothing moves, but for rounding."""
    starts = np.arange(0, len(samples), rate)
    swing = np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts)
    flat = swing <= 1e-9 * np.abs(samples).max()
    # A slow heart may leave one noiseless second empty.
    next_flat = np.r_[flat[1:], False]
    previous_flat = np.r_[False, flat[:-1]]
    return flat & (next_flat | previous_flat)
