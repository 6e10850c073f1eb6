"""How much of a stretch of time is missing, and bridging it."""

from collections.abc import Sequence

import numpy as np

from ...files import PATCHED, Gap

#: A gap shorter than this many seconds can neither hide a beat nor move it much.
HARMLESS_GAP_S = 0.02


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


def bridged(samples: np.ndarray) -> np.ndarray:
    """With each missing stretch replaced by a straight line."""
    known = np.isfinite(samples)
    if known.all():
        return samples
    if not known.any():
        return np.zeros_like(samples)
    return np.interp(np.arange(len(samples)), np.flatnonzero(known), samples[known])
