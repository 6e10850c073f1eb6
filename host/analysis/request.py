"""All that a user can ask of an analysis, and the order in which it is done."""

import dataclasses
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...support.errors import InputError, ParameterError
from ...support.parameters import check_real
from ...support.progress import collect_notices, notices, progress, warn
from ...support.times import span
from ..files import BeatList, Gap, Marker, Source, Stated, markers_beside, open_beats, read_markers, reading
from .corrections import all_edits, corrected
from .cutting import cut, rhythm_of
from .listed import analyze_list
from .pipeline import analyze_chosen, check_method
from .result import Analysis, reassemble, scan_of
from .rhythm.settings import ARTEFACT_PERCENT, DEFAULTS, Settings, checked_settings
from .rhythm.stretches import between_markers, windows
from .sounds.description import with_description

#: The latest time, and the longest window, in seconds: beyond any recording's length.
_LATEST_S = 1e8
#: The shortest window, in seconds, which is the least that gives a heart rate.
_SHORTEST_WINDOW_S = 3
#: The seconds by which `end` may lie past the recording's end without a notice.
_SLACK_S = 2


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `heartwire.analyze` that say how to analyse. They are checked at once."""

    rate: float | None = None
    unit: str | None = None
    signal: str = "auto"
    channels: Sequence[str | int] = ()
    gaps: Sequence[Gap] | None = None
    method: str = "auto"
    beats: str | os.PathLike[str] | None = None
    markers: str | os.PathLike[str] | None = None
    start: float | None = None
    end: float | None = None
    window: float | None = None
    step: float | None = None
    bands: Mapping[str, tuple[float, float]] | None = None
    artefact_percent: float = ARTEFACT_PERCENT

    def __post_init__(self) -> None:
        check_method(self.signal, self.method)
        checked_settings(self.bands, self.artefact_percent)
        for name, least in {"start": 0, "end": 0, "window": _SHORTEST_WINDOW_S, "step": 0.1}.items():
            if getattr(self, name) is not None:
                check_real(f"{name}, in seconds,", getattr(self, name), least, _LATEST_S)
        if self.end is not None and self.end <= (self.start or 0):
            raise ParameterError(f"the end, {self.end:g} s, must come after the start, {self.start or 0:g} s")
        if self.step is not None and self.window is None:
            raise ParameterError("--step is the time from one window to the next, so it needs --window")

    @property
    def settings(self) -> Settings:
        return checked_settings(self.bands, self.artefact_percent)

    @property
    def stated(self) -> Stated:
        """What the arguments say of the input. With `beats`, a unit may be that list's."""
        if self.unit and not self.beats:
            return Stated(self.rate, self.unit, is_list=True)
        return Stated(self.rate, self.unit, None if self.signal == "auto" and not self.channels else False)


@collect_notices()
def fulfil(recording: Source | BeatList, request: Request) -> tuple[Analysis, str]:
    """The analysis, and what decided the signal and the channel."""
    settings = request.settings
    listed = None
    signal = request.signal
    if request.beats:
        rate = recording.rate if isinstance(recording, Source) else request.rate
        listed = open_beats(Path(request.beats), rate, request.unit)
        signal = (listed.signal or signal) if signal == "auto" else signal
    markers = _markers(recording, request)

    if isinstance(recording, BeatList):
        analysis = dataclasses.replace(analyze_list(recording, signal, settings), edits=all_edits(recording))
        chosen_by = "content"
    else:
        analysis, choice = analyze_chosen(
            recording, signal=signal, channels=request.channels, gaps=request.gaps, method=request.method
        )
        chosen_by = choice.by
        if settings != DEFAULTS and not listed:
            analysis = reassemble(analysis, scan_of(analysis), analysis.gaps, settings)
    if listed:
        analysis = corrected(analysis, listed, settings)
    if markers is not None:
        analysis.raw.markers = markers
    within = _within(analysis, request)
    if listed or within is not analysis:
        within = with_description(within)
    analysis = _with_stretches(within, request)
    return dataclasses.replace(analysis, notices=tuple(notices(analysis.notices))), chosen_by


def _markers(recording: Source | BeatList, request: Request) -> list[Marker] | None:
    """Those that take the place of the recording's own."""
    path = Path(request.markers) if request.markers else markers_beside(recording.path)
    if path is None:
        return None
    with reading(path):
        return read_markers(path)


def _within(analysis: Analysis, request: Request) -> Analysis:
    if request.start is None and request.end is None:
        return analysis
    name = analysis.raw.path or "the recording"
    start_s = max(request.start or 0, analysis.start_s)
    end_s = min(request.end or math.inf, analysis.duration_s)
    if start_s >= end_s:
        held = f"from {analysis.start_s:g} to {analysis.duration_s:.1f} s"
        raise InputError(f"{name} lasts {held}, so nothing of it lies between --start and --end")
    if (request.end or 0) > analysis.duration_s + _SLACK_S:
        warn(f"{name} ends at {analysis.duration_s:.1f} s, before the {request.end:g} s of --end")
    companion = analysis.companion and cut(analysis.companion, start_s, end_s)
    return dataclasses.replace(cut(analysis, start_s, end_s), companion=companion)


def _with_stretches(analysis: Analysis, request: Request) -> Analysis:
    start_s, end_s = analysis.span_s
    spans = between_markers(analysis.raw.markers, start_s, end_s)
    if request.window:
        sliding = windows(request.window, request.step or request.window, start_s, end_s)
        if not sliding:
            name = analysis.raw.path or "the recording"
            warn(f"{name} has {span(end_s - start_s)} to analyse, which is less than one window")
        spans += sliding
    if not spans:
        return analysis
    rhythm = rhythm_of(analysis)
    stretches = []
    with progress(len(spans), "Measuring", "stretches") as bar:
        for each in spans:
            stretches.append(rhythm.measure(each))
            bar.update()
    return dataclasses.replace(analysis, stretches=tuple(stretches))
