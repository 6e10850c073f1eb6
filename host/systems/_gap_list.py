"""Gaps as they are found, and the time that they cover together."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from ..files import PATCHED, Gap

#: summary.json lists this many gaps; gaps.csv lists them all.
_LISTED_GAPS = 1000


def covered(spans: Iterable[Sequence[Any]], start: float = 0, stop: float = math.inf) -> float:
    """How much of `start` to `stop` lies in at least one span. A span begins with its own start and stop."""
    total = 0.0
    for first, last, *_ in sorted(spans, key=lambda span: span[0]):
        first = max(first, start)
        last = min(last, stop)
        if last > first:
            total = total + last - first
            start = last
    return total


def gap_summary(gaps: Sequence[Gap]) -> dict[str, Any]:
    """The gaps' part of summary.json."""
    return {
        "gap_count": len(gaps),
        "gap_seconds": round(covered((gap.start_s, gap.end_s) for gap in gaps), 6),
        "gaps": [
            {"start_s": round(gap.start_s, 6), "duration_s": round(gap.duration_s, 6), "cause": gap.cause}
            for gap in gaps[:_LISTED_GAPS]
        ],
    }


class GapList:
    """Spans of frames, each a list of its start, its stop and its cause.

    Unless the `whole` list is wanted, only the recent spans are kept.
    """

    def __init__(self, *, whole: bool = True) -> None:
        self._whole = whole
        self.spans: list[list[Any]] = []
        self._latest: dict[str, list[Any]] = {}
        # What lies before the horizon is added up once, so that a long recording is no slower to show.
        self._horizon = 0
        self._lost_before = 0.0
        #: The spans that end after the horizon, less those that were only patched.
        self.recent: list[list[Any]] = []

    def add(self, start: int, stop: int, cause: str) -> None:
        """List a span, or join it to the last of its cause if they touch."""
        if (latest := self._latest.get(cause)) and latest[0] <= stop and start <= latest[1]:
            latest[:2] = min(latest[0], start), max(latest[1], stop)
            return
        span = self._latest[cause] = [start, stop, cause]
        if self._whole:
            self.spans.append(span)
        if cause != PATCHED:
            self.recent.append(span)

    def lost(self, horizon: int, pending: Iterable[Sequence[Any]]) -> float:
        """The frames in any span, `pending` ones included. No span may later begin before `horizon`."""
        if horizon > self._horizon:
            self._lost_before += covered(self.recent, self._horizon, horizon)
            self._horizon = horizon
            self.recent = [span for span in self.recent if span[1] > horizon]
        return self._lost_before + covered([*self.recent, *pending], self._horizon)
