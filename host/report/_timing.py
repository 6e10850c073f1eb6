"""Digital timing diagrams."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...support.errors import ParameterError
from ..plotting import BLUE, GREY, GRID, INK, new_figure

_HIGH = 0.56  # of a row
_WIDTH = 9.0  # inches
_CHARACTER = 0.066  # inches, of a bus label
_BUS = "#e8f1f9"
_SPAN = "#f3f5f8"


def timing_figure(
    traces: Mapping[str, Any],
    *,
    marks: Iterable[tuple[float, float, str]] = (),
    formats: Mapping[str, str] | None = None,
    xlabel: str = "clock cycle",
) -> Any:
    """Draw a digital timing diagram.

    Args:
        traces: One array for each signal, with one element for each cycle. Zeros and ones are drawn as a
            wave, and anything else as a bus with its values written in. A bus may hold strings; None, NaN and
            "" are undefined. A trace named `clk` that never changes is drawn as a clock.
        marks: Labelled spans, each as its first cycle, the cycle after its last, and its label.
        formats: A format for some traces, such as `{"o_data": "{:04X}"}`, which makes them buses. Other
            values are decimal, or hexadecimal in a bus that exceeds 255 and is never negative.
        xlabel: The label of the time axis.

    Returns:
        A Matplotlib figure.

    Raises:
        ParameterError: There is no trace, or no cycle.
    """
    columns = {name: np.asarray(trace).tolist() for name, trace in traces.items()}
    cycles = max(map(len, columns.values()), default=0)
    if not cycles:
        raise ParameterError("a timing diagram needs at least one trace with one cycle")
    marks = list(marks)
    formats = formats or {}
    figure, axes = new_figure(height=0.6 + 0.36 * (len(columns) + bool(marks)), width=_WIDTH)
    inches_per_cycle = (_WIDTH - 0.3 - 0.08 * max(map(len, columns))) / cycles
    for row, (name, values) in enumerate(columns.items()):
        if name == "clk" and len(set(values)) == 1:
            _wave(axes, [1, 0] * cycles, -row, 0.5)
        elif name not in formats and set(values) <= {0, 1}:
            _wave(axes, values, -row, 1)
        else:
            _bus(axes, values, -row, formats.get(name) or _format_for(values), inches_per_cycle)
    bottom = 0.7 - len(columns)
    top = _HIGH + 0.25
    for index, (start, stop, label) in enumerate(marks):
        if index % 2 == 0:
            axes.axvspan(start, stop, color=_SPAN, linewidth=0, zorder=0)
        axes.plot([start, start, stop, stop], [top, top + 0.14, top + 0.14, top], color=GREY, linewidth=0.8)
        axes.text((start + stop) / 2, top + 0.25, label, ha="center", fontsize=8.5, color=INK)
    axes.set(xlim=(0, cycles), ylim=(bottom, top + (0.75 if marks else 0)))
    axes.set_xlabel(xlabel, fontsize=9)
    axes.set_yticks(_HIGH / 2 - np.arange(len(columns)), list(columns), family="monospace")
    axes.locator_params(axis="x", integer=True, steps=[1, 2, 4, 5, 10])
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)
    return figure


def _runs(values: list[Any]) -> tuple[list[int], list[Any]]:
    """The cycles at which the value changes, ending with the last one, and the value between each pair."""
    values = [None if value == "" or value != value else value for value in values]
    starts = [i for i, value in enumerate(values) if i == 0 or value != values[i - 1]]
    return [*starts, len(values)], [values[i] for i in starts]


def _wave(axes: Any, values: list[Any], base: float, step: float) -> None:
    edges, levels = _runs(values)
    x = np.repeat(edges, 2)[1:-1] * step
    y = base + _HIGH * np.repeat(levels, 2)
    axes.fill_between(x, base, y, color=BLUE, alpha=0.1, linewidth=0)
    axes.plot(x, y, color=BLUE, linewidth=1.2, solid_joinstyle="miter")


def _format_for(values: list[Any]) -> str:
    if all(isinstance(value, int) for value in values) and min(values) >= 0 and max(values) > 255:
        digits = len(f"{max(values):X}")
        return f"0x{{:0{digits}X}}"
    return "{:g}" if all(isinstance(value, float) for value in values) else "{}"


def _bus(axes: Any, values: list[Any], base: float, form: str, inches_per_cycle: float) -> None:
    from matplotlib.collections import PolyCollection

    edges, levels = _runs(values)
    middle = base + _HIGH / 2
    top = base + _HIGH
    shapes = []
    for start, stop, value in zip(edges[:-1], edges[1:], levels, strict=True):
        slant = min(0.035 / inches_per_cycle, (stop - start) / 3)
        left = start + slant
        right = stop - slant
        shapes.append(
            [(start, middle), (left, top), (right, top), (stop, middle), (right, base), (left, base)]
        )
        if value is None:
            continue
        label = value if isinstance(value, str) else form.format(value)
        if label and len(label) * _CHARACTER <= (right - left) * inches_per_cycle + 0.03:
            centre = (start + stop) / 2
            axes.text(centre, middle, label, ha="center", va="center_baseline", size=7.5, family="monospace")
    faces = [GRID if value is None else _BUS for value in levels]
    lines = [GREY if value is None else BLUE for value in levels]
    axes.add_collection(PolyCollection(shapes, facecolors=faces, edgecolors=lines, linewidths=0.9))
