"""A switched-capacitor filter's design, laid out as tables and as a report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.design.capacitors import JUDGED_DB, PUBLISHED, CapacitorDesign, HighQBiquad, design_capacitors
from ..model.design.sections import decibels
from ..support.outputs import REPORT, staged_folder, write_summary
from .report import BLUE, GREY, Report, new_figure

_NAMES = ("C1", "C2", "CA", "C4", "C3", "C1'", "C1''", "CB")


class Sheet(NamedTuple):
    title: str
    #: Each table under its heading, with its header as the first row.
    tables: dict[str, list[list[str]]]
    verdict: str


def capacitor_sheet(
    kind: str,
    *,
    family: str | None,
    corner_hz: float | None,
    clock_hz: float,
    output: Path | None,
    report: bool,
    force: bool,
    **options: Any,
) -> Sheet:
    """Design a filter, by default the published one. With an `output`, write summary.json and the report."""
    specification = {
        "kind": kind,
        "family": family or PUBLISHED[kind]["family"],
        "corner_hz": PUBLISHED[kind]["corner_hz"] if corner_hz is None else corner_hz,
        "clock_hz": clock_hz,
        **options,
    }
    design = design_capacitors(**specification)
    title = "{family} {kind}, order {order}, corner {corner_hz:,g} Hz, clock {clock_hz:,g} Hz"
    title = title.format(**specification)
    circuits = ["high-Q" if isinstance(biquad, HighQBiquad) else "low-Q" for biquad in design.units]
    tables = {
        "Circuits": _rows(["Circuit"], [[circuit] for circuit in circuits], ""),
        "Ratios": _rows(_NAMES, design.ratios, ".4f"),
        "Peak gain to each amplifier": _rows(("First", "Second"), design.peaks, ".4f"),
        "After dynamic-range scaling": _rows(_NAMES, design.scaled, ".4f"),
        "Unit capacitors": _rows(_NAMES, design.units, "d"),
    }
    result = {
        "total_units": sum(map(sum, design.units)),
        "half_power_hz": design.half_power_hz(),
        "ideal_half_power_hz": design.half_power_hz(design.ratios),
        "gain_db": design.gain_db(),
        "error_db": design.error_db(),
    }
    verdict = (
        "After rounding: {total_units} units; -3 dB at {half_power_hz:,.1f} Hz "
        "(ideal {ideal_half_power_hz:,.1f}); gain {gain_db:+.2f} dB; "
        "within {error_db:.3f} dB of the ideal shape down to -40 dB"
    ).format(**result)
    sheet = Sheet(title, tables, verdict)
    if output:
        with staged_folder(output, force=force) as folder:
            steps = {
                step: [b._asdict() for b in getattr(design, step)] for step in ("ratios", "scaled", "units")
            }
            write_summary(
                folder, {**specification, **result, "circuits": circuits, "peaks": design.peaks, **steps}
            )
            if report:
                _write_report(folder / REPORT, design, sheet)
    return sheet


def _rows(names: Sequence[str], values: Sequence[Sequence[float | str]], style: str) -> list[list[str]]:
    body = [[str(n), *(format(value, style) for value in row)] for n, row in enumerate(values, 1)]
    return [["Section", *names], *body]


def _write_report(path: Path, design: CapacitorDesign, sheet: Sheet) -> None:
    hz = np.geomspace(design.corner_hz / 20, min(design.corner_hz * 30, design.clock_hz * 0.499), 600)
    ideal = decibels(design.response(hz, design.ratios)) - design.gain_db(design.ratios)
    rounded = decibels(design.response(hz, design.units)) - design.gain_db(design.units)
    figure, (level, error) = new_figure(2, 1, 5, sharex=True)
    level.semilogx(hz, ideal, color=GREY, linewidth=4, alpha=0.5, label="Ideal")
    level.semilogx(hz, rounded, color=BLUE, label="Unit capacitors")
    level.set(ylabel="Gain (dB)", ylim=(-80, 5))
    level.legend()
    error.semilogx(hz, np.where(ideal > -JUDGED_DB, rounded - ideal, np.nan), color=BLUE)
    error.set(xlabel="Frequency (Hz)", ylabel="Error (dB)")
    report = Report("Switched-capacitor filter", sheet.title)
    report.text(sheet.verdict + ".")
    report.figure(figure, "The response after rounding, with ideal amplifiers and switches.")
    for heading, (header, *rows) in sheet.tables.items():
        report.heading(heading)
        report.table(header, rows)
    report.write(path)
