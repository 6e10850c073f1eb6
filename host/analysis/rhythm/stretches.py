"""The rate and the variability of parts of a recording: between markers, or in sliding windows."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ....support.errors import ParameterError
from ...files import Marker
from ..detection.beats import PREMATURE, VENTRICULAR, Beats, Quality
from .intervals import Intervals
from .measures import MEASURES
from .rate import mean_bpm, mean_weights, why_no_rate
from .settings import Settings
from .variability import Variability, measure_variability

#: The columns of stretches.csv, which study.csv has too.
COLUMNS = (
    *("stretch", "start_s", "end_s", "heart_rate_bpm", "beats", "usable_percent", "premature", "ventricular"),
    *("nn_count", *MEASURES, "reason"),
)
#: The name of each sliding window, and that of the stretch before the first marker.
WINDOW = "window"
_BEFORE = "before the first marker"
#: The most windows in one recording: a day's, five seconds apart.
_MOST_WINDOWS = 20_000
#: The share of a window that may lie past the recording's end. A list's last beat comes a little before it.
_OVERHANG = 0.02
#: A stretch between markers that is shorter than this many seconds holds no interval, and is left out.
_SHORTEST_S = 1.0


class Span(NamedTuple):
    name: str
    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Stretch:
    """The results of one part of a recording, from the intervals that lie wholly within it.

    Args:
        name: That of the marker at which it begins, `before the first marker`, or `window`.
        start_s, end_s: Where it begins and ends.
        heart_rate_bpm, heart_rate_reason, variability: As for `Analysis`.
        beats: The number of its S1 sounds or R waves.
        usable_percent: The share of its seconds that are usable.
        premature, ventricular: The number of its beats of each kind; None where they cannot be told.
    """

    name: str
    start_s: float
    end_s: float
    heart_rate_bpm: float | None
    heart_rate_reason: str | None
    variability: Variability
    beats: int
    usable_percent: float
    premature: int | None
    ventricular: int | None

    def summary(self) -> dict[str, Any]:
        """The figures as plain values, as in a row of stretches.csv."""
        variability = self.variability.summary()
        return {
            "stretch": self.name,
            "start_s": round(self.start_s, 3),
            "end_s": round(self.end_s, 3),
            "heart_rate_bpm": None if self.heart_rate_bpm is None else round(self.heart_rate_bpm, 2),
            "beats": self.beats,
            "usable_percent": round(self.usable_percent, 1),
            "premature": self.premature,
            "ventricular": self.ventricular,
            **{name: variability[name] for name in ("nn_count", *MEASURES)},
            "reason": self.variability.withheld.get("sdnn_ms"),
        }


class Rhythm:
    """A recording's beats and intervals, of which any part can be measured in time that fits its length.

    Which intervals are normal is settled over the whole recording, so parts that overlap agree.
    """

    def __init__(
        self, beats: Beats, intervals: Intervals, quality: Quality, settings: Settings, *, by_shape: bool
    ) -> None:
        """`beats` are the R waves or the S1 sounds."""
        self._beats = beats
        self._intervals = intervals
        self._quality = quality
        self._settings = settings
        self._by_shape = by_shape
        self._of_sounds = bool((beats.label == "S1").any())
        self._begin_s = intervals.time_s - intervals.length_s
        self._weights = np.empty(0)
        if len(intervals):
            self._weights = mean_weights(intervals, beats, quality, of_sounds=self._of_sounds)

    def intervals_within(self, start_s: float, end_s: float) -> slice:
        first = int(np.searchsorted(self._begin_s, start_s - 1e-9))
        return slice(first, max(first, int(np.searchsorted(self._intervals.time_s, end_s, "right"))))

    def weights(self, within: slice) -> np.ndarray:
        """How much each of these intervals counts towards their mean rate."""
        weights = self._weights[within]
        return weights if weights.any() else np.ones(len(weights))

    def measure(self, span: Span) -> Stretch:
        within = self.intervals_within(span.start_s, span.end_s)
        intervals = self._intervals[within]
        seconds = slice(math.floor(span.start_s), math.ceil(span.end_s))
        quality = Quality(self._quality.score[seconds], self._quality.reason[seconds])
        name = "heart sounds" if self._of_sounds else "an ECG"
        reason = why_no_rate(intervals, quality, name, of_sounds=self._of_sounds)
        kind = self._beats.kind[slice(*np.searchsorted(self._beats.time_s, [span.start_s, span.end_s]))]
        return Stretch(
            name=span.name,
            start_s=span.start_s,
            end_s=span.end_s,
            heart_rate_bpm=None if reason else mean_bpm(intervals, self.weights(within)),
            heart_rate_reason=reason,
            variability=measure_variability(intervals, no_rate=reason, settings=self._settings),
            beats=len(kind),
            usable_percent=float(100 * quality.usable.mean()) if len(quality.score) else 0.0,
            premature=None if self._of_sounds else int(np.sum(kind == PREMATURE)),
            ventricular=int(np.sum(kind == VENTRICULAR)) if self._by_shape else None,
        )


def between_markers(markers: Sequence[Marker], start_s: float, end_s: float) -> list[Span]:
    """From each marker to the next, as far as that lies between `start_s` and `end_s`."""
    if not markers:
        return []
    edges = [Marker(0, _BEFORE), *markers, Marker(end_s, "")]
    spans = (
        Span(first.name, max(first.time_s, start_s), min(second.time_s, end_s))
        for first, second in itertools.pairwise(edges)
    )
    return [span for span in spans if span.end_s - span.start_s >= _SHORTEST_S]


def windows(length_s: float, step_s: float, start_s: float, end_s: float) -> list[Span]:
    """Every whole window from `start_s` to `end_s`."""
    count = math.floor((end_s - start_s - (1 - _OVERHANG) * length_s) / step_s + 1e-9) + 1
    if count > _MOST_WINDOWS:
        raise ParameterError(
            f"that makes {count:,} windows, and the most is {_MOST_WINDOWS:,}; take a longer --step"
        )
    starts_s = (start_s + index * step_s for index in range(count))
    return [Span(WINDOW, first_s, min(first_s + length_s, end_s)) for first_s in starts_s]
