"""The result of an analysis, and its forms as text."""

import dataclasses
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import InputError
from ..files import Edit, Gap, Source, data_frame
from .detection.beats import KINDS, LEFT_OUT, VENTRICULAR, Beats, Quality
from .detection.scan import Scanned, detector_for
from .edits import describe_edits, edit_summary, edits_by_beat
from .findings import Finding, list_findings, murmur_finding
from .picture import draw
from .rhythm.episodes import Episode, find_episodes, wave_episodes
from .rhythm.intervals import Intervals, find_intervals
from .rhythm.kinds import with_kinds
from .rhythm.rate import Trend, mean_bpm, mean_weights, median_bpm, no_trend, rate_trend, why_no_rate
from .rhythm.settings import DEFAULTS, Settings
from .rhythm.stretches import Stretch
from .rhythm.variability import Variability, measure_variability
from .sounds.averaged import AveragedBeat
from .sounds.murmur import Murmur

#: beats.csv is written this many rows at a time.
_ROWS = 4096
#: The fields that `assemble` works out from the beats.
_OF_THE_BEATS = (
    *("heart_rate_bpm", "heart_rate_reason", "median_bpm", "beats", "intervals", "trend", "quality", "gaps"),
    *("variability", "episodes", "_scanned"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis:
    """Everything found in one recording. Times are seconds from its start.

    `raw` and `cleaned` are read on demand, so they need the source to be open. As a context manager, the
    analysis closes a file that `analyze` opened itself. A notebook shows it as a picture.

    Args:
        signal: "pcg" for heart sounds, or "ecg".
        beat_label: The label that marks a beat in `beats`: `S1` or `R`.
        duration_s: The recording's length.
        heart_rate_bpm: The mean rate, or None. A lone missed or false beat is left out, and for heart sounds
            clearer intervals count for more.
        median_bpm: 60 divided by the median interval, or None.
        heart_rate_reason: Why there is no heart rate; None if there is one.
        beats: Every heart sound, or every R and T wave.
        intervals: The intervals between beats that can be trusted.
        trend: The heart rate over time.
        quality: How usable each second is.
        gaps: The stretches that were missing.
        variability: The measures of heart-rate variability.
        raw: The channels that were used: the chest or the ECG lead, then the ambient one if there is one.
        cleaned: The one channel in which the beats were sought.
        denoising: The method that made `cleaned`, or None if it is the first raw channel as it was.
        episodes: An ECG's pauses, runs, patterns and stretches, in order of time.
        by_shape: Whether the beats' kinds come from their shapes too. Timing alone never makes a beat
            ventricular.
        notices: The warnings that were given while the recording was read and its channel chosen.
        averaged_beat: The typical cycle of the heart sounds, if they have enough clear beats.
        murmur: Whether the heart sounds hold a murmur. None if there is no sound, as from `pulse`.
        companion: The analysis of an ECG that was recorded beside the heart sounds, or of heart sounds
            beside the ECG.
        start_s, end_s: The stretch that was analysed. `end_s` is None if it is the recording's end.
        stretches: The results between each two markers, and then those of each sliding window.
        edits: The changes that a person made to the beats, in order of time.
    """

    signal: str
    beat_label: str
    duration_s: float
    heart_rate_bpm: float | None
    heart_rate_reason: str | None
    beats: Beats
    intervals: Intervals
    trend: Trend
    quality: Quality
    gaps: tuple[Gap, ...]
    variability: Variability
    raw: Source
    cleaned: Source
    denoising: str | None
    episodes: tuple[Episode, ...] = ()
    by_shape: bool = False
    notices: tuple[str, ...] = ()
    median_bpm: float | None = None
    start_s: float = 0.0
    end_s: float | None = None
    stretches: tuple[Stretch, ...] = ()
    edits: tuple[Edit, ...] = ()
    averaged_beat: AveragedBeat | None = None
    murmur: Murmur | None = None
    companion: "Analysis | None" = None
    _opened: Source | None = None
    #: What `assemble` was given, and the analysis of which this is one stretch.
    _scanned: Scanned | None = None
    _whole: "Analysis | None" = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._opened is not None:
            self._opened.close()

    def __repr__(self) -> str:
        return f"<Analysis: {self.headline()}>"

    def _repr_png_(self) -> bytes:
        """The picture that a notebook shows. Once the file is closed, it has the beats but not the signal."""
        try:
            return draw(self.headline(), self.cleaned, self.beats, self.quality, self.trend)
        except (ValueError, OSError, RuntimeError, InputError):
            return draw(self.headline(), None, self.beats, self.quality, self.trend)

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What stands out, such as ventricular beats and pauses, the most notable first."""
        findings = list_findings(self.beats, self.episodes, self.quality)
        if self.murmur and self.murmur.timing and self.averaged_beat:
            return *findings, murmur_finding(self.murmur.timing, *self.averaged_beat.clearest_s)
        return findings

    @property
    def span_s(self) -> tuple[float, float]:
        """The start and the end of the time that was analysed."""
        return self.start_s, self.duration_s if self.end_s is None else self.end_s

    def summary(self) -> dict[str, Any]:
        """The figures as plain values, as in summary.json."""
        rates = self.trend.bpm[np.isfinite(self.trend.bpm)]
        unusable = self.quality.reason[~np.isin(self.quality.reason, ("", LEFT_OUT))]
        reasons, counts = np.unique(unusable, return_counts=True)
        return {
            "findings": [_rounded(finding) for finding in self.findings],
            "notices": list(self.notices),
            "signal": self.signal,
            "channels": list(self.raw.names),
            "duration_s": round(self.duration_s, 6),
            "start_s": round(self.span_s[0], 6),
            "end_s": round(self.span_s[1], 6),
            "denoising": self.denoising,
            "heart_rate_bpm": None if self.heart_rate_bpm is None else round(self.heart_rate_bpm, 2),
            "median_bpm": None if self.median_bpm is None else round(self.median_bpm, 2),
            "heart_rate_reason": self.heart_rate_reason,
            "lowest_bpm": round(float(rates.min()), 2) if len(rates) else None,
            "highest_bpm": round(float(rates.max()), 2) if len(rates) else None,
            "beats": len(self.beats.times(self.beat_label)),
            "usable_percent": round(self._usable_percent(), 1),
            "unusable_s": dict(zip(reasons.tolist(), counts.tolist(), strict=True)),
            "variability": self.variability.summary(),
            **(self._rhythm_summary() if self.signal == "ecg" else {}),
            **self._sound_summary(),
            "edits": [edit_summary(edit) for edit in self.edits],
            "stretches": [stretch.summary() for stretch in self.stretches],
        }

    def headline(self) -> str:
        """The result in one line: the rate, the findings, the usable time and the variability."""
        findings = [f"{finding.text} ({finding.place})" for finding in self.findings]
        if self.murmur and self.murmur.timing:
            findings.append("many murmurs are harmless, and this is no diagnosis")
        if self.edits:
            findings.append(describe_edits(self.edits))
        start_s, end_s = self.span_s
        if self.heart_rate_bpm is None:
            return "; ".join([f"no heart rate: {self.heart_rate_reason}", *findings])
        parts = [
            f"heart rate {self.heart_rate_bpm:.1f} bpm from {len(self.beats.times(self.beat_label)):,} beats",
            *findings,
            f"{self._usable_percent():.0f} % of {_duration_text(end_s - start_s)} usable",
        ]
        if self.variability.sdnn_ms is not None:
            parts.append(f"SDNN {self.variability.sdnn_ms:.0f} ms, RMSSD {self.variability.rmssd_ms:.0f} ms")
        return "; ".join(parts)

    def write_beats(self, path: str | os.PathLike[str]) -> None:
        """Write every event to the CSV file `path`, in the form of beats.csv."""
        beats = self.beats
        intervals = self.intervals
        # The columns interval_ms and normal, by the time of the beat that ends the interval.
        ending = {}
        rows = zip(
            intervals.time_s.tolist(), intervals.length_s.tolist(), intervals.normal.tolist(), strict=True
        )
        for time, length, normal in rows:
            ending[time] = f"{1000 * length:.1f},{normal:d}"
        # Only a list that a person has changed has the column `edit`.
        edit_cells = "," + edits_by_beat(beats.time_s, self.edits) if self.edits else np.full(len(beats), "")
        with Path(path).open("w", encoding="utf-8", newline="") as file:
            file.write(f"time_s,label,confidence,interval_ms,normal,kind{',edit' if self.edits else ''}\n")
            for first in range(0, len(beats), _ROWS):
                part = beats[first : first + _ROWS]
                columns = (
                    column.tolist() for column in (part.time_s, part.label, part.confidence, part.kind)
                )
                edits = edit_cells[first : first + _ROWS].tolist()
                for time, label, confidence, kind, edit in zip(*columns, edits, strict=True):
                    interval = ending.get(time, ",") if label == self.beat_label else ","
                    file.write(f"{time:.4f},{label},{confidence:.2f},{interval},{kind}{edit}\n")

    def to_dataframe(self) -> Any:
        """Every event as a row of a pandas `DataFrame`, with the columns of beats.csv."""
        beats = self.beats
        ends = np.flatnonzero(np.isin(beats.time_s, self.intervals.time_s) & (beats.label == self.beat_label))
        own = np.searchsorted(self.intervals.time_s, beats.time_s[ends])
        interval_ms = np.full(len(beats), np.nan)
        interval_ms[ends] = 1000 * self.intervals.length_s[own]
        normal = np.zeros(len(beats), bool)
        normal[ends] = self.intervals.normal[own]
        columns = {"time_s": beats.time_s, "label": beats.label, "confidence": beats.confidence}
        columns |= {"interval_ms": interval_ms, "normal": normal, "kind": beats.kind}
        return data_frame(columns | {"edit": edits_by_beat(beats.time_s, self.edits)})

    def _rhythm_summary(self) -> dict[str, Any]:
        kinds: dict[str, int | None] = {kind: int(np.sum(self.beats.kind == kind)) for kind in KINDS}
        episodes = [
            {"start_s": round(start, 3), "duration_s": round(length, 3), "kind": kind, "bpm": round(bpm, 1)}
            for start, length, kind, bpm in self.episodes
        ]
        if not self.by_shape:
            kinds[VENTRICULAR] = None
        return {"kinds": kinds, "episodes": episodes}

    def _sound_summary(self) -> dict[str, Any]:
        if self.murmur is None:
            return {}
        beat = self.averaged_beat
        summary = {"murmur": self.murmur.summary(), "averaged_beat": beat.summary() if beat else None}
        return summary | ({"companion": self.companion.summary()} if self.companion else {})

    def _usable_percent(self) -> float:
        usable = self.quality.usable[self.quality.reason != LEFT_OUT]
        return float(100 * usable.mean()) if len(usable) else 0.0


def assemble(
    signal: str,
    scanned: Scanned,
    gaps: Sequence[Gap],
    *,
    duration_s: float,
    raw: Source,
    cleaned: Source,
    denoising: str | None = None,
    by_shape: bool = False,
    run_starts_s: ArrayLike = (),
    settings: Settings = DEFAULTS,
) -> Analysis:
    """Work out the rhythm from beats that a detector or a sensor has found.

    No interval ends at one of `run_starts_s`. The other arguments are fields of `Analysis`.
    """
    detector = detector_for(signal)
    of_sounds = signal == "pcg"
    quality = scanned.quality
    beats, irregular_by_timing = with_kinds(scanned.beats, quality, gaps)
    found = find_intervals(beats, detector.BEAT, quality, gaps, settings.artefact_percent)
    intervals = found[~np.isin(found.time_s, run_starts_s)]
    reason = why_no_rate(intervals, quality, detector.NAME, of_sounds=of_sounds)

    bpm = None
    median = None
    trend = no_trend(quality)
    episodes = [] if scanned.waves_bpm is None else wave_episodes(quality, scanned.waves_bpm)
    if reason is None:
        weights = mean_weights(intervals, beats[beats.label == detector.BEAT], quality, of_sounds=of_sounds)
        bpm = mean_bpm(intervals, weights)
        median = median_bpm(intervals, quality, of_sounds=of_sounds)
        trend = rate_trend(intervals, weights > 0, quality)
        irregular = irregular_by_timing if scanned.irregular is None else scanned.irregular
        episodes += find_episodes(beats, quality, gaps, irregular)
    for start_s, length_s, kind, _ in episodes:
        if kind == "irregular":  # Its intervals say nothing of the nerves that variability is meant to show.
            first, last = np.searchsorted(intervals.time_s, [start_s, start_s + length_s + 1e-6], "right")
            intervals.normal[first:last] = False
    return Analysis(
        signal=signal,
        beat_label=detector.BEAT,
        duration_s=duration_s,
        heart_rate_bpm=bpm,
        heart_rate_reason=reason,
        median_bpm=median,
        beats=beats,
        intervals=intervals,
        trend=trend,
        quality=quality,
        gaps=tuple(gaps),
        variability=measure_variability(intervals, no_rate=reason, settings=settings),
        raw=raw,
        cleaned=cleaned,
        denoising=denoising,
        episodes=tuple(sorted(episodes)),
        by_shape=by_shape,
        _scanned=scanned,
    )


def reassemble(analysis: Analysis, scanned: Scanned, gaps: Sequence[Gap], settings: Settings) -> Analysis:
    """The analysis of the same recording, with its rhythm worked out anew."""
    new = assemble(
        analysis.signal,
        scanned,
        gaps,
        duration_s=analysis.duration_s,
        raw=analysis.raw,
        cleaned=analysis.cleaned,
        settings=settings,
    )
    if new.heart_rate_reason and analysis.heart_rate_reason:
        # The first reason may also name a wrong channel or sample rate.
        new = dataclasses.replace(new, heart_rate_reason=analysis.heart_rate_reason)
    return dataclasses.replace(analysis, **{name: getattr(new, name) for name in _OF_THE_BEATS})


def scan_of(analysis: Analysis) -> Scanned:
    """What the rhythm was worked out from."""
    return analysis._scanned or Scanned(analysis.beats, analysis.quality)


def whole_of(analysis: Analysis) -> Analysis:
    """The analysis of all the recording, if `analysis` is that of one stretch."""
    return analysis._whole or analysis


def _rounded(finding: Finding) -> dict[str, Any]:
    """A finding as summary.json holds it, with its times to the millisecond."""
    fields = finding._asdict()
    return fields | {name: round(fields[name], 3) for name in ("total_s", "start_s", "duration_s")}


def _duration_text(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 7200:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
