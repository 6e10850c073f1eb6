"""The beats as the page's editor takes them: all of the recording's, with the changes made so far."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis import describe_edits, whole_of
from ..files import BAD, edited_name

if TYPE_CHECKING:
    from ..analysis import Analysis

#: The most events that a page holds, about two days' of an ECG. With more, the beats cannot be edited there.
_MOST_EVENTS = 400_000
#: The steps of time in a second, as in beats.csv.
_TICKS = 10_000
#: A bad stretch also takes the intervals of a beat that lies within this many seconds of it.
_BAD_REACH_S = 0.04
#: One letter for each label and kind. beats.js has the same table.
_CODES = {"normal": "N", "premature": "E", "ventricular": "V", "unknown": "Q", "T": "T", "S1": "1", "S2": "2"}


def beat_list(analysis: "Analysis", excerpts: list[dict[str, Any]]) -> dict[str, Any]:
    """Everything that beats.js needs. Of too many beats it gets only those that the `excerpts` show."""
    whole = whole_of(analysis)
    beats = whole.beats
    is_complete = len(beats) <= _MOST_EVENTS
    if not is_complete:
        shown = [(beats.time_s >= part["start"]) & (beats.time_s < part["end"]) for part in excerpts]
        beats = beats[np.logical_or.reduce(shown)][:_MOST_EVENTS]
    own = np.flatnonzero(beats.label == analysis.beat_label)
    is_sure = beats.confidence[own] >= 0.5
    # An interval that is missing between two sure beats was lost, and no edit brings it back.
    is_lost = is_sure[:-1] & is_sure[1:] & ~np.isin(beats.time_s[own[1:]], whole.intervals.time_s)
    # One that a bad stretch has taken does come back, if that is undone.
    bad = [(edit.time_s, edit.time_s + edit.duration_s) for edit in whole.edits if edit.action == BAD]
    for start_s, end_s in bad:
        first, last = np.searchsorted(beats.time_s[own], [start_s - _BAD_REACH_S, end_s + _BAD_REACH_S])
        is_lost[max(first - 1, 0) : last] = False
    path = analysis.raw.path
    return {
        "editable": is_complete,
        "file": edited_name(path),
        "recording": path.name if path else "RECORDING",
        "ticks": _TICKS,
        "steps": np.diff(np.rint(_TICKS * beats.time_s).astype(np.int64), prepend=0).tolist(),
        "codes": "".join(
            _CODES.get(kind or label, "N") for label, kind in zip(beats.label, beats.kind, strict=True)
        ),
        "percent": np.floor(100 * beats.confidence + 1e-6).astype(int).tolist(),
        "lost": own[1:][is_lost].tolist(),
        "edits": [edit[:3] for edit in whole.edits if edit.action != BAD],
        "bad": bad,
        "spread": analysis.variability.settings.artefact_percent / 100,
        "changes": describe_edits(analysis.edits).capitalize() if analysis.edits else "",
    }
