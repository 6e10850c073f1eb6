"""A Matplotlib figure that carries the product's style with it and leaves the global settings alone."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogFormatterMathtext, NullFormatter

from .palette import COLORS, GREY, GRID, INK

_SETTINGS: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLORS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.xmargin": 0.01,
    "font.family": ["sans-serif"],
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "font.size": 9,
    "grid.color": GRID,
    "svg.fonttype": "none",
    "svg.hashsalt": "heartwire",
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "xtick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.color": GREY,
    "ytick.labelcolor": INK,
}
#: Characters that XML cannot hold, and that a file's name can.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextlib.contextmanager
def style() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class StyledFigure(Figure):
    """Whatever was added since it was made takes on the style when it is saved."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style():
            for axes in self.axes:
                _restyle(axes)
            for text in self.findobj(Text):
                text.set_parse_math(False)
                text.set_text(_UNPRINTABLE.sub("\ufffd", text.get_text()))
            super().savefig(*arguments, **options)


def _restyle(axes: Any) -> None:
    if title := axes.get_title():
        axes.set_title("")
        axes.set_title(title, loc="left", fontsize=10, fontweight="bold")
    if legend := axes.get_legend():
        legend.get_frame().set(edgecolor="none", alpha=0.85)
        for text in legend.get_texts():
            text.set_fontsize(min(text.get_fontsize(), 9))
    for axis in (axes.xaxis, axes.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(FuncFormatter(_logarithmic_tick))
            axis.set_minor_formatter(NullFormatter())


def _logarithmic_tick(value: float, _: object) -> str:
    if value == 0 or 1e-3 <= abs(value) < 1e6:
        return f"{value:,g}"
    mantissa, exponent = f"{value:e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPT)}"
