"""What `simulate`, `decode` and `record` give, and how it is put together."""

import contextlib
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ..host.analysis import Analysis, analyze
from ..host.capture import Recording
from ..host.files import Gap, Marker, MovableSource, Source, write_markers
from ..host.report import Report
from ..support.outputs import MARKERS, read_summary, staged_folder, write_summary
from ..support.parameters import counted
from ..support.progress import notices, warn
from .link import add_link_section, add_run_section, link_line, poor_link


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """A recording, and all that was found in it.

    The signal stays on disk and is read on demand: from the output folder, or else from a temporary one
    that lasts as long as the signal does. `close`, or a `with` block, lets go of the files.

    Args:
        system: The system's name; None for a logic analyser's words that make no recording.
        signal: What was received, with full scale at ±1; None where a system sends only beats.
        analysis: Beats, heart rate and variability; None if they were not wanted, or the system has none.
        gaps: The stretches that were lost, filled in or doubtful.
        summary: The figures, as in summary.json.
        folder: The folder of results, if one was asked for.
        headline: The result in a few lines, as the command prints it.
        markers: The moments that were named on the live page, in order of time.
    """

    system: str | None
    signal: Source | None
    analysis: Analysis | None
    gaps: list[Gap]
    summary: dict[str, Any] = field(repr=False)
    folder: Path | None
    headline: str
    markers: list[Marker] = field(default_factory=list)

    @property
    def mismatches(self) -> int | None:
        """The number of differences from the golden model; None unless gateware was simulated."""
        return self.summary.get("model_mismatches")

    def close(self) -> None:
        """Close the signal's files."""
        for source in self.signal, self.analysis and self.analysis.raw:
            if source:
                source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@dataclass(kw_only=True)
class Draft:
    """A result in the making. A system's `measure`, `describe` and `conclude` add to it.

    Args:
        folder: Where the recording's files are, and where further ones go.
        system, signal, gaps, markers, summary, analysis: As in `Result`.
        kind: What the system records: "pcg", "ecg", or None for a signal with no heartbeat.
        played: In a simulation, the channels that were played.
        report: The page, if one is wanted.
        lines: The lines of the headline.
        link_remarks: Remarks for the end of the headline's line about the link.
    """

    folder: Path
    system: str | None = None
    kind: str | None = None
    signal: Source | None = None
    gaps: list[Gap] = field(default_factory=list)
    markers: list[Marker] = field(default_factory=list)
    summary: dict[str, Any] = field(default_factory=dict)
    played: Source | None = None
    analysis: Analysis | None = None
    report: Report | None = None
    lines: list[str] = field(default_factory=list)
    link_remarks: list[str] = field(default_factory=list)

    def find_heart_rate(self, source: Source | None = None, signal: str | None = None) -> None:
        """Analyse `source` as the `signal` "pcg" or "ecg". The defaults are the recording and its `kind`."""
        signal = signal or self.kind
        if signal is None or (source := source or self.signal) is None:
            self.no_heart_rate(f"the {self.system} system does not record a heartbeat")
            return
        self.analysis = analyze(source, signal=signal)
        if self.report:
            self.report.analysis(self.analysis)

    def no_heart_rate(self, reason: str) -> None:
        """Note in the summary that there is no heart rate, with the `reason`."""
        self.summary |= {"heart_rate_bpm": None, "heart_rate_reason": reason}


class Workspace:
    """The folder in which one run works, and the way from there to its `Result`."""

    def __init__(self, output: str | Path | None) -> None:
        self.output = None if output is None else Path(output)
        self._signal: MovableSource | None = None

    @contextlib.contextmanager
    def open(self, *, force: bool, inputs: Sequence[Path], writes: Sequence[str] = ()) -> Iterator[Draft]:
        """Work on a draft. If the block succeeds, its files are written and moved to the output folder."""
        with contextlib.ExitStack() as cleanup:
            folder = self.output or Path(
                cleanup.enter_context(tempfile.TemporaryDirectory(prefix="heartwire-"))
            )
            with staged_folder(folder, force=force, inputs=inputs, writes=writes) as scratch:
                self._draft = Draft(folder=scratch)
                try:
                    yield self._draft
                    self._write(self._draft)
                finally:
                    if self._signal:
                        self._signal.move(folder / "signal.wav")
            self._draft.summary = read_summary(folder)
            if self._signal:
                weakref.finalize(self._signal, cleanup.pop_all().close)

    def take(self, recording: Recording, kind: str | None, markers: Sequence[Marker] = ()) -> None:
        """Put a decoded recording into the draft."""
        draft = self._draft
        if markers:
            # A last silence may have been left out of the recording, and a marker may lie in it.
            end_s = recording.summary["duration_s"]
            draft.markers = [Marker(min(time_s, end_s), name) for time_s, name in markers]
            write_markers(recording.folder / MARKERS, draft.markers)
            draft.summary["markers"] = [marker._asdict() for marker in draft.markers]
            draft.link_remarks.append(counted(len(markers), "marker"))
        if (path := recording.folder / "signal.wav").exists():
            draft.signal = self._signal = MovableSource(path)
        draft.system = recording.system
        draft.kind = kind
        draft.gaps = recording.gaps
        draft.summary |= recording.summary
        if warning := poor_link(draft.summary):
            warn(warning)

    def result(self) -> Result:
        draft = self._draft
        lines = [draft.analysis.headline(), *draft.lines] if draft.analysis else [*draft.lines]
        if draft.system:
            lines.append("; ".join([f"{draft.system}: {link_line(draft.summary)}", *draft.link_remarks]))
        return Result(
            system=draft.system,
            signal=draft.signal,
            analysis=draft.analysis,
            gaps=draft.gaps,
            summary=draft.summary,
            folder=self.output,
            headline="\n".join(lines),
            markers=draft.markers,
        )

    @staticmethod
    def _write(draft: Draft) -> None:
        draft.summary["notices"] = notices(draft.summary.get("notices", []))
        if draft.analysis:
            draft.analysis = replace(draft.analysis, notices=tuple(draft.summary["notices"]))
            draft.analysis.write_beats(draft.folder / "beats.csv")
            draft.summary = draft.analysis.summary() | draft.summary
        write_summary(draft.folder, draft.summary)
        if draft.report:
            draft.report.markers(draft.markers)
            add_link_section(draft.report, draft.summary)
            if draft.played:
                add_run_section(draft.report, draft.summary)
            draft.report.notices(draft.summary["notices"])
            draft.report.write(draft.folder / "report.html")
