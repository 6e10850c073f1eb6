"""A study's page, index.html: its table, sortable and with links, and a plot of any measure."""

from pathlib import Path
from urllib.parse import quote

from ..analysis import MEASURES, WINDOW
from ..report import render
from .table import WHOLE, Study

_ASSETS = Path(__file__).with_name("_assets")
#: The columns that can be plotted, each with its label, its unit and its decimals.
_PLOTTED = {
    "heart_rate_bpm": ("Heart rate", "bpm", 1),
    **{name: measure[:3] for name, measure in MEASURES.items()},
    "usable_percent": ("Usable", "%", 0),
    "beats": ("Beats", "", 0),
    "premature": ("Premature beats", "", 0),
    "ventricular": ("Ventricular beats", "", 0),
}
_DESCRIBING = (
    *("recording", "folder", "name", "stretch", "start_s", "end_s", "started", "started_from"),
    *("error", "reason", "findings", "notices", "edits"),
)


def write_page(path: Path, study: Study, title: str) -> None:
    measures = {
        name: shown for name, shown in _PLOTTED.items() if any(row[name] is not None for row in study.rows)
    }
    measures = measures or {"heart_rate_bpm": _PLOTTED["heart_rate_bpm"]}
    columns = [*_DESCRIBING, *measures]
    links = [row["report"] and quote(row["report"], errors="surrogateescape") for row in study.rows]
    data = {
        "measures": measures,
        "columns": [*columns, "link"],
        "rows": [[*map(row.get, columns), link] for row, link in zip(study.rows, links, strict=True)],
        "whole": WHOLE,
        "window": WINDOW,
        "duration": max(row["end_s"] or 0 for row in study.rows),
    }
    page = render("study.html", _ASSETS, title=title, study=study, data=data)
    # A file's name may hold bytes that are no text in any encoding.
    path.write_text(page, encoding="utf-8", errors="replace")
