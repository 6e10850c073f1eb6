"""An analysis cut down to one stretch of its recording. Times still count from the recording's start."""

import dataclasses
import math

import numpy as np

from .detection.beats import LEFT_OUT, Quality
from .findings import COUNTED
from .result import Analysis
from .rhythm.episodes import Episode
from .rhythm.intervals import Intervals
from .rhythm.rate import median_bpm, no_trend, rate_trend
from .rhythm.stretches import Rhythm, Span


def rhythm_of(analysis: Analysis) -> Rhythm:
    beats = analysis.beats[analysis.beats.label == analysis.beat_label]
    settings = analysis.variability.settings
    return Rhythm(beats, analysis.intervals, analysis.quality, settings, by_shape=analysis.by_shape)


def cut(analysis: Analysis, start_s: float, end_s: float) -> Analysis:
    rhythm = rhythm_of(analysis)
    stretch = rhythm.measure(Span("", start_s, end_s))
    within = rhythm.intervals_within(start_s, end_s)
    intervals = analysis.intervals[within]
    seconds = np.arange(len(analysis.quality.score))
    is_inside = (seconds >= math.floor(start_s)) & (seconds < end_s)
    quality = Quality(
        analysis.quality.score * is_inside, np.where(is_inside, analysis.quality.reason, LEFT_OUT)
    )
    median = None
    trend = no_trend(quality)
    if stretch.heart_rate_bpm is not None:
        median = median_bpm(intervals, quality, of_sounds=analysis.signal == "pcg")
        trend = rate_trend(intervals, rhythm.weights(within) > 0, quality)
    parts = (_part(episode, intervals, start_s, end_s) for episode in analysis.episodes)
    # Where the whole has no rate, its reason may also name a wrong channel or sample rate.
    reason = stretch.heart_rate_reason and (analysis.heart_rate_reason or stretch.heart_rate_reason)
    return dataclasses.replace(
        analysis,
        start_s=start_s,
        end_s=end_s,
        heart_rate_bpm=stretch.heart_rate_bpm,
        heart_rate_reason=reason,
        median_bpm=median,
        beats=analysis.beats[slice(*np.searchsorted(analysis.beats.time_s, [start_s, end_s]))],
        intervals=intervals,
        trend=trend,
        quality=quality,
        gaps=tuple(gap for gap in analysis.gaps if gap.end_s > start_s and gap.start_s < end_s),
        variability=stretch.variability,
        episodes=tuple(filter(None, parts)),
        edits=tuple(edit for edit in analysis.edits if start_s - edit.duration_s <= edit.time_s < end_s),
        _whole=analysis,
    )


def _part(episode: Episode, intervals: Intervals, start_s: float, end_s: float) -> Episode | None:
    """What lies of an episode within the stretch. A pause or a run counts only if all of it does."""
    first_s = max(episode.start_s, start_s)
    last_s = min(episode.start_s + episode.duration_s, end_s)
    if last_s - first_s >= episode.duration_s - 1e-9:
        return episode
    if episode.kind in COUNTED or last_s <= first_s:
        return None
    length_s = intervals.length_s[(intervals.time_s > first_s) & (intervals.time_s <= last_s + 1e-9)]
    bpm = float(60 / length_s.mean()) if len(length_s) else episode.bpm
    return Episode(first_s, last_s - first_s, episode.kind, bpm)
