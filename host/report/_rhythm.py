"""An ECG's kinds of beats and its episodes, as rhythm.html shows them."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.times import clock, span
from ..analysis import COUNTED, EPISODES, KINDS
from ..plotting import extremes
from ._hours import time_of_day

if TYPE_CHECKING:
    from ..analysis import Analysis, Episode

#: The longest so many episodes of each kind are listed.
_LISTED = 5
#: The first so many markers get a strip.
_MARKED = 24
#: A strip's length in seconds.
_STRIP_S = 8
#: The size of a strip's drawing, in the units of its SVG.
_WIDTH = 480
_HEIGHT = 84
_MARKS = {"normal": "", "premature": "E", "ventricular": "V", "unknown": "?"}
#: The episodes that are one interval, and so have no rate.
_SINGLE_INTERVALS = ("pause", "dropped beat")


def describe_rhythm(analysis: "Analysis") -> dict[str, Any] | None:
    """Everything that rhythm.html needs; None unless there is a finding or an ECG's marker to show."""
    has_unusual_beats = any(finding.kind in KINDS for finding in analysis.findings)
    moments = _other_examples(analysis)
    if not (has_unusual_beats or analysis.episodes or moments):
        return None
    longest_first = sorted(analysis.episodes, key=lambda episode: -episode.duration_s)
    by_kind = {kind: [episode for episode in longest_first if episode.kind == kind] for kind in EPISODES}
    by_kind = {kind: found for kind, found in by_kind.items() if found}
    listed = sorted(episode for found in by_kind.values() for episode in found[:_LISTED])
    beat_examples = _beat_examples(analysis) if has_unusual_beats else []
    return {
        "by_shape": analysis.by_shape,
        "counts": _kind_counts(analysis),
        "beat_strips": [_strip(analysis, *example) for example in beat_examples],
        "episode_strips": [_strip(analysis, *_episode_example(found[0])) for found in by_kind.values()],
        "other_strips": [_strip(analysis, *example) for example in moments],
        "has_possible_pause": any(finding.kind == "possible pause" for finding in analysis.findings),
        "totals": [_total_row(kind, found) for kind, found in by_kind.items()],
        "listed": [_episode_row(episode) for episode in listed],
        "more": len(listed) < len(analysis.episodes),
    }


def _total_row(kind: str, episodes: list["Episode"]) -> tuple[str, str, str, str]:
    total = span(sum(episode.duration_s for episode in episodes))
    return kind.capitalize(), EPISODES[kind], f"{len(episodes):,}", total.replace(" ", "\u00a0")


def _episode_row(episode: "Episode") -> tuple[str, str, str, str]:
    has_rate = episode.kind not in _SINGLE_INTERVALS and episode.bpm > 0
    rate = f"{episode.bpm:.0f} bpm" if has_rate else "–"
    return clock(episode.start_s, 1), span(episode.duration_s), episode.kind, rate


def _kind_counts(analysis: "Analysis") -> list[str]:
    kind = analysis.beats.kind
    return [
        f"{np.sum(kind == each):,}" if analysis.by_shape or each != "ventricular" else "–" for each in KINDS
    ]


def _beat_examples(analysis: "Analysis") -> list[tuple[str, float]]:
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
    return examples


def _other_examples(analysis: "Analysis") -> list[tuple[str, float]]:
    """Titles and moments for an ECG's findings that are neither beats nor episodes, and for its markers."""
    if analysis.signal != "ecg" or not analysis.raw.length:
        return []
    shown = {*KINDS, *(episode.kind for episode in analysis.episodes)}
    examples = [
        (
            f"{finding.kind.capitalize()} from {clock(finding.start_s)}",
            finding.start_s + finding.duration_s / 2,
        )
        for finding in analysis.findings
        if finding.kind not in shown
    ]
    first_s, last_s = analysis.span_s
    markers = [marker for marker in analysis.raw.markers if first_s <= marker.time_s <= last_s]
    return examples + [(f"{name} at {clock(time_s, 1)}", time_s) for time_s, name in markers[:_MARKED]]


def _episode_example(longest: "Episode") -> tuple[str, float]:
    """A title and a moment. A pause or a run is shown from its start, and a stretch at its middle."""
    if longest.kind in COUNTED:
        name = longest.kind
        middle_s = longest.start_s + min(longest.duration_s, _STRIP_S - 3) / 2
    else:
        name = f"{longest.kind} stretch"
        middle_s = longest.start_s + longest.duration_s / 2
    return f"Longest {name}, {span(longest.duration_s)} from {clock(longest.start_s, 1)}", middle_s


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
    if shown := time_of_day(analysis, middle_s):
        title += f" ({shown})"
    return {"title": title, "path": "".join(path), "marks": marks}
