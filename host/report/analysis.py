"""An analysis as the page shows it: text for the template, and bounded data for the scripts to draw."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...support.progress import slow_notice
from ...support.times import clock, span
from ..analysis import MEASURES
from ..files import ArraySource
from ..plotting import extremes
from ._advice import next_steps
from ._averaged import describe_beat, murmur_tile
from ._editing import beat_list
from ._excerpts import excerpts, plain
from ._hours import describe_hours
from ._rhythm import describe_rhythm
from ._stretches import describe_stretches

if TYPE_CHECKING:
    from ..analysis import Analysis

#: No chart gets more points than this, however long the recording.
_POINTS = 2400
_LISTED = 12


def describe(analysis: "Analysis") -> dict[str, Any]:
    """Everything that analysis.html needs."""
    with slow_notice("Drawing the report"):
        parts = excerpts(analysis)
        data = {
            "signal": analysis.signal,
            "beat": analysis.beat_label,
            "duration": analysis.duration_s,
            "unit": analysis.raw.units[0],
            "overview": _overview(analysis),
            "span": (analysis.start_s, analysis.span_s[1] or 1),
            "excerpts": parts,
            "beats": beat_list(analysis, parts),
            "markers": analysis.raw.markers,
            **_over_time(analysis),
            **_variability_charts(analysis),
        }
        beat = describe_beat(analysis)
    reason = analysis.heart_rate_reason or ""
    return {
        "bpm": analysis.heart_rate_bpm,
        "reason": reason[:1].upper() + reason[1:],
        "next_steps": next_steps(analysis),
        "channels": analysis.raw.names,
        "denoising": analysis.denoising,
        "findings": analysis.findings,
        "tiles": _tiles(analysis),
        "variability": variability_rows(analysis),
        "hours": describe_hours(analysis),
        "beat": beat,
        "rhythm": describe_rhythm(analysis),
        "stretches": describe_stretches(analysis),
        "faults": _fault_rows(analysis),
        "fault_totals": _fault_totals(analysis),
        "markers": [(clock(time_s, 1), name) for time_s, name in analysis.raw.markers],
        "data": data,
    }


def _tiles(analysis: "Analysis") -> list[tuple[str, str, str]]:
    summary = analysis.summary()
    variability = analysis.variability
    start_s, end_s = analysis.span_s
    origin = f"at {analysis.raw.rate:,.6g} Hz" if analysis.raw.length else "of listed beats"
    is_whole = analysis.end_s is None
    tiles = [
        ("Length", span(end_s - start_s), origin if is_whole else f"{clock(start_s)} to {clock(end_s)}"),
        (
            "Usable",
            f"{summary['usable_percent']:.0f} %",
            "of the recording" if is_whole else "of that stretch",
        ),
    ]
    if analysis.heart_rate_bpm is not None:
        tiles.append(("Beats", f"{summary['beats']:,}", f"{variability.nn_count:,} normal intervals"))
    if summary["lowest_bpm"] is not None:
        tiles.append(
            (
                "Range",
                f"{summary['lowest_bpm']:.0f}–{summary['highest_bpm']:.0f}",
                "bpm, of the smoothed rate",
            )
        )
    if variability.sdnn_ms is not None:
        tiles.append(("SDNN", f"{variability.sdnn_ms:.0f} ms", f"RMSSD {variability.rmssd_ms:.0f} ms"))
    if analysis.murmur and analysis.heart_rate_bpm is not None:
        tiles.append(murmur_tile(analysis.murmur))
    return tiles


def variability_rows(analysis: "Analysis") -> list[tuple[str, str, str]]:
    withheld = analysis.variability.withheld
    reasons = set(withheld.values())
    if len(withheld) == len(MEASURES) and len(reasons) == 1:
        return [("Every measure", "withheld", reasons.pop())]
    rows = []
    labels_by_reason: dict[str, list[str]] = {}
    for name, (label, unit, digits, meaning) in MEASURES.items():
        value = getattr(analysis.variability, name)
        if value is None:
            labels_by_reason.setdefault(withheld.get(name, ""), []).append(label)
        else:
            shown = f"{value:,.{digits}f}\u00a0{unit}".strip()
            rows.append((label, shown, meaning.format(**analysis.variability.settings.bands)))
    return rows + [(", ".join(labels), "withheld", reason) for reason, labels in labels_by_reason.items()]


def _faults(analysis: "Analysis") -> list[tuple[float, float, str]]:
    """Each gap and each unusable stretch, as its start, length and description."""
    return [(gap.start_s, gap.duration_s, f"gap: {gap.cause}") for gap in analysis.gaps] + [
        (start, min(end, analysis.duration_s) - start, f"unusable: {reason}")
        for start, end, reason in analysis.quality.spans()
    ]


def _fault_rows(analysis: "Analysis") -> list[tuple[str, str, str]]:
    longest = sorted(_faults(analysis), key=lambda fault: -fault[1])[:_LISTED]
    return [(clock(start, 1), span(length), what) for start, length, what in sorted(longest)]


def _fault_totals(analysis: "Analysis") -> list[tuple[str, str, str]]:
    """The totals by cause, where there are too many to list."""
    faults = _faults(analysis)
    if len(faults) <= _LISTED:
        return []
    lengths: dict[str, list[float]] = {}
    for _, length, what in faults:
        lengths.setdefault(what, []).append(length)
    causes = sorted(lengths, key=lambda what: -sum(lengths[what]))[:_LISTED]
    return [(what, f"{len(lengths[what]):,}", span(sum(lengths[what]))) for what in causes]


def _overview(analysis: "Analysis") -> dict[str, Any]:
    """The signal's extremes, or for a list of beats those of the rate."""
    source = analysis.raw.select([0]) if analysis.raw.length else ArraySource(analysis.trend.bpm, 1)
    step = max(1, -(-source.length // _POINTS))
    low, high = extremes(source, step)
    scale = np.fmax.reduce(np.abs([*low, *high]), initial=0) or 1
    return {"step": step / source.rate, "low": plain(low / scale, 4), "high": plain(high / scale, 4)}


def _over_time(analysis: "Analysis") -> dict[str, Any]:
    """The rate, the quality and the gaps, in steps of a whole number of seconds."""
    bpm = analysis.trend.bpm
    quality = analysis.quality
    intervals = analysis.intervals
    step = max(1, -(-len(bpm) // (_POINTS // 3)))
    edges = np.arange(0, len(bpm), step)

    def mean(values: np.ndarray) -> np.ndarray:
        counts = np.add.reduceat(np.isfinite(values).astype(float), edges)
        return np.add.reduceat(np.nan_to_num(values), edges) / np.where(counts, counts, np.nan)

    low, high = extremes(bpm, step)
    # Single intervals are drawn only where there are few of them.
    few = slice(None) if len(intervals) <= _POINTS // 2 else slice(0)
    gap_step = analysis.duration_s / _POINTS or 1
    in_gap = np.zeros(_POINTS, bool)
    for gap in analysis.gaps:
        in_gap[int(gap.start_s / gap_step) : int(gap.end_s / gap_step) + 1] = True
    return {
        "rate": {
            "step": step,
            "mean": plain(mean(bpm), 1),
            "low": plain(low, 1),
            "high": plain(high, 1),
            "times": plain(intervals.time_s[few] - intervals.length_s[few] / 2, 2),
            "beats": plain(intervals.bpm[few], 1),
            "normal": intervals.normal[few].tolist(),
        },
        "quality": {"score": plain(mean(quality.score), 2), "usable": plain(mean(1.0 * quality.usable), 2)},
        "gaps": plain(
            np.flatnonzero(np.diff(in_gap, prepend=False, append=False)).reshape(-1, 2) * gap_step, 3
        ),
    }


def _variability_charts(analysis: "Analysis") -> dict[str, Any]:
    intervals = analysis.intervals
    variability = analysis.variability
    adjacent = np.abs(np.diff(intervals.time_s) - intervals.length_s[1:]) < 1e-6
    pairs = np.flatnonzero(adjacent & intervals.normal[1:] & intervals.normal[:-1])
    pairs = pairs[:: max(1, -(-len(pairs) // _POINTS))]
    return {
        "pairs": plain(1000 * intervals.length_s[pairs[:, None] + np.arange(2)], 1),
        "spectrum": {
            "hertz": plain(variability.frequency_hz, 5),
            "density": plain(variability.density_ms2_per_hz, 3),
            "bands": [
                (band.upper(), low, high) for band, (low, high, _) in variability.settings.bands.items()
            ],
        },
    }
