"""Beats as a file lists them, and the changes that a person has made to them."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..sources.start import Start

#: What a person can do to a beat.
ACTIONS = ("added", "moved", "relabelled", "confirmed", "deleted")
#: The action of an `Edit` that marks a stretch as bad.
BAD = "bad"
#: The labels of the events that follow a beat, and are none themselves.
WAVES = ("T", "S2")
#: With no signal to show a pause, a longer wait for a beat, in seconds, means that beats were lost.
LONGEST_WAIT_S = 3.0
#: The kind of beat that each of WFDB's symbols stands for.
_SYMBOLS = {
    **dict.fromkeys("NLRBejn/", "normal"),
    **dict.fromkeys("AaJS", "premature"),
    **dict.fromkeys("VrEF", "ventricular"),
    **dict.fromkeys("Qf?", "unknown"),
}
#: WFDB's symbols for what is no beat: notes, changes of rhythm or quality, and parts of waves.
_NO_BEATS = set("+~|\"x![]()pu*D=@^s`'")
_KINDS = ("normal", "premature", "ventricular", "unknown")


class Edit(NamedTuple):
    """One change that a person made to the beats.

    Args:
        time_s: Where the beat is now, or was if it is deleted; or where a bad stretch begins.
        action: `added`, `moved`, `relabelled`, `confirmed` (it was doubtful), `deleted`, or `bad`.
        was_s: Where a moved beat was; otherwise None.
        duration_s: The length of a bad stretch; otherwise 0.
    """

    time_s: float
    action: str
    was_s: float | None = None
    duration_s: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False)
class BeatList:
    """Events in order of time, as arrays of one length."""

    path: Path | None
    time_s: np.ndarray
    #: `R`, `T`, `S1` or `S2`; empty for a beat of whichever signal.
    label: np.ndarray
    #: As in `Beats.kind`, or empty.
    kind: np.ndarray
    #: NaN where the file gives none.
    confidence: np.ndarray
    #: True for a beat at which no interval ends, because beats were lost before it.
    follows_loss: np.ndarray
    #: What the file held, such as "intervals in ms".
    form: str
    #: Whether the times are those of a recording. Intervals alone do not say where their first beat lies.
    is_timed: bool = True
    #: The changes that the file records, or None if it is of a form that keeps no such record.
    edits: tuple[Edit, ...] | None = None
    #: The start and the length of each stretch that is marked as bad.
    bad: tuple[tuple[float, float], ...] = ()
    start: Start = None

    @property
    def signal(self) -> str | None:
        """The signal that the labels belong to, if they say."""
        if np.isin(self.label, ("S1", "S2")).any():
            return "pcg"
        return "ecg" if (self.label == "R").any() else None


def label_and_kind(text: str) -> tuple[str, str] | None:
    """What a label such as `S1`, `V` or `R ventricular` says; None if it marks no beat or wave.

    Raises ValueError if it is no label at all.
    """
    first, _, rest = text.partition(" ")
    if first.upper() in ("R", "T", "S1", "S2") and text != "r" and rest in ("", *_KINDS):
        return first.upper(), rest
    if text in _SYMBOLS:
        return "", _SYMBOLS[text]
    if text.lower() in ("", "beat", "peak", "qrs", *_KINDS):
        return "", text.lower() if text.lower() in _KINDS else ""
    if text in _NO_BEATS:
        return None
    raise ValueError(text)


def from_times(
    path: Path | None, time_s: np.ndarray, form: str, labels: list[tuple[str, str]] | None = None
) -> BeatList:
    """Beats of which the file says no more than their `labels`, as `label_and_kind` gives them."""
    label, kind = np.array(labels or [("", "")] * len(time_s), object).reshape(-1, 2).T
    is_beat = ~np.isin(label, WAVES)
    follows_loss = np.zeros(len(time_s), bool)
    follows_loss[is_beat] = np.diff(time_s[is_beat], prepend=-np.inf) > LONGEST_WAIT_S
    return BeatList(
        path=path,
        time_s=time_s,
        label=label.astype("U2"),
        kind=kind,
        confidence=np.full(len(time_s), np.nan),
        follows_loss=follows_loss,
        form=form,
    )
