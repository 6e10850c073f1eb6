"""A second look at an ECG's beats, beside the recording's template: their kinds, false ones, and noise."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..detection.beats import NORMAL, PREMATURE, TRUSTED, UNKNOWN, VENTRICULAR, Beats, Detection
from ..rhythm.network import FEWEST, Odds, judge
from .beat_features import Shapes, Template, measure
from .small_waves import shrunken_beats
from .template import RATE

# All odds are log-odds from `judge`.
#: The odds above which a detection is taken for false, and removed.
_FALSE = 1.5
#: Removing false beats changes their neighbours' intervals, so the rest are judged again, at most this often.
_ROUNDS = 3
#: The odds above which a beat is ventricular.
_VENTRICULAR = -1.0
#: The odds above which a beat that is not ventricular is premature.
_PREMATURE = -0.75
#: No beat is on time in an irregular rhythm, so this share of its odds counts against a premature beat.
_IRREGULAR_AGAINST = 0.5
#: A premature beat's interval is under this share of the block's `_LONG_PERCENTILE`, whatever its odds.
_EARLY = 0.95
_LONG_PERCENTILE = 90
#: The odds above which a rhythm counts as irregular.
_IRREGULAR = -0.3
#: The odds of being ventricular or false above which a beat is not called normal.
_IN_DOUBT = -1.75
#: The mean odds of noise, over `_NOISE_BEATS` beats, above which they cannot be read.
_NOISY = 0.0
_NOISE_BEATS = 5
#: The confidence of a beat in noise, and the score of its second: just too low to be trusted.
IN_NOISE = 0.9 * TRUSTED
#: A complex within this many seconds of an end of the signal is not whole.
_EDGE_S = 0.1


class Review(NamedTuple):
    """What `review` makes of one block."""

    #: The beats with their kinds, less the false ones.
    beats: Beats
    #: For each second, whether it is too noisy to read.
    noisy: np.ndarray
    #: For each second, the log-odds of an irregular rhythm; 0 where nothing is known.
    irregular: np.ndarray
    #: The template for the next block.
    template: Template | None


def review(found: Detection, earlier: Template | None) -> Review:
    """Judge the beats of the usable seconds. Too few to make a template are left with no kind."""
    assert found.clean is not None
    beats = found.beats
    seconds = len(found.score)
    usable = (found.score >= TRUSTED).take(beats.time_s.astype(int), mode="clip")
    at = np.flatnonzero((beats.label == "R") & usable)
    if len(at) < FEWEST:
        return Review(beats, np.zeros(seconds, bool), np.zeros(seconds), earlier)

    shapes, odds = _judged(found.clean, beats[at], earlier)
    # Noise is judged before its false beats go, since they are the best sign of it.
    is_noisy = ndimage.uniform_filter1d(odds.noisy, _NOISE_BEATS, mode="nearest") > _NOISY
    noisy = _by_second(beats.time_s[at], is_noisy, seconds)
    judged = at
    removed = np.zeros(len(beats), bool)
    for _ in range(_ROUNDS):
        false = odds.false > _FALSE
        if not false.any() or np.sum(~false) < FEWEST:
            break
        removed[at[false]] = True
        at = at[~false]
        shapes, odds = _judged(found.clean, beats[at], earlier)
    restored = judged[
        shrunken_beats(found.clean, beats.time_s[judged], removed[judged], shapes.template.wave)
    ]
    removed[restored] = False

    kind = beats.kind.copy()
    kind[restored] = UNKNOWN
    kind[at] = _kinds(odds, shapes.in_run, beats.time_s[at], len(found.clean) / RATE)
    in_noise = noisy.take(beats.time_s.astype(int), mode="clip")
    confidence = np.where(in_noise, np.minimum(beats.confidence, IN_NOISE), beats.confidence)
    # A ventricular run has no P waves, which is no sign of fibrillation there.
    irregular = np.where(shapes.in_run, -np.abs(odds.irregular), odds.irregular - _IRREGULAR)
    irregular = _by_second(beats.time_s[at], irregular, seconds)
    # A T wave goes with the R before it.
    own_r = np.maximum.accumulate(np.where(beats.label == "R", np.arange(len(beats)), 0))
    revised = dataclasses.replace(beats, kind=kind, confidence=confidence)[~removed[own_r]]
    return Review(revised, noisy & (found.score >= TRUSTED), irregular, shapes.template)


def _judged(clean: np.ndarray, r_waves: Beats, earlier: Template | None) -> tuple[Shapes, Odds]:
    shapes = measure(clean, r_waves.time_s, r_waves.confidence, earlier)
    return shapes, judge(r_waves.time_s, shapes.features)


def _kinds(odds: Odds, in_run: np.ndarray, time_s: np.ndarray, duration_s: float) -> np.ndarray:
    is_cut_off = (time_s < _EDGE_S) | (time_s > duration_s - _EDGE_S)
    premature = odds.premature - _IRREGULAR_AGAINST * np.maximum(odds.irregular, 0)
    intervals = np.diff(time_s)
    is_early = np.r_[False, intervals < _EARLY * np.percentile(intervals, _LONG_PERCENTILE)]
    choices = [
        (is_cut_off, UNKNOWN),
        (in_run, VENTRICULAR),
        ((odds.ventricular > _VENTRICULAR) & (odds.ventricular > odds.premature), VENTRICULAR),
        (is_early & (premature > _PREMATURE), PREMATURE),
        (np.maximum(odds.ventricular, odds.false) > _IN_DOUBT, UNKNOWN),
    ]
    conditions, kinds = zip(*choices, strict=True)
    return np.select(conditions, kinds, NORMAL)


def _by_second(time_s: np.ndarray, values: np.ndarray, seconds: int) -> np.ndarray:
    """For each second, the value of the beat that is nearest to its middle."""
    return values[np.searchsorted((time_s[1:] + time_s[:-1]) / 2, np.arange(seconds) + 0.5)]
