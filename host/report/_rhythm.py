"""An ECG's kinds of beats and its episodes, as rhythm.html shows them."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis import EPISODES, KINDS
from ..plotting import extremes
from ._excerpts import clock, span

if TYPE_CHECKING:
    from ..analysis import Analysis, Episode

#: The longest so many episodes of each kind are listed.
_LISTED = 5
#: A strip's length in seconds.
_STRIP_S = 8
#: The size of a strip's drawing, in the units of its SVG.
_WIDTH = 480
_HEIGHT = 84
_MARKS = {"normal": "", "premature": "early", "ventricular": "V", "unknown": "?"}


def describe_rhythm(analysis: "Analysis") -> dict[str, Any] | None:
    """Everything that rhythm.html needs; None unless this is an ECG with a heart rate."""
    if analysis.signal != "ecg" or analysis.heart_rate_bpm is None:
        return None
    episodes = {kind: [each for each in analysis.episodes if each.kind == kind] for kind in EPISODES}
    for found in episodes.values():
        found.sort(key=lambda each: -each.duration_s)
    listed = sorted(each for found in episodes.values() for each in found[:_LISTED])
    return {
        "by_shape": analysis.by_shape,
        "hours": _hours(analysis),
        "strips": [_strip(analysis, *example) for example in _examples(analysis, episodes)],
        "totals": [
            (
                kind.capitalize(),
                EPISODES[kind],
                f"{len(found):,}",
                span(sum(each.duration_s for each in found)).replace(" ", "\u00a0") if found else "–",
            )
            for kind, found in episodes.items()
            if analysis.by_shape or kind != "ventricular run"
        ],
        "listed": [
            (clock(start_s, 1), span(duration_s), kind, "–" if kind == "pause" else f"{bpm:.0f} bpm")
            for start_s, duration_s, kind, bpm in listed
        ],
        "more": len(listed) < len(analysis.episodes),
    }


def _hours(analysis: "Analysis") -> list[list[str]]:
    """For each hour begun, and then for all: its usable time, and the count of each kind."""
    duration_s = analysis.duration_s
    beats = analysis.beats
    usable = analysis.quality.usable

    def row(title: str, start_s: int, end_s: float) -> list[str]:
        kind = beats.kind[slice(*np.searchsorted(beats.time_s, [start_s, end_s]))]
        counts = [
            f"{np.sum(kind == each):,}" if analysis.by_shape or each != "ventricular" else "–"
            for each in KINDS
        ]
        return [title, f"{100 * usable[start_s : math.ceil(end_s)].mean():.0f} %", *counts]

    rows = [
        row(f"{clock(start_s)} to {clock(min(start_s + 3600, duration_s))}", start_s, start_s + 3600)
        for start_s in range(0, math.ceil(duration_s), 3600)
    ]
    return [*rows, row("In all", 0, duration_s + 1)] if len(rows) > 1 else rows


def _examples(analysis: "Analysis", episodes: dict[str, list["Episode"]]) -> list[tuple[str, float]]:
    """Titles and moments. Beats are taken evenly from among their kind, and not for their looks."""
    beats = analysis.beats[analysis.beats.label == "R"]
    # A normal example is taken from among those with the most normal beats around them.
    is_normal = beats.kind == "normal"
    normal_nearby = np.convolve(is_normal, np.ones(9))[4:-4]
    examples = []
    for kind in KINDS:
        chosen = beats.kind == kind
        if kind == "normal":
            chosen &= normal_nearby == normal_nearby[is_normal].max(initial=0)
        count = min(chosen.sum(), 2 if kind in ("premature", "ventricular") else 1)
        for n in range(count):
            time_s = beats.time_s[chosen][(2 * n + 1) * chosen.sum() // (2 * count)]
            examples.append((f"{kind.capitalize()} beat at {clock(time_s, 1)}", time_s))
    for kind, found in episodes.items():
        for start_s, duration_s, _, _ in found[:1]:
            name = kind if kind in ("pause", "ventricular run") else f"{kind} stretch"
            middle_s = start_s + (min(duration_s, _STRIP_S - 3) if kind == name else duration_s) / 2
            examples.append((f"Longest {name}, {span(duration_s)} from {clock(start_s, 1)}", middle_s))
    return examples


def _strip(analysis: "Analysis", title: str, middle_s: float) -> dict[str, Any]:
    """A few seconds as an SVG path, which is empty if there is no signal, and a mark for each R."""
    start_s = max(min(middle_s - _STRIP_S / 2, analysis.duration_s - _STRIP_S), 0)
    source = analysis.raw
    samples = source.read(round(start_s * source.rate), round((start_s + _STRIP_S) * source.rate))[:, 0]
    path = []
    if np.isfinite(samples).any():
        step = max(round(_STRIP_S * source.rate / _WIDTH / 2), 1)
        low, high = extremes(samples, step)
        values = np.where(high - np.nanmedian(samples) > np.nanmedian(samples) - low, high, low)
        heights = _HEIGHT * (np.nanmax(high) - values) / (np.nanmax(high) - np.nanmin(low) or 1)
        pen = "M"
        for index, y in enumerate(heights.tolist()):
            if math.isnan(y):
                pen = "M"
                continue
            x = (index + 0.5) * step / source.rate * _WIDTH / _STRIP_S
            path.append(f"{pen}{x:.1f} {y:.1f}")
            pen = " "
    beats = analysis.beats[slice(*np.searchsorted(analysis.beats.time_s, [start_s, start_s + _STRIP_S]))]
    marks = [
        (round((time_s - start_s) * _WIDTH / _STRIP_S, 1), kind, _MARKS[kind])
        for time_s, kind in zip(beats.time_s.tolist(), beats.kind, strict=True)
        if kind
    ]
    return {"title": title, "path": "".join(path), "marks": marks}
