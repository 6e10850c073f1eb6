"""The changes that a person made to the beats, as text and as plain values."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...support.times import span
from ..files import BAD, Edit


def describe_edits(edits: Sequence[Edit]) -> str:
    """Such as "beats edited: 2 added, 1 deleted, 12 s marked bad"."""
    counts = Counter(edit.action for edit in edits if edit.action != BAD)
    parts = [f"{count:,} {action}" for action, count in sorted(counts.items())]
    if bad_s := sum(edit.duration_s for edit in edits):
        parts.append(f"{span(bad_s)} marked bad")
    return f"beats edited: {', '.join(parts)}"


def edit_summary(edit: Edit) -> dict[str, Any]:
    was_s = None if edit.was_s is None else round(edit.was_s, 4)
    return edit._replace(
        time_s=round(edit.time_s, 4), was_s=was_s, duration_s=round(edit.duration_s, 4)
    )._asdict()


def edits_by_beat(time_s: np.ndarray, edits: Sequence[Edit]) -> np.ndarray:
    """For each beat, what was done to it, as words with spaces between. In a bad stretch one is `bad`."""
    done = np.full(len(time_s), "", object)
    for edit in edits:
        if edit.action != "deleted":
            # An edited list's times are rounded to a tenth of a millisecond.
            first, end = np.searchsorted(time_s, [edit.time_s - 1e-3, edit.time_s + edit.duration_s + 1e-3])
            done[first:end] = [f"{words} {edit.action}".strip() for words in done[first:end]]
    return done
