"""An analysis as one picture, for a notebook: a few seconds of signal with their beats, and the rate."""

import io
import textwrap
from typing import Any

import numpy as np

from ..files import Source
from ..plotting import AMBER, GREEN, GRID, RED, envelope, new_figure
from .detection.beats import Beats, Quality
from .rhythm.rate import Trend

#: The length of the excerpt, in seconds.
_EXCERPT_S = 8
#: The most characters in a line of the title.
_TITLE_WIDTH = 90
_EVENT_COLORS = {"S1": RED, "R": RED, "S2": GREEN, "T": GREEN}


def draw(title: str, signal: Source | None, beats: Beats, quality: Quality, trend: Trend) -> bytes:
    """The picture as PNG. With no `signal`, the excerpt shows only the beats."""
    figure, (excerpt, rate) = new_figure(2)
    start_s = _clearest_start_s(quality)
    _draw_excerpt(excerpt, signal, beats, start_s)
    excerpt.set_title(textwrap.fill(title, _TITLE_WIDTH))

    rate.plot(trend.time_s, trend.bpm)
    for first_s, end_s, _ in quality.spans():
        rate.axvspan(first_s, end_s, color=GRID, linewidth=0)
    rate.axvspan(start_s, start_s + _EXCERPT_S, color=AMBER, alpha=0.15, linewidth=0)
    rate.set_title("The whole recording: the excerpt above is amber, and unusable time is grey")
    rate.set(xlabel="Time, s", ylabel="Heart rate, bpm", xlim=(0, max(len(quality.score), 1)))

    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=100)
    return png.getvalue()


def _clearest_start_s(quality: Quality) -> int:
    if len(quality.score) <= _EXCERPT_S:
        return 0
    return int(np.argmax(np.convolve(quality.score, np.ones(_EXCERPT_S), "valid")))


def _draw_excerpt(axes: Any, signal: Source | None, beats: Beats, start_s: int) -> None:
    end_s = start_s + _EXCERPT_S
    if signal is not None and signal.length:
        samples = signal.read(round(start_s * signal.rate), round(end_s * signal.rate))
        envelope(axes, samples[:, 0], signal.rate, start_s=start_s)
        axes.set_ylabel(signal.units[0])
        axes.margins(y=0.2)
    else:
        axes.set(xlim=(start_s, end_s), yticks=[])
    shown = beats[(beats.time_s >= start_s) & (beats.time_s < end_s)]
    for time_s, label in zip(shown.time_s, shown.label, strict=True):
        color = _EVENT_COLORS[label]
        axes.axvline(time_s, color=color, linewidth=0.6, ymax=0.9, zorder=0)
        axes.text(
            time_s, 0.99, label, color=color, ha="center", va="top", transform=axes.get_xaxis_transform()
        )
