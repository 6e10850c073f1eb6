"""Figures in the product's style. Matplotlib is imported only once one is drawn."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .palette import BLUE, INK

_BLOCK = 1 << 20


def new_figure(
    rows: int = 1, columns: int = 1, height: float | None = None, *, width: float = 9.0, **options: Any
) -> tuple[Any, Any]:
    """Start a Matplotlib figure in the report's style. No text in it is read as mathtext.

    Args:
        rows, columns: The grid of axes.
        height: The height in inches. By default it suits the number of rows.
        width: The width in inches.
        options: Further arguments of `Figure.subplots`.

    Returns:
        The figure and its axes.
    """
    from .style import StyledFigure, style

    with style():
        figure = StyledFigure(figsize=(width, height or 0.9 + 1.9 * rows), layout="constrained")
        return figure, figure.subplots(rows, columns, **options)


def draw_markers(axes: Any, markers: Iterable[tuple[float, str]]) -> None:
    """A dashed line at each marker's time. The report's table gives their names."""
    for time_s, _ in markers:
        axes.axvline(time_s, color=INK, linewidth=0.9, linestyle="--")


def envelope(
    axes: Any,
    signal: Any,
    rate: float | None = None,
    *,
    channel: int = 0,
    start_s: float = 0.0,
    color: str = BLUE,
    label: str | None = None,
    points: int = 1200,
) -> None:
    """Plot a signal of any length against seconds: a short one as a line, a long one as a band.

    Args:
        axes: The Matplotlib axes.
        signal: A one-dimensional array, or a `Source`, which is read in blocks.
        rate: An array's sample rate in hertz.
        channel: Which channel of a source to plot.
        start_s: The time of the first sample.
        color: The colour of the line or band.
        label: Its name in a legend.
        points: The number of steps in a band.
    """
    rate = rate or signal.rate
    length = signal.length if hasattr(signal, "read") else len(signal)
    step = 1 if length <= 3 * points else -(-length // points)
    low, high = extremes(signal, step, channel)
    time = start_s + (np.arange(len(low)) * step + (step - 1) / 2) / rate
    if step == 1:
        axes.plot(time, low, color=color, label=label, linewidth=1.0)
    else:
        axes.fill_between(time, low, high, color=color, label=label, linewidth=0.6)
    axes.set_xlim(start_s, start_s + max(length, 1) / rate)


def extremes(signal: Any, step: int, channel: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest of every `step` samples of an array or a `Source`; NaN if all are missing."""
    is_source = hasattr(signal, "read")
    length = signal.length if is_source else len(signal)
    low, high = np.full((2, -(-length // step)), np.nan)
    for start in range(0, length, _BLOCK):
        stop = min(start + _BLOCK, length)
        block = signal.read(start, stop)[:, channel] if is_source else np.asarray(signal[start:stop], float)
        bins = slice(start // step, (stop - 1) // step + 1)
        edges = np.maximum(np.arange(bins.start, bins.stop) * step - start, 0)
        low[bins] = np.fmin(low[bins], np.fmin.reduceat(block, edges))
        high[bins] = np.fmax(high[bins], np.fmax.reduceat(block, edges))
    return low, high
