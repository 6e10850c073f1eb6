"""The ECG detector. It looks ahead, and weighs three kinds of evidence.

docs/reference/analysis.md explains them.

1. What a network makes of each wave, and of the few seconds about it.
2. Any wave with the shape and size of the recording's usual complex, however deep in noise.
3. Rhythm, which settles what the first two leave in doubt.
"""

import numpy as np
from scipy import ndimage, signal, special

from ..detection.beats import Beats, Detection, join_beats
from .network import FRAME_RATE, HOP, read, split_bands
from .path import best_path, best_stretches
from .template import RATE, Match, fir, match_usual, waviness, whiten, windows

BEAT = "R"
NAME = "an ECG"
LOWEST_RATE = 100

#: The usual complex is learnt from beats with these log-odds or more.
_CLEAR = 2.0
#: Nats of evidence for each factor of e in the fit of the usual complex, up to this many.
_PER_FIT = 16.0
_MOST_FIT = 6.0
#: A doubtful wave under this share of the clear beats' height is no beat, but perhaps a blocked P wave.
_OF_BEATS = 0.25
#: No rhythm makes a beat of less evidence than this, so a pause stays a pause.
_HOPELESS = -3.0
#: Beyond this likeness to a sine, waves are taken for flutter, by this many nats for each unit.
_WAVY = 0.2
_PER_WAVY = 15.0
#: In nats: the most that one second counts against an ECG and for one, and the cost of a change between them.
_AGAINST = 2.5
_FOR = 10.0
_CHANGE = 10.0
#: A beat is in step if the usual complex fits it this well and its two intervals differ by under this share.
_FITS = 0.2
_IN_STEP = 0.08
#: ... and are within this share of the clear beats' median.
_USUAL_RATE = 0.2
#: A second speaks for an ECG only with a beat of these log-odds within this time.
_GOOD = 1.0
_NEAR_S = 1.6
#: Smoothing over 20 ms, less the mean over 160 ms.
_SMOOTH = signal.windows.gaussian(41, 0.02 * RATE)
_BUMP = (np.pad(_SMOOTH, 20) - np.convolve(_SMOOTH, np.full(41, 1 / 41))) / _SMOOTH.sum()


def detect(samples: np.ndarray) -> Detection:
    """R and T peaks, of either polarity."""
    seconds = -(-len(samples) // RATE)
    if not np.ptp(samples):
        return Detection(join_beats([]), np.zeros(seconds))
    bands = split_bands(samples)
    beat_odds, ecg_odds = read(bands)
    flutter = _PER_WAVY * np.maximum(waviness(bands.clean) - _WAVY, 0)
    flutter = np.interp(np.arange(len(beat_odds)) / FRAME_RATE, np.arange(seconds) + 0.5, flutter)
    ecg_odds = ecg_odds - flutter
    beat_odds = beat_odds - np.clip(-ecg_odds, 0, flutter)
    frames = signal.find_peaks(np.r_[-np.inf, beat_odds, -np.inf], height=_HOPELESS, distance=3)[0] - 1
    peaks = _r_peaks(bands.clean, _centres(beat_odds, frames))
    evidence = beat_odds[frames]
    beats, odds = _choose(peaks, evidence, np.zeros(len(peaks)))

    clear = beats[odds > _CLEAR]
    if len(clear):
        height = np.abs(windows(bands.sharp, peaks, 10)).max(axis=1)
        sizeable = (evidence > 0) | (height > _OF_BEATS * np.median(height[evidence > _CLEAR]))
        peaks = peaks[sizeable]
        evidence = evidence[sizeable]
    if match := match_usual(whiten(bands.clean), clear):
        fitting = signal.find_peaks(np.maximum(match.fit, 0), distance=0.06 * RATE)[0]
        bonus = np.minimum(_PER_FIT * match.fit[fitting], _MOST_FIT)
        peaks = np.r_[peaks, fitting]
        evidence = np.r_[evidence, beat_odds[fitting // HOP] + bonus]
    for _ in range(2):
        beats, odds = _choose(peaks, evidence, _usual_interval(peaks, beats))
    if len(beats) < 2:
        return Detection(join_beats([]), np.zeros(seconds))

    place, fit = _refine(beats, bands.clean, match)
    beats = np.rint(place).astype(int)
    in_step = _in_step(place, fit, clear)
    # Where the network sees no ECG, a wave that merely fits stays doubtful.
    confidence = special.expit(np.where(in_step, odds + 1, np.minimum(odds + 1, 2 * ecg_odds[beats // HOP])))
    r_waves = Beats(place / RATE, np.full(len(beats), "R"), confidence)
    t_waves = _t_waves(bands.clean, beats, confidence)
    score = _score(ecg_odds, r_waves.time_s, odds, in_step, seconds)
    return Detection(join_beats([r_waves, t_waves]), score, bands.clean)


def _centres(beat_odds: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The sample in the middle of the network's answer about each of these frames."""
    weights = special.expit(windows(beat_odds, frames, 2))
    return np.rint((frames + weights @ np.arange(-2, 3) / weights.sum(axis=1) + 0.5) * HOP).astype(int)


def _r_peaks(clean: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The largest deflection within 60 ms of each of these samples."""
    reach = round(0.06 * RATE)
    deflection = np.abs(clean - ndimage.uniform_filter1d(clean, round(0.2 * RATE) + 1))
    return np.clip(peaks + windows(deflection, peaks, reach).argmax(axis=1) - reach, 0, len(clean) - 1)


def _usual_interval(peaks: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """At each peak, nearby beats' median interval in seconds, or 0 if there are too few."""
    if len(beats) < 4:
        return np.zeros(len(peaks))
    usual = _around(np.diff(beats) / RATE, 17)
    return usual[np.clip(np.searchsorted(beats, peaks) - 1, 0, len(usual) - 1)]


def _choose(peaks: np.ndarray, evidence: np.ndarray, usual_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats among `peaks`, in order, and the evidence for each."""
    order = np.argsort(peaks, kind="stable")
    order = order[evidence[order] > _HOPELESS]
    chosen = order[best_path(peaks[order] / RATE, evidence[order], usual_s[order])]
    return peaks[chosen], evidence[chosen]


def _refine(beats: np.ndarray, clean: np.ndarray, match: Match | None) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's place between samples, and its fit. The matched filter times all usual ones alike."""
    place = beats + _vertex(windows(clean, beats, 1))
    if match is None:
        return np.clip(place, 0, len(clean) - 1), np.zeros(len(beats))
    reach = round(0.06 * RATE)
    nearby = windows(match.fit, beats, reach)
    best = beats + nearby.argmax(axis=1) - reach
    fit = nearby.max(axis=1)
    place = np.where(fit > 0.3, best + _vertex(windows(match.size, best, 1)), place)
    return np.clip(place, 0, len(clean) - 1), fit


def _vertex(triples: np.ndarray) -> np.ndarray:
    """Where the parabola through each three samples turns, from the middle one."""
    before, middle, after = triples.T
    bend = 2 * (before - 2 * middle + after)
    return np.clip(np.divide(before - after, bend, out=np.zeros(len(bend)), where=bend != 0), -1, 1)


def _t_waves(clean: np.ndarray, beats: np.ndarray, confidence: np.ndarray) -> Beats:
    """The largest slow bump from 140 ms after each R to 5/8 of the way to the next, or to 500 ms."""
    bump = np.abs(fir(clean, _BUMP))
    crests = np.zeros_like(bump)
    crests[1:-1] = bump[1:-1] * ((bump[1:-1] > bump[:-2]) & (bump[1:-1] >= bump[2:]))
    after = np.arange(round(0.14 * RATE), round(0.5 * RATE))
    room = 0.625 * np.r_[np.diff(beats), beats[-1] - beats[-2]]
    sizes = crests.take(beats[:, None] + after, mode="clip") * (after < room[:, None])
    found = sizes.max(axis=1) > 0.01 * np.ptp(windows(clean, beats, 15), axis=1)
    time_s = (beats + after[sizes.argmax(axis=1)]) / RATE
    return Beats(time_s, np.full(len(beats), "T"), confidence)[found]


def _around(values: np.ndarray, count: int = 11) -> np.ndarray:
    return ndimage.median_filter(values, min(count, len(values)), mode="mirror")


def _in_step(place: np.ndarray, fit: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The beats that fit the usual complex and keep the time of the `clear` ones, as the one before did.

    Noise fits here and there, but seldom so.
    """
    if len(clear) < 2:
        return np.zeros(len(place), bool)
    intervals = np.diff(place)
    even = np.abs(np.diff(intervals)) < _IN_STEP * intervals[1:]
    usual = np.abs(intervals[1:] / np.median(np.diff(clear)) - 1) < _USUAL_RATE
    good = np.r_[False, even & usual, False] & (fit > _FITS)
    return good & np.r_[False, good[:-1]]


def _score(
    ecg_odds: np.ndarray, time_s: np.ndarray, odds: np.ndarray, in_step: np.ndarray, seconds: int
) -> np.ndarray:
    """Each second's score, from what the network and the beats say of it and of its neighbours."""

    def near(times_s: np.ndarray, reach_s: float) -> np.ndarray:
        middle = np.arange(seconds) + 0.5
        return np.searchsorted(times_s, middle + reach_s) > np.searchsorted(times_s, middle - reach_s)

    starts = (np.arange(seconds) * FRAME_RATE).astype(int)
    own = np.add.reduceat(ecg_odds, starts) / np.diff(starts, append=len(ecg_odds))
    evidence = own + _FOR * np.bincount(time_s[in_step].astype(int), minlength=seconds)
    evidence = np.where(near(time_s[odds > _GOOD], _NEAR_S), evidence, np.minimum(evidence, -0.5))
    total = best_stretches(np.clip(evidence, -_AGAINST, _FOR), _CHANGE)
    return special.expit(np.minimum(total, np.maximum(own, 0.5)) / 2) * near(time_s, 2)
