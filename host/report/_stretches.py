"""The results between markers and in sliding windows, as stretches.html shows them."""

from typing import TYPE_CHECKING, Any

from ...support.times import clock, span
from ..analysis import MEASURES, WINDOW

if TYPE_CHECKING:
    from ..analysis import Analysis, Stretch

#: The most stretches between markers that are listed, and the most windows that are drawn.
_LISTED = 50
_DRAWN = 1000
_TABULATED = ("sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2")


def describe_stretches(analysis: "Analysis") -> dict[str, Any] | None:
    """Everything that stretches.html needs; None if there are no stretches."""
    if not analysis.stretches:
        return None
    marked = [stretch for stretch in analysis.stretches if stretch.name != WINDOW]
    windows = [stretch for stretch in analysis.stretches if stretch.name == WINDOW]
    headings = [f"{MEASURES[name].label}, {MEASURES[name].unit}" for name in _TABULATED]
    return {
        "header": ["Stretch", "From", "For", "Usable", "Rate, bpm", *headings],
        "rows": [_row(stretch) for stretch in marked[:_LISTED]],
        "windows": _curves(windows[:: -(-len(windows) // _DRAWN)]) if windows else None,
    }


def _row(stretch: "Stretch") -> list[str]:
    def shown(value: float | None, digits: int) -> str:
        return "–" if value is None else f"{value:,.{digits}f}"

    return [
        stretch.name,
        clock(stretch.start_s),
        span(stretch.end_s - stretch.start_s),
        f"{stretch.usable_percent:.0f} %",
        shown(stretch.heart_rate_bpm, 1),
        *(shown(getattr(stretch.variability, name), MEASURES[name].digits) for name in _TABULATED),
    ]


def _curves(windows: list["Stretch"]) -> dict[str, Any]:
    """Each measure that some window has, at the windows' middles."""
    rows = [window.summary() for window in windows]
    titles = {"heart_rate_bpm": ("Heart rate", "bpm")} | {
        name: measure[:2] for name, measure in MEASURES.items()
    }
    return {
        "length": span(windows[0].end_s - windows[0].start_s),
        "times": [(window.start_s + window.end_s) / 2 for window in windows],
        "curves": [
            {"label": label, "unit": unit, "values": [row[name] for row in rows]}
            for name, (label, unit) in titles.items()
            if any(row[name] is not None for row in rows)
        ],
    }
