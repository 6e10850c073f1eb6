"""Writing what `analyze` has found into a folder."""

import dataclasses
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..support.outputs import BEATS, REPORT, write_summary
from ..support.parameters import check_choice, counted
from ..support.progress import notices, warn
from .analysis import COLUMNS, Analysis, Request
from .files import export, stated_dialect, write_intervals, write_labels, write_rows
from .report import Report

_EXPORTS = ("wav", "wfdb", "edf", "csv", "intervals", "audacity")
_STRETCHES_VERSION = 1


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse any of `analyze_file`'s keyword arguments that is impossible, whatever the recording."""
    for format in options.get("exports", ()):
        check_choice("an export", format, _EXPORTS)
    stated_dialect(options.get("separator"), options.get("decimal"))
    of_files = ("separator", "decimal", "exports", "report", "force")
    Request(**{name: value for name, value in options.items() if name not in of_files})


def write_results(
    analysis: Analysis, folder: Path, origin: Mapping[str, Any], *, exports: Sequence[str], title: str | None
) -> Analysis:
    """`origin` goes into summary.json, and `title` heads the report; with None there is no report.

    Gives the analysis with any notices that the writing has added.
    """
    analysis.write_beats(folder / BEATS)
    if analysis.stretches:
        rows = (stretch.summary() for stretch in analysis.stretches)
        write_rows(folder / "stretches.csv", COLUMNS, rows, _STRETCHES_VERSION)
    for format in dict.fromkeys(exports):
        _export(analysis, folder, format)
    analysis = dataclasses.replace(analysis, notices=tuple(notices()))
    source = analysis.raw
    recording = {
        "rate_hz": source.rate if source.length else None,
        "started": source.start and source.start.isoformat(),
    }
    write_summary(folder, {**analysis.summary(), **origin, **recording})
    if title is not None:
        signal = "Heart sounds" if analysis.signal == "pcg" else "ECG"
        page = Report(title, signal if source.length else "A list of beats")
        page.analysis(analysis)
        page.write(folder / REPORT)
    return analysis


def _export(analysis: Analysis, folder: Path, format: str) -> None:
    beats = analysis.beats
    if format == "intervals":
        intervals = analysis.intervals
        write_intervals(folder / "intervals.txt", intervals.length_s.tolist())
        if breaks := np.count_nonzero(np.diff(intervals.time_s) - intervals.length_s[1:] > 1e-6):
            warn(
                f"intervals.txt runs on across {counted(int(breaks), 'break')} in the beats, which a plain "
                "list cannot show; beats.csv has each interval's time"
            )
    elif format == "audacity":
        write_labels(folder / "labels.txt", beats.time_s.tolist(), beats.label.tolist(), beats.kind)
    elif analysis.raw.length:
        # WAV and CSV both list the beats and the markers, in the same two files.
        marks = (beats.time_s, beats.label.tolist())
        export(analysis.raw, folder, format, marks, kinds=beats.kind.tolist(), force=True)
    else:
        warn(f"{analysis.raw.path} lists beats, so there is no signal to export as {format}")
