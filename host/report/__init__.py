"""Self-contained HTML reports, and the plots that go into them."""

from ..plotting import (
    AMBER,
    BLUE,
    COLORS,
    GREEN,
    GREY,
    GRID,
    INK,
    PURPLE,
    RED,
    draw_markers,
    envelope,
    new_figure,
)
from ._page import Report
from ._templates import render
from ._timing import timing_figure

# The other names above are shared with Heartwire's other packages, and no part of the public API.
__all__ = [
    "AMBER",
    "BLUE",
    "COLORS",
    "GREEN",
    "GREY",
    "GRID",
    "INK",
    "PURPLE",
    "RED",
    "Report",
    "envelope",
    "new_figure",
    "timing_figure",
]
