"""The ECG detector. It looks ahead, and weighs three kinds of evidence.

docs/reference/analysis.md explains them.

1. What a network makes of each wave, and of the few seconds about it.
2. Any wave with the shape and size of the recording's template, however deep in noise.
3. Rhythm, which settles what the first two leave in doubt.
"""

import numpy as np
from scipy import ndimage, signal, special

from ..detection.beats import Beats, Detection, join_beats
from ..detection.stretches import best_stretches
from .network import FRAME_RATE, HOP, predict, split_bands
from .path import best_path
from .template import RATE, Match, fir, match_template, waviness, whiten, windows

BEAT = "R"
NAME = "an ECG"
LOWEST_RATE = 100

# Evidence is in log-odds throughout, with natural logarithms.
#: The evidence above which a beat is clear. The template is learnt from clear beats.
_CLEAR = 2.0
#: The evidence that a wave gains for each unit of the template's `Match.fit`, and the most that it can gain.
_EVIDENCE_PER_FIT = 16.0
_MAX_FIT_EVIDENCE = 6.0
#: The least height of a doubtful wave, as a share of the clear beats'. A lower one may be a blocked P wave.
_MIN_RELATIVE_HEIGHT = 0.25
#: The least evidence of a candidate. Rhythm makes no beat of less, so a pause stays a pause.
_MIN_EVIDENCE = -3.0
#: The `waviness` above which waves are taken for flutter.
_FLUTTER_WAVINESS = 0.2
#: The evidence that flutter takes away, for each unit of waviness above `_FLUTTER_WAVINESS`.
_FLUTTER_PENALTY = 15.0
#: The most evidence that one second can give against there being an ECG.
_MAX_AGAINST = 2.5
#: The most evidence that one second can give for there being an ECG.
_MAX_FOR = 10.0
#: The evidence needed for a change between a stretch with an ECG and a stretch without.
_CHANGE_COST = 10.0
#: The least `Match.fit` of a beat that is in step with the rhythm.
_IN_STEP_FIT = 0.2
#: The most that the two intervals of a beat in step differ from each other, as a fraction.
_IN_STEP_CHANGE = 0.08
#: The most that the interval after a beat in step differs from the clear beats' median, as a fraction.
_IN_STEP_DEVIATION = 0.2
#: The `Match.fit` above which the matched filter times a beat better than its peak does.
_TIMING_FIT = 0.3
#: A second counts for an ECG only if a beat with more than `_SUPPORT_EVIDENCE` lies within `_SUPPORT_S`
#: seconds of its middle.
_SUPPORT_EVIDENCE = 1.0
_SUPPORT_S = 1.6
_SMOOTH = signal.windows.gaussian(41, 0.02 * RATE)
#: A filter that brings out T waves: smoothing over 20 ms, less the mean over 160 ms.
_BUMP = (np.pad(_SMOOTH, 20) - np.convolve(_SMOOTH, np.full(41, 1 / 41))) / _SMOOTH.sum()


def detect(samples: np.ndarray) -> Detection:
    """R and T peaks, of either polarity."""
    seconds = -(-len(samples) // RATE)
    if not np.ptp(samples):
        return Detection(join_beats([]), np.zeros(seconds))
    bands = split_bands(samples)
    beat_odds, ecg_odds = predict(bands)
    flutter = _FLUTTER_PENALTY * np.maximum(waviness(bands.clean) - _FLUTTER_WAVINESS, 0)
    flutter = np.interp(np.arange(len(beat_odds)) / FRAME_RATE, np.arange(seconds) + 0.5, flutter)
    ecg_odds = ecg_odds - flutter
    beat_odds = beat_odds - np.clip(-ecg_odds, 0, flutter)
    # The padding lets the first and last frames be peaks.
    padded_odds = np.r_[-np.inf, beat_odds, -np.inf]
    frames = signal.find_peaks(padded_odds, height=_MIN_EVIDENCE, distance=3)[0] - 1
    peaks = _r_peaks(bands.clean, _centres(beat_odds, frames))
    evidence = beat_odds[frames]
    beats, odds = _choose(peaks, evidence, np.zeros(len(peaks)))

    clear = beats[odds > _CLEAR]
    if len(clear):
        height = np.abs(windows(bands.sharp, peaks, 10)).max(axis=1)
        sizeable = (evidence > 0) | (height > _MIN_RELATIVE_HEIGHT * np.median(height[evidence > _CLEAR]))
        peaks = peaks[sizeable]
        evidence = evidence[sizeable]
    match = match_template(whiten(bands.clean), clear)
    if match:
        fitting = signal.find_peaks(np.maximum(match.fit, 0), distance=0.06 * RATE)[0]
        bonus = np.minimum(_EVIDENCE_PER_FIT * match.fit[fitting], _MAX_FIT_EVIDENCE)
        peaks = np.r_[peaks, fitting]
        evidence = np.r_[evidence, beat_odds[fitting // HOP] + bonus]
    # The second round uses the rhythm that the first one found.
    for _ in range(2):
        beats, odds = _choose(peaks, evidence, _usual_interval(peaks, beats))
    if len(beats) < 2:
        return Detection(join_beats([]), np.zeros(seconds))

    place, fit = _refine(beats, bands.clean, match)
    beats = np.rint(place).astype(int)
    in_step = _in_step(place, fit, clear)
    # Where the network sees no ECG, a wave that merely fits stays doubtful.
    capped_odds = np.minimum(odds + 1, 2 * ecg_odds[beats // HOP])
    confidence = special.expit(np.where(in_step, odds + 1, capped_odds))
    r_waves = Beats(place / RATE, np.full(len(beats), "R"), confidence)
    t_waves = _t_waves(bands.clean, beats, confidence)
    score = _score(ecg_odds, r_waves.time_s, odds, in_step, seconds)
    return Detection(join_beats([r_waves, t_waves]), score, bands.clean)


def _centres(beat_odds: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The sample in the middle of the network's answer about each of these frames."""
    weights = special.expit(windows(beat_odds, frames, 2))
    offsets = weights @ np.arange(-2, 3) / weights.sum(axis=1)
    return np.rint((frames + offsets + 0.5) * HOP).astype(int)


def _r_peaks(clean: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The largest deflection within 60 ms of each of these samples."""
    reach = round(0.06 * RATE)
    deflection = np.abs(clean - ndimage.uniform_filter1d(clean, round(0.2 * RATE) + 1))
    offsets = windows(deflection, peaks, reach).argmax(axis=1) - reach
    return np.clip(peaks + offsets, 0, len(clean) - 1)


def _usual_interval(peaks: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """At each peak, nearby beats' median interval in seconds, or 0 if there are too few."""
    if len(beats) < 4:
        return np.zeros(len(peaks))
    usual = ndimage.median_filter(np.diff(beats) / RATE, min(17, len(beats) - 1), mode="mirror")
    return usual[np.clip(np.searchsorted(beats, peaks) - 1, 0, len(usual) - 1)]


def _choose(peaks: np.ndarray, evidence: np.ndarray, usual_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats among `peaks`, in order, and the evidence for each."""
    order = np.argsort(peaks, kind="stable")
    order = order[evidence[order] > _MIN_EVIDENCE]
    chosen = order[best_path(peaks[order] / RATE, evidence[order], usual_s[order])]
    return peaks[chosen], evidence[chosen]


def _refine(beats: np.ndarray, clean: np.ndarray, match: Match | None) -> tuple[np.ndarray, np.ndarray]:
    """Each beat's place between samples, and its fit. The matched filter times those that fit it."""
    place = beats + _vertex(windows(clean, beats, 1))
    if match is None:
        return np.clip(place, 0, len(clean) - 1), np.zeros(len(beats))
    reach = round(0.06 * RATE)
    nearby = windows(match.fit, beats, reach)
    best = beats + nearby.argmax(axis=1) - reach
    fit = nearby.max(axis=1)
    place = np.where(fit > _TIMING_FIT, best + _vertex(windows(match.size, best, 1)), place)
    return np.clip(place, 0, len(clean) - 1), fit


def _vertex(triples: np.ndarray) -> np.ndarray:
    """Where the parabola through each three samples turns, from the middle one."""
    before, middle, after = triples.T
    bend = 2 * (before - 2 * middle + after)
    offset = np.divide(before - after, bend, out=np.zeros(len(bend)), where=bend != 0)
    return np.clip(offset, -1, 1)


def _t_waves(clean: np.ndarray, beats: np.ndarray, confidence: np.ndarray) -> Beats:
    """The largest slow bump from 140 ms after each R to 5/8 of the way to the next, or to 500 ms."""
    bump = np.abs(fir(clean, _BUMP))
    crests = np.zeros_like(bump)
    is_crest = (bump[1:-1] > bump[:-2]) & (bump[1:-1] >= bump[2:])
    crests[1:-1] = bump[1:-1] * is_crest
    after = np.arange(round(0.14 * RATE), round(0.5 * RATE))
    room = 0.625 * np.r_[np.diff(beats), beats[-1] - beats[-2]]
    sizes = crests.take(beats[:, None] + after, mode="clip") * (after < room[:, None])
    found = sizes.max(axis=1) > 0.01 * np.ptp(windows(clean, beats, 15), axis=1)
    time_s = (beats + after[sizes.argmax(axis=1)]) / RATE
    return Beats(time_s, np.full(len(beats), "T"), confidence)[found]


def _in_step(place: np.ndarray, fit: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """The beats that fit the template and keep the time of the `clear` ones, as the one before did.

    Noise fits here and there, but seldom so.
    """
    if len(clear) < 2:
        return np.zeros(len(place), bool)
    intervals = np.diff(place)
    even = np.abs(np.diff(intervals)) < _IN_STEP_CHANGE * intervals[1:]
    usual = np.abs(intervals[1:] / np.median(np.diff(clear)) - 1) < _IN_STEP_DEVIATION
    good = np.r_[False, even & usual, False] & (fit > _IN_STEP_FIT)
    return good & np.r_[False, good[:-1]]


def _score(
    ecg_odds: np.ndarray, time_s: np.ndarray, odds: np.ndarray, in_step: np.ndarray, seconds: int
) -> np.ndarray:
    """Each second's score, from what the network and the beats say of it and of its neighbours."""

    def near(times_s: np.ndarray, reach_s: float) -> np.ndarray:
        middle = np.arange(seconds) + 0.5
        return np.searchsorted(times_s, middle + reach_s) > np.searchsorted(times_s, middle - reach_s)

    starts = (np.arange(seconds) * FRAME_RATE).astype(int)
    mean_odds = np.add.reduceat(ecg_odds, starts) / np.diff(starts, append=len(ecg_odds))
    beats_in_step = np.bincount(time_s[in_step].astype(int), minlength=seconds)
    evidence = mean_odds + _MAX_FOR * beats_in_step
    supported = near(time_s[odds > _SUPPORT_EVIDENCE], _SUPPORT_S)
    evidence = np.where(supported, evidence, np.minimum(evidence, -0.5))
    total = best_stretches(np.clip(evidence, -_MAX_AGAINST, _MAX_FOR), _CHANGE_COST)
    # Good neighbours can make a second usable, but only its own evidence can score it highly.
    total = np.minimum(total, np.maximum(mean_odds, 0.5))
    return np.where(near(time_s, 2), special.expit(total / 2), 0.0)
