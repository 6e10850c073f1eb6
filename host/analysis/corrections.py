"""Putting a person's list of beats in the place of the detector's, and saying what differs."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...support.errors import InputError
from ...support.progress import warn
from ..files import BAD, LONGEST_WAIT_S, WAVES, BeatList, Edit, Gap
from .detection.beats import NO_HEARTBEAT, TRUSTED, UNKNOWN, Beats, Quality, join_beats
from .detection.gaps import GapIndex
from .detection.scan import detector_for
from .listed import LOST, as_beats, irregular_by_timing, touched_seconds, without_bad
from .result import Analysis, reassemble, scan_of
from .rhythm.settings import Settings

#: A listed beat within this many seconds of a found one is the same beat, as in the standard ANSI/AAMI EC57.
_SAME_BEAT_S = 0.15
#: The seconds by which rounding in beats.csv can move a beat, and by how much it can change a confidence.
_ROUNDING_S = 0.0006
_CONFIDENCE_ROUNDING = 0.0051
#: Another program's mark is no move if it is within this many seconds, since it aims at another point.
_OTHER_AIM_S = 0.05
#: The seconds by which a list may outlast its recording.
_SLACK_S = 1.0
#: If fewer than this share of the clear beats are in the list, it may be another recording's.
_AGREEING = 0.6
#: The rhythm is judged anew within this many seconds of a change.
_REJUDGED_S = 30


def corrected(analysis: Analysis, listed: BeatList, settings: Settings) -> Analysis:
    """The analysis with the listed beats. Its quality stands, unless a change speaks against it."""
    _check(analysis, listed)
    found = analysis.beats
    beats = as_beats(listed, analysis.beat_label)
    beats = dataclasses.replace(beats, time_s=np.minimum(beats.time_s, analysis.duration_s))
    if not np.isin(beats.label, WAVES).any():
        # A list of beats alone leaves the second heart sounds and the T waves as they were found.
        unlisted = found[np.isin(found.label, WAVES)]
        found = found[~np.isin(found.label, WAVES)]
    else:
        unlisted = found[:0]
    beats, differences = _compared(beats, found, listed)
    beats = join_beats([beats, unlisted])

    def times_of(*actions: str) -> np.ndarray:
        return np.array([edit.time_s for edit in differences if edit.action in actions])

    added_s = times_of("added")
    gaps = [gap for gap in analysis.gaps if gap.cause != LOST or not _holds(gap, added_s)]
    beat_s = beats[beats.confidence >= TRUSTED].times(analysis.beat_label)
    quality = _revised(
        analysis.quality, gaps, beat_s, times_of("added", "confirmed", "moved"), times_of("deleted")
    )
    quality, bad = without_bad(quality, listed)
    gaps = sorted(gaps + bad)

    scanned = scan_of(analysis)._replace(beats=beats, quality=quality)
    if scanned.irregular is not None:
        changed_s = times_of("added", "moved", "confirmed", "deleted")
        is_near = touched_seconds(changed_s - _REJUDGED_S, changed_s + _REJUDGED_S, len(quality.score))
        irregular = np.where(is_near, irregular_by_timing(beats, quality, gaps), scanned.irregular)
        scanned = scanned._replace(irregular=irregular)
    by_shape = analysis.by_shape or "ventricular" in beats.kind
    result = reassemble(dataclasses.replace(analysis, by_shape=by_shape), scanned, gaps, settings)
    return dataclasses.replace(result, edits=all_edits(listed, differences))


def all_edits(listed: BeatList, differences: Sequence[Edit] = ()) -> tuple[Edit, ...]:
    """The list's bad stretches, and the changes that it records or else its `differences`."""
    edits = list(differences if listed.edits is None else listed.edits)
    edits += [Edit(start_s, BAD, duration_s=length_s) for start_s, length_s in listed.bad]
    return tuple(sorted(edits, key=lambda edit: edit.time_s))


def _check(analysis: Analysis, listed: BeatList) -> None:
    if not listed.is_timed:
        raise InputError(
            f"{listed.path} does not say where its beats lie in the recording, since it lists {listed.form} "
            "from a start of its own; analyse it by itself, with no --beats"
        )
    if listed.signal not in (None, analysis.signal):
        theirs = detector_for(listed.signal or "").NAME
        ours = detector_for(analysis.signal).NAME
        raise InputError(f"{listed.path} lists the beats of {theirs}, but the recording was read as {ours}")
    if listed.time_s.max(initial=0) > analysis.duration_s + _SLACK_S:
        raise InputError(
            f"{listed.path} has a beat at {listed.time_s.max():,.1f} s, but the recording ends at "
            f"{analysis.duration_s:,.1f} s; is it the list of another recording?"
        )


def _compared(beats: Beats, found: Beats, listed: BeatList) -> tuple[Beats, list[Edit]]:
    """The listed beats, completed from the found ones, and how the two differ. T waves do not count."""
    counted = np.flatnonzero(beats.label != "T")
    found = found[found.label != "T"]
    own, theirs = _pairs(beats.time_s[counted], found.time_s)
    own = counted[own]
    before = found[theirs]
    time_s = beats.time_s.copy()
    confidence = beats.confidence.copy()
    kind = beats.kind.copy()

    shift_s = np.abs(time_s[own] - before.time_s)
    has_confidence = np.isfinite(listed.confidence).any()
    is_moved = shift_s > (_ROUNDING_S if has_confidence else _OTHER_AIM_S)
    is_relabelled = (beats.label[own] != before.label) | ((kind[own] != "") & (kind[own] != before.kind))
    # What was only rounded gets its exact value back, so that an unedited list changes nothing.
    time_s[own] = np.where(shift_s <= _ROUNDING_S, before.time_s, time_s[own])
    is_rounded = np.abs(confidence[own] - before.confidence) <= _CONFIDENCE_ROUNDING
    confidence[own] = np.where(is_rounded, before.confidence, confidence[own])
    is_added = np.isin(np.arange(len(beats)), np.setdiff1d(counted, own))
    if listed.edits is None:
        confidence[own[is_moved | is_relabelled]] = 1
        confidence[is_added] = 1
    is_confirmed = (before.confidence < TRUSTED) & (confidence[own] >= TRUSTED)
    kind[own] = np.where((kind[own] == "") & (beats.label[own] == "R"), before.kind, kind[own])
    kind[own[is_confirmed & (kind[own] == UNKNOWN)]] = ""

    _warn_if_foreign(listed, found, theirs[shift_s <= _OTHER_AIM_S])
    moves = zip(time_s[own[is_moved]].tolist(), before.time_s[is_moved].tolist(), strict=True)
    edits = [Edit(now_s, "moved", was_s) for now_s, was_s in moves]
    for action, times_s in {
        "added": time_s[is_added],
        "relabelled": time_s[own[is_relabelled & ~(is_confirmed & (before.kind == UNKNOWN))]],
        "confirmed": time_s[own[is_confirmed & ~is_moved]],
        "deleted": np.delete(found.time_s, theirs),
    }.items():
        edits += [Edit(each_s, action) for each_s in times_s.tolist()]
    return Beats(time_s, beats.label, confidence, kind), edits


def _pairs(first_s: np.ndarray, second_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the times, in each row, that are each other's nearest and near enough to be one beat."""
    if not len(first_s) or not len(second_s):
        return np.empty(0, int), np.empty(0, int)
    nearest = _nearest(first_s, second_s)
    is_mutual = _nearest(second_s, first_s)[nearest] == np.arange(len(first_s))
    paired = np.flatnonzero(is_mutual & (np.abs(second_s[nearest] - first_s) <= _SAME_BEAT_S))
    return paired, nearest[paired]


def _nearest(times_s: np.ndarray, among_s: np.ndarray) -> np.ndarray:
    return np.searchsorted((among_s[:-1] + among_s[1:]) / 2, times_s)


def _warn_if_foreign(listed: BeatList, found: Beats, agreeing: np.ndarray) -> None:
    if not len(listed.time_s):
        return
    within = (found.time_s >= listed.time_s[0]) & (found.time_s <= listed.time_s[-1])
    clear = np.flatnonzero(within & (found.confidence >= TRUSTED))
    if len(clear) and (share := np.isin(clear, agreeing).mean()) < _AGREEING:
        warn(
            f"{listed.path} has only {100 * share:.0f} % of the beats that are found in the recording; "
            "check that it is this recording's list"
        )


def _holds(gap: Gap, times_s: np.ndarray) -> bool:
    return bool(((times_s > gap.start_s) & (times_s < gap.end_s)).any())


def _revised(
    quality: Quality, gaps: list[Gap], beat_s: np.ndarray, vouched_s: np.ndarray, deleted_s: np.ndarray
) -> Quality:
    """Time is usable where a person vouches for its beats. A long wait that deleting has left is no pause."""
    count = len(quality.score)
    seconds = np.arange(count)
    edges_s = np.r_[-np.inf, beat_s, np.inf]
    is_long = np.diff(np.clip(edges_s, 0, count)) > LONGEST_WAIT_S
    reason = quality.reason.astype("U16")

    is_vouched = np.isin(edges_s, vouched_s)
    spans = np.flatnonzero((is_vouched[:-1] | is_vouched[1:]) & ~is_long & np.isfinite(np.diff(edges_s)))
    is_present = GapIndex(gaps).missing_s(seconds, seconds + 1) <= 0.5
    reason[touched_seconds(edges_s[spans], edges_s[spans + 1], count) & is_present] = ""

    emptied = np.unique(np.searchsorted(edges_s, deleted_s) - 1)
    emptied = emptied[is_long[emptied]]
    edges_s = np.clip(edges_s, -1, count)
    is_empty = touched_seconds(edges_s[emptied] + 1, edges_s[emptied + 1] - 1, count)
    reason[is_empty & (reason == "")] = NO_HEARTBEAT
    score = np.where(reason == "", np.maximum(quality.score, TRUSTED), np.where(is_empty, 0, quality.score))
    return Quality(score, reason)
