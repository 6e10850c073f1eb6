"""The heart-sound detector: a network hears the parts of the cycle, and a decoder strings them together."""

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
#: The decoder keeps time through a pause; a sound this unlikely was not heard at all.
_UNHEARD = 0.05
#: A frame supports the decoder in full if the network gives the decoded part this probability.
_AGREED = 0.6
#: A heart is found where the evidence is this strong for this long, and then followed on weaker evidence.
_FOUND = 0.78
_FOUND_S = 5
_FOLLOWED = 0.5
_FOLLOWED_S = 2
#: Somewhere in the block the network must also be this sure for this long, which a clock comes close to.
_CERTAIN = 0.94
_CERTAIN_S = 7
#: Random bumps can always be strung into slow cycles, so cycles over this long, to whose parts the network
#: gives less than this mean probability, are suspect.
_SLOW_S = 1.1
_PLAIN = 0.8
#: They are not believed if they change by over this fraction from one to the next, or if the signal
#: correlates this well with itself after a shorter time.
_UNEVEN = 0.08
_REPEATING = 0.7
#: All of that is judged over this many cycles.
_CYCLES = 7


def detect(samples: np.ndarray) -> Detection:
    samples = high_passed(remove_hum(high_passed(samples).astype(np.float32), RATE))
    inputs = network.features(network.band_power(samples))
    probability, present, clear = network.listen(inputs)
    start, end, part = decode(probability).T
    agreement = probability[np.arange(len(probability)), np.repeat(part, end - start)]
    # A sound is as sure as its best two frames, since its edges are a matter of taste.
    confidence = np.maximum.reduceat(ndimage.uniform_filter1d(agreement, 2), start)
    heard = np.isin(part, (S1, S2)) & (confidence > _UNHEARD) & (start > 0) & (end < len(probability))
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
    doubtful = ndimage.uniform_filter1d(agreement, _FOUND_S * FRAME_RATE)[frames] < _PLAIN
    lag_s, likeness = network.repetition(inputs[frames])
    outpaced = (typical(likeness) > _REPEATING) & (1.4 * typical(lag_s) < length_s)
    suspect = (length_s > _SLOW_S) & doubtful & (uneven | outpaced)
    return np.interp(np.arange(len(inputs)) / FRAME_RATE, inner.time_s, suspect) > 0.5


def _score(present: np.ndarray, agreement: np.ndarray, clear: np.ndarray) -> np.ndarray:
    """A second is usable if the network hears a heart that fits the decoded cycles; then, how clear it is."""

    def each_second(values: np.ndarray, span_s: int) -> np.ndarray:
        middles = np.minimum(np.arange(0, len(values), FRAME_RATE) + FRAME_RATE // 2, len(values) - 1)
        return ndimage.uniform_filter1d(values, span_s * FRAME_RATE)[middles].clip(0, 1)

    fit = np.minimum(1, agreement / _AGREED)
    lasting = each_second(present * fit, _FOUND_S)
    now = each_second(np.sqrt(present) * fit, _FOLLOWED_S)
    stretches, _ = ndimage.label(now > _FOLLOWED)
    found = lasting > _FOUND
    certain = np.any(found & (each_second(present, _CERTAIN_S) > _CERTAIN))
    usable = certain & (stretches > 0) & np.isin(stretches, stretches[found])
    return np.where(usable, TRUSTED + (1 - TRUSTED) * each_second(clear, 1), 0.9 * TRUSTED * now)
