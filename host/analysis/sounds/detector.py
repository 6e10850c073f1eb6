"""The heart-sound detector: a network labels each frame, and a decoder joins the labels into cycles."""

import numpy as np
from scipy import ndimage, signal

from ...denoising import remove_hum
from ..detection.beats import TRUSTED, Beats, Detection
from . import network
from .alignment import Aligner
from .cycles import decode
from .network import FRAME_RATE, HOP, S1, S2

BEAT = "S1"
NAME = "heart sounds"
RATE = network.RATE
LOWEST_RATE = 200

_HIGH_PASS = signal.butter(4, 20, "highpass", fs=RATE, output="sos")
#: The least probability of a sound that is reported. The decoder also places sounds in a pause, to keep time.
_MIN_CONFIDENCE = 0.05
#: The network's probability for the decoded part at which a frame supports the decoder in full.
_FULL_AGREEMENT = 0.6
#: The mean evidence, from 0 to 1, at which a heart is found, and the seconds over which it is averaged.
_FOUND = 0.78
_FOUND_S = 5
#: The weaker evidence on which a heart that has been found is followed, and the seconds of its average.
_FOLLOWED = 0.5
_FOLLOWED_S = 2
#: The probability of a heart that the network must reach somewhere in the block, and the seconds of its
#: average. It is high because a ticking clock comes close.
_CERTAIN = 0.94
_CERTAIN_S = 7
#: A cycle longer than this many seconds is slow. Random bumps can always be joined into slow cycles.
_SLOW_S = 1.1
#: A cycle is doubtful if the network gives its parts less than this mean probability.
_DOUBTFUL_AGREEMENT = 0.8
#: Cycles are uneven if their length changes by more than this fraction from one to the next.
_UNEVEN = 0.08
#: The autocorrelation above which the signal is taken to repeat.
_REPEATING = 0.7
#: Cycles that are this many times the period at which the signal repeats are too slow to be the heart's.
_OUTPACED_RATIO = 1.4
#: The cycles over which the median is taken when they are tested for being bumps.
_CYCLES = 7


def detect(samples: np.ndarray) -> Detection:
    """The S1 and S2 sounds, and each second's score."""
    without_hum = remove_hum(high_passed(samples).astype(np.float32), RATE)
    samples = high_passed(without_hum)
    inputs = network.features(network.band_power(samples))
    probability, present, clear = network.predict(inputs)
    start, end, part = decode(probability).T
    agreement = probability[np.arange(len(probability)), np.repeat(part, end - start)]
    # A sound is as sure as its best two frames, since its edges are ill defined.
    confidence = np.maximum.reduceat(ndimage.uniform_filter1d(agreement, 2), start)
    whole = (start > 0) & (end < len(probability))
    heard = np.isin(part, (S1, S2)) & (confidence > _MIN_CONFIDENCE) & whole
    part = part[heard]
    confidence = confidence[heard]
    centres = (start + end - 1)[heard] * HOP // 2

    align = Aligner(samples)
    for sound in (S1, S2):
        centres[part == sound] = align(centres[part == sound])
    beats = Beats(centres / RATE, np.where(part == S1, "S1", "S2"), confidence)
    present[_like_bumps(beats[beats.label == BEAT], agreement, inputs)] = 0
    return Detection(beats, _score(present, agreement, clear))


def high_passed(samples: np.ndarray) -> np.ndarray:
    """Without drift and rumble, and with a peak of 1."""
    samples = signal.sosfiltfilt(_HIGH_PASS, samples - np.median(samples))
    return samples / (np.abs(samples).max() or 1)


def _like_bumps(beats: Beats, agreement: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The frames whose cycles are slow and doubtful, and either uneven or slower than the signal repeats."""
    if len(beats) < 3:
        return np.zeros(len(inputs), bool)

    def typical(values: np.ndarray) -> np.ndarray:
        return ndimage.median_filter(values, _CYCLES, mode="reflect")

    cycle_s = np.maximum(np.diff(beats.time_s), 1 / RATE)
    inner = beats[1:-1]
    length_s = typical((cycle_s[1:] + cycle_s[:-1]) / 2)
    uneven = typical(np.abs(np.diff(np.log(cycle_s)))) > _UNEVEN
    frames = (inner.time_s * FRAME_RATE).astype(int)
    doubtful = ndimage.uniform_filter1d(agreement, _FOUND_S * FRAME_RATE)[frames] < _DOUBTFUL_AGREEMENT
    lag_s, likeness = network.repetition(inputs[frames])
    outpaced = (typical(likeness) > _REPEATING) & (_OUTPACED_RATIO * typical(lag_s) < length_s)
    suspect = (length_s > _SLOW_S) & doubtful & (uneven | outpaced)
    return np.interp(np.arange(len(inputs)) / FRAME_RATE, inner.time_s, suspect) > 0.5


def _score(present: np.ndarray, agreement: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """Each second's score: `TRUSTED` or more, by its clarity, where a heart fits the decoded cycles."""

    def each_second(values: np.ndarray, span_s: int) -> np.ndarray:
        middles = np.minimum(np.arange(0, len(values), FRAME_RATE) + FRAME_RATE // 2, len(values) - 1)
        return ndimage.uniform_filter1d(values, span_s * FRAME_RATE)[middles].clip(0, 1)

    fit = np.minimum(1, agreement / _FULL_AGREEMENT)
    lasting = each_second(present * fit, _FOUND_S)
    now = each_second(np.sqrt(present) * fit, _FOLLOWED_S)
    stretches, _ = ndimage.label(now > _FOLLOWED)
    found = lasting > _FOUND
    certain = np.any(found & (each_second(present, _CERTAIN_S) > _CERTAIN))
    usable = certain & (stretches > 0) & np.isin(stretches, stretches[found])
    return np.where(usable, TRUSTED + (1 - TRUSTED) * each_second(clear, 1), 0.9 * TRUSTED * now)
