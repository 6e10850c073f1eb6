"""The page: a list of blocks, rendered through a template that escapes every piece of text."""

import base64
import io
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...support import progress
from ...support.times import clock
from ._templates import render

if TYPE_CHECKING:
    from ..analysis import Analysis
    from ..files import Marker, Source

#: A drawing with more detail than this is smaller, and quicker to show, as a bitmap.
_LARGEST_SVG = 300_000


class Report:
    """One HTML page that needs no other file and no network. Blocks appear in the order they are added.

    All text is shown as it is given, never read as markup.

    Args:
        title: The page's heading.
        subtitle: A line under it.
    """

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._analysis: dict[str, Any] | None = None
        self._notices: list[str] = []
        self._blocks: list[dict[str, Any]] = []

    def tiles(self, tiles: Mapping[str, object] | Iterable[Sequence[object]]) -> None:
        """Add headline figures. `tiles` is `{label: value}`, or rows of label, value and perhaps note."""
        rows = tiles.items() if isinstance(tiles, Mapping) else tiles
        self._blocks.append({"kind": "tiles", "tiles": [[_shown(cell) for cell in row] for row in rows]})

    def heading(self, text: str) -> None:
        """Start a section, with `text` as its heading."""
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str, *, warning: bool = False) -> None:
        """Add a paragraph of `text`. A `warning` stands out."""
        self._blocks.append({"kind": "warning" if warning else "text", "text": text})

    def notices(self, notices: Iterable[str]) -> None:
        """Add `notices` to the warnings that open the page. Each is shown once."""
        self._notices += notices

    def table(self, header: Sequence[str] | None, rows: Iterable[Sequence[object]]) -> None:
        """Add a table of `rows`, with no header row if `header` is None."""
        cells = [[_shown(cell) for cell in row] for row in rows]
        self._blocks.append({"kind": "table", "header": header, "rows": cells})

    def figure(self, figure: Any, caption: str = "") -> None:
        """Add a Matplotlib `figure`, as it stands at this call, with a `caption` under it."""
        image = io.BytesIO()
        kind = "image/svg+xml"
        figure.savefig(image, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
        if image.tell() > _LARGEST_SVG:
            image = io.BytesIO()
            kind = "image/png"
            figure.savefig(image, format="png", dpi=160, metadata={"Software": None})
        width = round(figure.get_figwidth() * 112)
        source = f"data:{kind};base64,{base64.b64encode(image.getvalue()).decode()}"
        self._blocks.append({"kind": "figure", "source": source, "caption": caption, "width": width})

    def sounds(self, sources: Mapping[str, "Source"]) -> None:
        """Add a player for the first channel of each of `sources`, under its label. All share one gain.

        The page holds the first two minutes of each, at up to 12,000 samples a second.
        """
        from ._sounds import players

        self._blocks.append({"kind": "sounds", **players(sources)})

    def markers(self, markers: Sequence["Marker"]) -> None:
        """Add a section that lists `markers`, unless there are none or the analysis already shows them."""
        if markers and not (self._analysis and self._analysis["markers"]):
            self.heading("Markers")
            self.table(["Time", "Name"], [(clock(time_s, 1), name) for time_s, name in markers])

    def analysis(self, analysis: "Analysis") -> None:
        """Put `analysis` at the top of the page. Its recording must still be open."""
        from .analysis import describe

        self._analysis = describe(analysis)
        self.notices(analysis.notices)

    def rhythm(self, analysis: "Analysis") -> None:
        """Add only the sections on the kinds of beats, pauses and stretches in the `analysis` of an ECG."""
        from ._rhythm import describe_rhythm

        if rhythm := describe_rhythm(analysis):
            self._blocks.append({"kind": "rhythm", "rhythm": rhythm})

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the page to the file `path`, replacing one that exists."""
        page = render(
            "page.html",
            title=self._title,
            subtitle=self._subtitle,
            analysis=self._analysis,
            notices=progress.notices(self._notices),
            blocks=self._blocks,
        )
        # A file's name may hold bytes that are no text in any encoding.
        Path(path).write_text(page, encoding="utf-8", errors="replace")


def _shown(value: object) -> str:
    if value is None or value != value:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}"
    return f"{float(value):,.6g}" if isinstance(value, numbers.Real) else str(value)
