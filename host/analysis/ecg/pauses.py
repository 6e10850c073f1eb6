"""Deciding whether the heart paused in a long interval, or the recording lost its beats.

A missing detection proves nothing. A pause must show attached electrodes, and hold no waves but those that
also lie between the beats on either side. Any other long interval becomes unusable time.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...files import Gap, Source
from ..detection.beats import NO_HEARTBEAT, NOISE, POSSIBLE_PAUSE, TRUSTED, Beats, Quality
from ..detection.gaps import bridged
from ..rhythm.episodes import PAUSE_S
from ..rhythm.intervals import NEIGHBOURS, clear_intervals, local_median
from .network import split_bands
from .small_waves import COPY, P_LEAD, SLIDE, WAVE_REACH, likeness, slopes_of
from .template import RATE, REACH, windows

#: The score of a second that is usable only as part of a pause.
_IN_PAUSE = 0.75
#: The score of a second in a long interval that is not shown to be a pause: just too low to be trusted.
_IN_DOUBT = 0.9 * TRUSTED
#: A long interval within this fraction of the median of those about it is a slow heart's, and needs no check.
_STEADY = 0.2
#: The most beats on each side of an interval that it is compared with.
_SIDE_BEATS = 6
#: The most seconds that those beats may span.
_SIDE_S = 15
#: The seconds after a beat in which its T wave ends.
_AFTER_S = 0.6
#: The seconds before a beat in which its complex begins.
_BEFORE_S = 0.15
#: The longest part of an interval, in seconds, that is looked at in one piece.
_PIECE_S = 60
#: The seconds that are read beyond each end of a piece, in which the filters settle.
_MARGIN_S = 1

# The height of the beats is their range in the filtered signal, on the side where they are smaller.
#: The range within a complex's length, in heights, above which a wave is too large to be surely a P wave.
_LARGEST_WAVE = 0.5
#: A wave of this share of a beat that begins or ends the interval is about as large, so may be a beat too.
_AS_LARGE = 0.75
#: The range within a complex's length, in heights, above which a wave is noise.
_NOISE_WAVE = 2.0
#: The most that the level moves in a second, in heights. An overloaded amplifier moves further, and is deaf.
_LARGEST_STEP = 1.0
#: The level is a running median over this many samples (0.4 s), which leaves the beats out.
_LEVEL_SAMPLES = 101
#: The factor by which the hiss may rise or fall. A loose electrode picks up hum, or goes dead.
_HISS_CHANGE = 4
#: Hiss under this many heights counts as this much, so that a noiseless signal can be compared.
_LEAST_HISS = 0.001
#: Where the detector sees no ECG at all, the largest range in a second, in heights. It allows for P waves.
_LARGEST_SWING = 0.4
#: The least range in a second, in heights, that shows P waves or breathing.
_LIVE_SWING = 0.03

#: The seconds of a piece for each wave that is taken from it. A heart at 50 bpm or more supplies them all.
_WAVE_EVERY_S = 1.2
#: The fewest seconds between two such waves.
_WAVES_APART_S = 0.3
#: The `Likeness.difference` above which a wave is unlike anything between two neighbouring beats.
_UNLIKE = 0.55
#: Waves repeat if they differ from each other by less than this share of their difference from that.
_REPEATING = 0.5


class _Stretch(NamedTuple):
    """A part of the lead with a margin at each end, in the lead's own unit."""

    whole: np.ndarray
    #: Without wander, hum and hiss.
    clean: np.ndarray
    #: The samples at which its beats peak.
    peaks: np.ndarray

    @property
    def inner(self) -> slice:
        """All but the margins."""
        return slice(_MARGIN_S * RATE, -_MARGIN_S * RATE)


def settle_pauses(lead: Source, beats: Beats, quality: Quality, gaps: Sequence[Gap]) -> None:
    """Make each pause usable, and any other long wait for a beat unusable, in place. `lead` is at `RATE`."""
    r_waves = beats[beats.label == "R"]
    r_s = r_waves.time_s
    length = np.diff(r_s)
    # The detector finds no heartbeat in a long pause, so that alone does not rule one out.
    otherwise = Quality(quality.score, np.where(quality.reason == NO_HEARTBEAT, "", quality.reason))
    is_long = clear_intervals(r_waves, otherwise, gaps) & (length >= PAUSE_S)
    is_steady = np.abs(length / local_median(length, NEIGHBOURS) - 1) < _STEADY
    # Such seconds were usable only for waves that have since been removed as false.
    is_emptied = _far_from_beats(r_s, len(quality.score)) & quality.usable
    for first in np.flatnonzero(is_long).tolist():
        between = slice(int(r_s[first]) + 1, int(r_s[first + 1]))
        is_emptied[between] = False
        is_usable = quality.reason[between] == ""
        if is_steady[first] and is_usable.all():
            continue
        if doubt := _doubt(lead, r_s[: first + 1], r_s[first + 1 :], is_ecg=bool(is_usable.all())):
            quality.score[between][is_usable] = _IN_DOUBT
            quality.reason[between][is_usable] = doubt
        else:
            quality.score[between][~is_usable] = _IN_PAUSE
            quality.reason[between] = ""
    quality.score[is_emptied] = _IN_DOUBT
    quality.reason[is_emptied] = POSSIBLE_PAUSE


def _far_from_beats(r_s: np.ndarray, seconds: int) -> np.ndarray:
    """The seconds with no beat within `PAUSE_S` of their middle."""
    middle_s = np.arange(seconds) + 0.5
    return np.searchsorted(r_s, middle_s - PAUSE_S) == np.searchsorted(r_s, middle_s + PAUSE_S)


def _doubt(lead: Source, before_s: np.ndarray, after_s: np.ndarray, *, is_ecg: bool) -> str:
    """Why the time between two rows of beats is unusable; empty if it is a pause.

    `is_ecg` says whether the detector took all of it for an ECG.
    """
    before_s = before_s[-_SIDE_BEATS:]
    before_s = before_s[before_s > before_s[-1] - _SIDE_S]
    after_s = after_s[:_SIDE_BEATS]
    after_s = after_s[after_s < after_s[0] + _SIDE_S]
    sides = [_read(lead, beats_s[0], beats_s[-1], beats_s) for beats_s in (before_s, after_s)]
    start_s = before_s[-1] + _AFTER_S
    end_s = after_s[0] - _BEFORE_S
    edges_s = np.linspace(start_s, end_s, math.ceil((end_s - start_s) / _PIECE_S) + 1)
    for piece_start_s, piece_end_s in itertools.pairwise(edges_s):
        piece = _read(lead, piece_start_s, piece_end_s, np.empty(0))
        if doubt := _baseline_doubt(piece, sides, is_ecg=is_ecg):
            return doubt
        if _may_hold_beats(piece, sides):
            return POSSIBLE_PAUSE
    return ""


def _read(lead: Source, start_s: float, end_s: float, beats_s: np.ndarray) -> _Stretch:
    start = round((start_s - _MARGIN_S) * RATE)
    stop = round((end_s + _MARGIN_S) * RATE) + 1
    samples = bridged(lead.read(max(start, 0), min(stop, lead.length))[:, 0])
    whole = np.pad(samples.astype(float), (max(-start, 0), max(stop - lead.length, 0)), "edge")
    scale = np.ptp(whole)
    clean = split_bands(whole).clean * scale if scale else np.zeros(len(whole))
    return _Stretch(whole, clean, np.rint(beats_s * RATE).astype(int) - start)


def _baseline_doubt(piece: _Stretch, sides: Sequence[_Stretch], *, is_ecg: bool) -> str:
    """Why the piece is not the quiet baseline of attached electrodes; empty if it is."""
    before, after = (np.ptp(windows(side.clean, side.peaks, REACH), axis=1) for side in sides)
    height = min(np.median(before), np.median(after))
    floor = _LEAST_HISS * height
    side_hiss = [np.median(_hiss(side.whole)) + floor for side in sides]
    hiss = _hiss(piece.whole[piece.inner]) + floor
    step = _ranges(ndimage.median_filter(piece.whole, _LEVEL_SAMPLES), RATE).max()
    wave = _ranges(piece.clean[piece.inner], 2 * REACH).max()
    if step > _LARGEST_STEP * height or wave > _NOISE_WAVE * height:
        return NOISE
    if hiss.max() > _HISS_CHANGE * max(side_hiss):
        return NOISE
    if wave > _LARGEST_WAVE * height or wave > _AS_LARGE * min(before[-1], after[0]):
        return POSSIBLE_PAUSE
    if np.median(hiss) < min(side_hiss) / _HISS_CHANGE:
        return POSSIBLE_PAUSE
    if is_ecg:
        return ""
    swings = _ranges(piece.clean[piece.inner], RATE)
    is_alive = np.median(hiss) > 2 * floor or np.median(swings) > _LIVE_SWING * height
    return "" if is_alive and swings.max() < _LARGEST_SWING * height else POSSIBLE_PAUSE


def _hiss(samples: np.ndarray) -> np.ndarray:
    """The typical size of the fastest wiggles in each whole second. A median leaves the beats' slopes out."""
    wiggles = np.abs(np.diff(samples, 2))
    return np.median(wiggles[: len(wiggles) // RATE * RATE].reshape(-1, RATE), axis=1)


def _ranges(samples: np.ndarray, length: int) -> np.ndarray:
    """The range of the `length` samples about each."""
    return ndimage.maximum_filter1d(samples, length) - ndimage.minimum_filter1d(samples, length)


def _may_hold_beats(piece: _Stretch, sides: Sequence[_Stretch]) -> bool:
    """Whether the piece's steepest waves copy the beats' complexes, or repeat and are new.

    P waves and fibrillatory waves go on between the beats on either side, and noise does not repeat itself.
    """
    slopes = slopes_of(piece.clean)
    peaks = _steepest(slopes[piece.inner]) + piece.inner.start
    if len(peaks) < 2:
        return False
    steepest = windows(slopes, peaks[:1], WAVE_REACH)[0]
    typical, scatter = _typical_wave(slopes, peaks)
    # A wave differs from a flat line by 1, and a larger difference says nothing more.
    novelty = 1.0
    for side in sides:
        between = _between_complexes(side.peaks)
        if not between:
            continue
        side_slopes = slopes_of(side.clean)
        for wave in steepest, typical:
            correlation = likeness(side_slopes, wave).correlation
            like_complex = np.median(windows(correlation, side.peaks, SLIDE).max(axis=1))
            like_between = np.median([correlation[part].max() for part in between])
            if like_complex > max(COPY, like_between):
                return True
        difference = likeness(side_slopes, typical).difference
        novelty = min(novelty, np.median([difference[part].min() for part in between]))
    return bool(novelty > _UNLIKE and scatter < _REPEATING * novelty)


def _between_complexes(peaks: np.ndarray) -> list[slice]:
    """For each interval between the beats at `peaks`, the samples at which a P wave may peak."""
    parts = [slice(first + 2 * WAVE_REACH, second - P_LEAD) for first, second in itertools.pairwise(peaks)]
    return [part for part in parts if part.stop > part.start]


def _steepest(slopes: np.ndarray) -> np.ndarray:
    """The samples at the middles of the steepest waves, in that order: two, or more in a long piece."""
    energy = ndimage.gaussian_filter1d(slopes**2, WAVE_REACH / 2)
    peaks, _ = signal.find_peaks(energy, distance=_WAVES_APART_S * RATE)
    count = max(2, round(len(slopes) / RATE / _WAVE_EVERY_S))
    return peaks[np.argsort(-energy[peaks])[:count]]


def _typical_wave(slopes: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, float]:
    """Of the waves at `peaks`, the one that is most like the others, and its median difference from them."""
    waves = windows(slopes, peaks, WAVE_REACH)
    scatters = []
    for index, wave in enumerate(waves):
        others = windows(likeness(slopes, wave).difference, np.delete(peaks, index), SLIDE)
        scatters.append(np.median(others.min(axis=1)))
    return waves[np.argmin(scatters)], float(min(scatters))
