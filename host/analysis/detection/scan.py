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
from typing import Any, NamedTuple

import numpy as np

from ....support.parameters import check_choice
from ....support.progress import progress
from ...files import Gap, Source, resampled
from ..ecg.pauses import settle_pauses
from ..ecg.reading import EcgReading
from ..ecg.speed import Slowed, slowing_factor
from .beats import (
    GAP,
    NO_HEARTBEAT,
    NOISE,
    SHORTEST_S,
    SILENCE,
    TOO_SHORT,
    TRUSTED,
    Beats,
    Quality,
    join_beats,
)
from .gaps import GapIndex, bridged

SIGNALS = ("pcg", "ecg")

#: A slowed scan is believed only if it finds a heart rate above this.
_TOO_FAST_BPM = 220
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


class Scanned(NamedTuple):
    """What a scan finds. An array has an element for each second, and is None for heart sounds."""

    beats: Beats
    quality: Quality
    #: The log-odds of an irregular rhythm.
    irregular: np.ndarray | None = None
    #: The rate of any `FAST_WAVES`, in waves a minute.
    waves_bpm: np.ndarray | None = None


def scan(source: Source, detector: Any, gaps: Sequence[Gap]) -> Scanned:
    """The beats of a one-channel source, less those in gaps and where no heart is found, and its quality."""
    is_ecg = detector.BEAT == "R"
    factor = slowing_factor(source) if is_ecg and source.duration >= SHORTEST_S else 1
    if factor > 1:
        slowed = _slowed_scan(source, detector, gaps, factor)
        if slowed.quality.usable.mean() > 0.5 and _bpm(slowed.beats) > _TOO_FAST_BPM:
            return slowed
    return _scan(source, detector, gaps)


def _scan(source: Source, detector: Any, gaps: Sequence[Gap]) -> Scanned:
    seconds = math.ceil(source.duration)
    quality = Quality(np.zeros(seconds), np.full(seconds, TOO_SHORT, dtype="U16"))
    if source.duration < SHORTEST_S:
        return Scanned(join_beats([]), quality)

    source = resampled(source, detector.RATE)
    reading = EcgReading(seconds) if detector.BEAT == "R" else None
    parts: list[Beats] = []
    with progress(seconds, "Finding beats") as bar:
        for start in range(0, seconds, _BLOCK_S):
            end = min(start + _BLOCK_S, seconds)
            first = max(0, start - _MARGIN_S)
            stop = min((end + _MARGIN_S) * detector.RATE, source.length)
            samples = bridged(source.read(first * detector.RATE, stop)[:, 0])
            found = detector.detect(samples)
            own = np.minimum(np.arange(start, end) - first, len(found.score) - 1)
            if reading:
                beats, block = reading.revise(found, own, first)
            else:
                beats = found.beats
                block = Quality(found.score, np.where(found.score < TRUSTED, NO_HEARTBEAT, ""))
            silent = _silent_seconds(samples, detector.RATE)[own]
            quality.score[start:end] = np.where(silent, 0, block.score[own])
            quality.reason[start:end] = np.where(silent, SILENCE, block.reason[own])
            beats = dataclasses.replace(beats, time_s=beats.time_s + first)
            previous = parts[-1] if parts else join_beats([])
            parts.append(_continuation(previous, beats, start, end))
            bar.update(end - start)

    second = np.arange(seconds)
    lost = GapIndex(gaps, 0).missing_s(second, second + 1) > 0.5
    quality.score[lost] = 0
    quality.reason[lost] = GAP
    beats = join_beats(parts)
    inside = GapIndex(gaps).missing_s(beats.time_s - 0.01, beats.time_s + 0.01) > 0.01
    # Beats in noise are kept, as doubtful ones.
    has_heartbeat = np.isin(quality.reason, ("", NOISE)).take(beats.time_s.astype(int), mode="clip")
    beats = beats[has_heartbeat & ~inside]
    if not reading:
        return Scanned(beats, quality)
    settle_pauses(source, beats, quality, gaps)
    return Scanned(beats, quality, reading.irregular, reading.waves_bpm)


def _slowed_scan(source: Source, detector: Any, gaps: Sequence[Gap], factor: int) -> Scanned:
    """Scan an ECG as if it were `factor` times slower, and give the results in its own time."""
    slowed_gaps = [
        gap._replace(start_s=factor * gap.start_s, duration_s=factor * gap.duration_s) for gap in gaps
    ]
    beats, quality, irregular, waves_bpm = _scan(Slowed(source, factor), detector, slowed_gaps)
    assert irregular is not None and waves_bpm is not None
    # Each second takes the results of the worst of its slowed seconds.
    parts = np.arange(math.ceil(source.duration) * factor).reshape(-1, factor).clip(max=len(irregular) - 1)
    worst = parts[np.arange(len(parts)), quality.score[parts].argmin(axis=1)]
    return Scanned(
        dataclasses.replace(beats, time_s=beats.time_s / factor),
        Quality(quality.score[worst], quality.reason[worst]),
        irregular[worst],
        factor * waves_bpm[worst],
    )


def _bpm(beats: Beats) -> float:
    return float(60 / np.median(np.diff(beats.times("R"))))


def _continuation(before: Beats, beats: Beats, start: int, end: int) -> Beats:
    """The beats from `start` to `end`, taking one that lies on the seam exactly once."""
    keep = (beats.time_s >= start - _SAME_EVENT_S) & (beats.time_s < end)
    for time_s, label in zip(before.time_s[-4:], before.label[-4:], strict=True):
        keep &= (beats.label != label) | (beats.time_s > time_s + _SAME_EVENT_S)
    return beats[keep]


def _silent_seconds(samples: np.ndarray, rate: int) -> np.ndarray:
    """The seconds in which nothing moves, but for rounding."""
    starts = np.arange(0, len(samples), rate)
    swing = np.maximum.reduceat(samples, starts) - np.minimum.reduceat(samples, starts)
    flat = swing <= 1e-9 * np.abs(samples).max()
    # A slow heart may leave one noiseless second empty.
    next_flat = np.r_[flat[1:], False]
    previous_flat = np.r_[False, flat[:-1]]
    return flat & (next_flat | previous_flat)
