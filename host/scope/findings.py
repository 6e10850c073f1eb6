"""What is found in the newest seconds of the signal: beats, rate and quality, and an array's map."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

from ...model.world.heartbeat import synthesize
from ...support.errors import InputError
from ..analysis import analyze
from ..files import ArraySource, Gap
from ..localisation import Search, locate
from .traces import HISTORY_S, Stream, Traces

#: Seconds at the end of the signal in which a beat is not shown, since it may be only half there.
_UNFINISHED_S = 0.15
#: The age in seconds after which a beat is no longer revised.
_SETTLED_S = 3.0
#: Two analyses that find events this close together have found the same one.
_SAME_EVENT_S = 0.12
#: Two analyses that give one label to different sounds within this many seconds disagree on one beat.
_SAME_BEAT_S = 0.5
#: The quality is the mean of this many seconds.
_QUALITY_S = 3
_MAP_S = 3
_MAP_POINTS = 61


class Beat(NamedTuple):
    time_s: float
    label: str
    doubtful: bool = False


class Heart(NamedTuple):
    """How the heartbeat stands."""

    bpm: float | None = None
    #: From 0 to 1, as in a report; None where nothing has been measured.
    quality: float | None = None
    #: Why the newest seconds are unusable, as `Quality.reason` says it; empty if they are usable.
    reason: str = "too short"
    #: As in summary.json, for the newest seconds of heart sounds; None where there is no rate.
    murmur: dict[str, Any] | None = None


def warm_up() -> None:
    """Load and compile all that the scope will use, which would otherwise hold up its first seconds."""
    heart = synthesize(4, rate=8000)
    for signal, names in ("pcg", ("chest", "ambient")), ("ecg", ("ecg",)):
        stream = Stream(system="", signal=signal, rate=heart.rate, names=names)
        traces = Traces(stream)
        traces.add(heart.stereo if signal == "pcg" else heart.ecg[:, None])
        find_beats(traces, stream, [], [])


def find_beats(
    traces: Traces, stream: Stream, gaps: Sequence[Gap], known: Sequence[Beat]
) -> tuple[list[Beat], Heart]:
    """Analyse the newest seconds as `analyze` does a recording, and bring the `known` beats up to date."""
    assert traces.signal
    first, frames = traces.recent.since(0)
    start_s = first / traces.rate
    end_s = (first + len(frames)) / traces.rate
    moved = [Gap(gap.start_s - start_s, gap.duration_s, gap.cause) for gap in gaps]
    source = ArraySource(frames, traces.rate, stream.names, gaps=moved).select(traces.analysed)
    analysis = analyze(source, signal=traces.signal)

    found = analysis.beats
    # A beat that the window's start cuts was seen whole by an earlier analysis.
    earliest_s = start_s + 1 if first else 0
    fresh = [
        Beat(round(float(time_s), 3), str(label), bool(confidence < 0.5))
        for time_s, label, confidence in zip(
            found.time_s + start_s, found.label, found.confidence, strict=True
        )
        if earliest_s <= time_s < end_s - _UNFINISHED_S
    ]
    settled = [beat for beat in known if end_s - HISTORY_S < beat.time_s < end_s - _SETTLED_S]
    beats = merged(settled, fresh, earliest_s)
    quality = analysis.quality.score[-_QUALITY_S:]
    reasons = analysis.quality.reason[-_QUALITY_S:]
    # A rate is not shown on the strength of beats that have since stopped.
    reason = "" if (reasons == "").any() else str(reasons[-1])
    bpm = None if reason else analysis.heart_rate_bpm
    murmur = analysis.murmur.summary() if bpm and analysis.murmur else None
    return beats, Heart(bpm, round(float(quality.mean()), 2), reason, murmur)


def merged(settled: Sequence[Beat], fresh: Sequence[Beat], earliest_s: float) -> list[Beat]:
    """The `settled` beats and the `fresh` ones, which were sought from `earliest_s` on.

    A settled beat stays where it is, unless the new analysis has put that beat at another sound.
    """

    def is_among(beat: Beat, others: Sequence[Beat]) -> bool:
        return any(abs(beat.time_s - other.time_s) <= _SAME_EVENT_S for other in others)

    def is_displaced(beat: Beat) -> bool:
        if beat.time_s < earliest_s or is_among(beat, fresh):
            return False
        return any(new.label == beat.label and abs(new.time_s - beat.time_s) < _SAME_BEAT_S for new in fresh)

    kept = [beat for beat in settled if not is_displaced(beat)]
    return sorted(kept + [beat for beat in fresh if not is_among(beat, kept)])


def find_map(traces: Traces, search: Search) -> dict[str, Any]:
    """Where the newest seconds' sound comes from, as the page draws it."""
    step_mm = 2 * search.extent_mm / (_MAP_POINTS - 1)
    search = dataclasses.replace(search, step_mm=step_mm)
    first, frames = traces.recent.since(traces.recent.end - round(_MAP_S * traces.rate))
    x_mm, y_mm, _ = search.axes
    view: dict[str, Any] = {
        "time": (first + len(frames)) / traces.rate,
        "seconds": _MAP_S,
        "x": [x_mm[0] - step_mm / 2, x_mm[-1] + step_mm / 2],
        "y": [y_mm[0] - step_mm / 2, y_mm[-1] + step_mm / 2],
        "depth": search.depth_mm,
        "microphones": search.microphones_mm[:, :2].tolist(),
    }
    try:
        located = locate(ArraySource(frames[:, : len(search.microphones_mm)], traces.rate), search)
    except InputError as error:
        return view | {"levels": None, "peaks": [], "leftOut": [], "reason": str(error)}
    level_db = located.whole.level_db
    return view | {
        "levels": None if level_db is None else level_db.max(axis=0).round(1).tolist(),
        "peaks": [peak[:2] for peak in located.whole.peaks],
        "leftOut": located.left_out,
        "reason": located.whole.reason,
    }
