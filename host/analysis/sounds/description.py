"""From the heart sounds that were found to what they say: the averaged beat, and any murmur."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..detection.beats import TRUSTED, Quality
from .averaged import AveragedBeat, average
from .bands import band_power, cycle_levels
from .murmur import FEWEST_CYCLES, PRESENT, judge, too_few, unclear
from .passages import choose_cycles, read_passages

if TYPE_CHECKING:
    from ...files import Source
    from ..result import Analysis

#: The median deviation of systole's length, in seconds, above which it is uneven. A heart's is under 0.015.
_UNEVEN_SYSTOLE_S = 0.03
#: The mean quality score at which cycles are believed even if their systoles are uneven.
_CLEAR = 0.75
#: The earliest and the latest that the centre of S1 comes after the R peak, in seconds.
_R_TO_S1_S = (-0.04, 0.2)
#: The least share of the cycles that must start with an R peak, for the times from it to be given.
_LEAST_PAIRED = 0.6
#: The denoisers that can make a murmur or lose one, as docs/validation/murmurs.md shows.
_UNFAITHFUL = ("subtract", "spectral", "wavelet", "issc")


def described_sound(analysis: "Analysis") -> "Source":
    """The channel that is averaged, and in which a murmur is sought."""
    return analysis.raw.select([0]) if analysis.denoising in _UNFAITHFUL else analysis.cleaned


def with_description(analysis: "Analysis") -> "Analysis":
    """The `analysis`, with the averaged beat and the murmur that its beats give if it has their sound."""
    companion = analysis.companion
    if companion is None:
        return _described(analysis)
    return paired(_described(analysis), _described(companion))


def _described(analysis: "Analysis") -> "Analysis":
    if analysis.signal != "pcg" or not analysis.cleaned.length:
        return analysis
    if analysis.heart_rate_bpm is None:
        return dataclasses.replace(analysis, averaged_beat=None, murmur=unclear("no heartbeat was followed"))
    cycles_s = choose_cycles(analysis.beats, analysis.quality, analysis.gaps)
    if len(cycles_s) < FEWEST_CYCLES:
        return dataclasses.replace(analysis, averaged_beat=None, murmur=too_few(len(cycles_s)))
    if _are_doubtful(cycles_s, analysis.quality):
        murmur = unclear("S1 and S2 are faint and unevenly spaced, so they may be another sound's")
        return dataclasses.replace(analysis, averaged_beat=None, murmur=murmur)
    passages = read_passages(described_sound(analysis), cycles_s)
    levels = np.vstack([cycle_levels(band_power(each.samples), each.cycles_s) for each in passages])
    murmur = judge(levels, cycles_s[:, 0], analysis.raw.rate)
    return dataclasses.replace(analysis, averaged_beat=average(passages, levels), murmur=murmur)


def _are_doubtful(cycles_s: np.ndarray, quality: Quality) -> bool:
    """Whether the detector may have followed something else, such as a clock, whose ticks would repeat."""
    systole_s = cycles_s[:, 1] - cycles_s[:, 0]
    scatter_s = np.median(np.abs(systole_s - np.median(systole_s)))
    clarity = quality.score.take(cycles_s[:, 0].astype(int), mode="clip").mean()
    return bool(scatter_s > _UNEVEN_SYSTOLE_S and clarity < _CLEAR)


def paired(analysis: "Analysis", companion: "Analysis") -> "Analysis":
    """The `analysis` with its `companion`. One is of heart sounds, and the other of an ECG beside them."""
    if analysis.signal == "pcg":
        return dataclasses.replace(_timed_by(analysis, companion), companion=companion)
    sounds = _timed_by(companion, analysis)
    return dataclasses.replace(
        analysis, companion=sounds, averaged_beat=sounds.averaged_beat, murmur=sounds.murmur
    )


def _timed_by(sounds: "Analysis", ecg: "Analysis") -> "Analysis":
    """The analysis of `sounds`, with the times from the R peaks of the `ecg`."""
    beat = sounds.averaged_beat
    murmur = sounds.murmur
    r_s = ecg.beats[ecg.beats.confidence >= TRUSTED].times("R")
    if beat is None or murmur is None or not len(r_s):
        return sounds
    if timed := _from_r_peaks(beat, r_s):
        return dataclasses.replace(sounds, averaged_beat=timed)
    _, follows_r = _delays(beat.cycles_s[:, 1], r_s)
    if murmur.heard == PRESENT and follows_r.mean() >= _LEAST_PAIRED:
        reason = "there is a sound like a murmur, but the ECG shows that S1 and S2 were taken for each other"
        return dataclasses.replace(sounds, murmur=unclear(reason, murmur.score))
    return sounds


def _from_r_peaks(beat: AveragedBeat, r_s: np.ndarray) -> AveragedBeat | None:
    first_s, second_s, _ = beat.cycles_s.T
    delay_s, follows_r = _delays(first_s, r_s)
    if follows_r.mean() < _LEAST_PAIRED:
        return None
    r_to_s1_s = float(np.median(delay_s[follows_r]))
    r_to_s2_s = float(np.median((delay_s + second_s - first_s)[follows_r]))
    return dataclasses.replace(beat, r_to_s1_s=r_to_s1_s, r_to_s2_s=r_to_s2_s)


def _delays(sound_s: np.ndarray, r_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sound's time after the R peak before it, and whether that is a time at which S1 may come."""
    earliest_s, latest_s = _R_TO_S1_S
    before = np.maximum(np.searchsorted(r_s, sound_s - earliest_s) - 1, 0)
    delay_s = sound_s - r_s[before]
    return delay_s, (delay_s >= earliest_s) & (delay_s <= latest_s)
