"""The analysis of a list of beats or intervals, which has no signal."""

import dataclasses
import math

import numpy as np

from ..files import WAVES, ArraySource, BeatList, Gap, check_limits
from .detection.beats import (
    GAP,
    LEFT_OUT,
    NO_HEARTBEAT,
    NORMAL,
    SHORTEST_S,
    TOO_SHORT,
    TRUSTED,
    VENTRICULAR,
    Beats,
    Quality,
)
from .detection.gaps import HARMLESS_GAP_S, GapIndex
from .detection.scan import Scanned
from .result import Analysis, assemble
from .rhythm.kinds import with_kinds
from .rhythm.settings import Settings

#: The causes of the gaps that a list gives.
LOST = "lost beats"
MARKED_BAD = "marked bad"
#: The seconds between a gap and the beats on either side, so that their other intervals stay whole.
_CLEARANCE_S = 0.045


def analyze_list(listed: BeatList, signal: str, settings: Settings) -> Analysis:
    """`signal` says what unlabelled beats are, if it is "pcg"; otherwise they are R waves."""
    signal = listed.signal or ("pcg" if signal == "pcg" else "ecg")
    beats = as_beats(listed, "S1" if signal == "pcg" else "R")
    # The last beat lies within the recording, and not on its end.
    duration_s = float(beats.time_s.max(initial=0)) + 1e-3
    check_limits(listed.path or "the list", 1, 1, math.ceil(duration_s))
    is_beat = ~np.isin(beats.label, WAVES)
    time_s = beats.time_s[is_beat]
    trusted = beats.confidence[is_beat] >= TRUSTED
    both_trusted = trusted[:-1] & trusted[1:]
    is_lost = listed.follows_loss[is_beat][1:]
    gaps = [
        Gap(before_s + _CLEARANCE_S, max(after_s - before_s - 2 * _CLEARANCE_S, HARMLESS_GAP_S), LOST)
        for before_s, after_s in np.column_stack([time_s[:-1], time_s[1:]])[both_trusted & is_lost].tolist()
    ]

    seconds = np.arange(math.ceil(duration_s))
    whole = both_trusted & ~is_lost
    has_beats = touched_seconds(time_s[:-1][whole], time_s[1:][whole], len(seconds))
    reason = np.where(GapIndex(gaps).missing_s(seconds, seconds + 1) > 0.5, GAP, NO_HEARTBEAT).astype("U16")
    reason[has_beats] = ""
    start_s = math.floor(beats.time_s.min(initial=duration_s))
    reason[:start_s] = LEFT_OUT
    if duration_s - start_s < SHORTEST_S:
        reason[start_s:] = TOO_SHORT
    quality, bad = without_bad(Quality(1.0 * (reason == ""), reason), listed)
    gaps = sorted(gaps + bad)

    source = ArraySource(np.zeros(0), 1, [listed.form], start=listed.start)
    source.path = listed.path
    analysis = assemble(
        signal,
        Scanned(beats, quality, irregular_by_timing(beats, quality, gaps)),
        gaps,
        duration_s=duration_s,
        raw=source,
        cleaned=source,
        by_shape=VENTRICULAR in beats.kind,
        settings=settings,
    )
    return dataclasses.replace(analysis, start_s=float(start_s))


def as_beats(listed: BeatList, beat_label: str) -> Beats:
    """A listed beat is sure unless the list says otherwise."""
    label = np.where(listed.label == "", beat_label, listed.label).astype("U2")
    kind = np.where(label == "R", listed.kind, "")
    if kind.any():
        # A list that names the kind of some beats, as Audacity's labels do, leaves the normal ones plain.
        kind[(label == "R") & (kind == "")] = NORMAL
    return Beats(listed.time_s, label, np.nan_to_num(listed.confidence, nan=1.0), kind)


def touched_seconds(start_s: np.ndarray, end_s: np.ndarray, count: int) -> np.ndarray:
    """Which of `count` seconds lie in or touch any of these spans."""
    firsts = np.bincount(np.clip(start_s.astype(int), 0, count), minlength=count + 1)
    afters = np.bincount(np.clip(end_s.astype(int) + 1, 0, count), minlength=count + 1)
    return np.cumsum(firsts - afters)[:count] > 0


def without_bad(quality: Quality, listed: BeatList) -> tuple[Quality, list[Gap]]:
    """The quality with the list's bad stretches made unusable, and those stretches as gaps."""
    gaps = [Gap(start_s, max(length_s, HARMLESS_GAP_S), MARKED_BAD) for start_s, length_s in listed.bad]
    seconds = np.arange(len(quality.score))
    is_bad = GapIndex(gaps).missing_s(seconds, seconds + 1) > 0.99
    return Quality(np.where(is_bad, 0, quality.score), np.where(is_bad, MARKED_BAD, quality.reason)), gaps


def irregular_by_timing(beats: Beats, quality: Quality, gaps: list[Gap]) -> np.ndarray:
    """Each second's log-odds of an irregular rhythm. A label of normal says nothing of that."""
    return with_kinds(Beats(beats.time_s, beats.label, beats.confidence), quality, gaps)[1]
