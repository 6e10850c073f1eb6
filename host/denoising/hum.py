"""Finding mains hum, and subtracting it as a set of slowly varying sinusoids.

A notch would ring through every heart sound. Here the hum is measured mostly between the beats, and a
harmonic that is not there is left alone.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from .spectra import TINY, blur, power

_MAINS_HZ = (50.0, 60.0)
_TOLERANCE_HZ = 1.2
_HIGHEST_HZ = 1000.0
_SEARCHED_HARMONICS = 5
_HOP_S = 0.05  # a frame is two hops: a whole number of cycles of either mains
_MEMORY_S = 2.5
#: The score at which mains hum is found, on a scale where noise has a mean of 1.
_FOUND = 13.0
#: The coherence at which one harmonic is removed, on a scale where noise has a mean of 1.
_REMOVED = 6.0


def remove_hum(samples: np.ndarray, rate: float) -> np.ndarray:
    """`samples` without their hum; the same array if they have none."""
    hop = round(_HOP_S * rate)
    if len(samples) < 20 * hop or rate < 2.2 * _MAINS_HZ[0]:
        return samples
    padded = np.pad(samples, (0, -len(samples) % hop)).reshape(-1, hop)
    frames = np.hstack([padded[:-1], padded[1:]])
    strength, mains = max(_search(frames, rate, nominal) for nominal in _MAINS_HZ)
    if strength < _FOUND:
        return samples

    hertz = mains * np.arange(1, min(_HIGHEST_HZ, 0.49 * rate) // mains + 1)
    turns = np.exp(2j * np.pi * np.outer(np.arange(-1, len(frames) + 1) * hop / rate, hertz))
    phasors = _phasors(frames, rate, hertz) * turns[1:-1].conj()
    present = _coherence(phasors) > _REMOVED
    if not present.any():
        return samples
    amplitudes = np.pad(_track(phasors[:, present]), ((1, 1), (0, 0)), "edge") * turns[:, present]
    # Viewed as pairs of reals, one product gives the real part of amplitude × conjugate basis.
    pairs = np.ascontiguousarray(amplitudes, np.complex64).view(np.float32)
    hum = pairs @ _basis(hop, rate, hertz[present]).view(np.float32).T
    return samples - (hum[1:, :hop] + hum[:-1, hop:]).ravel()[: len(samples)]


def _basis(hop: int, rate: float, hertz: np.ndarray) -> np.ndarray:
    time = np.arange(2 * hop)[:, None]
    window = np.sin(np.pi * (time + 0.5) / (2 * hop)) ** 2
    angle = (-2 * np.pi * time * hertz / rate).astype(np.float32)
    return window.astype(np.float32) * (np.cos(angle) + 1j * np.sin(angle))


def _phasors(frames: np.ndarray, rate: float, hertz: np.ndarray) -> np.ndarray:
    """The complex amplitude of each frequency in each frame."""
    hop = frames.shape[1] // 2
    return (frames @ _basis(hop, rate, hertz).view(np.float32)).view(np.complex64) * (2 / hop)


def _directions(phasors: np.ndarray) -> np.ndarray:
    """Phase alone, so that a loud beat counts no more than the quiet after it."""
    return phasors / (np.abs(phasors) + TINY)


def _search(frames: np.ndarray, rate: float, nominal: float) -> tuple[float, float]:
    """The strength and frequency of the best set of harmonics near `nominal`."""
    orders = np.arange(1, min(_SEARCHED_HARMONICS, int(0.48 * rate / nominal)) + 1)
    if not len(orders):
        return 0.0, nominal
    size = fft.next_fast_len(8 * len(frames))
    hop_s = frames.shape[1] / 2 / rate
    lines = power(fft.fft(_directions(_phasors(frames, rate, nominal * orders)), size, axis=0)) / len(frames)
    step = 1 / (size * hop_s)
    trials = np.arange(round((nominal - _TOLERANCE_HZ) / step), round((nominal + _TOLERANCE_HZ) / step))
    heights = lines[np.outer(trials, orders) % size, orders - 1]
    score = np.maximum(heights - 3, 0).sum(axis=1)
    best = score.argmax()
    return float(score[best]), float(trials[best] * step)


def _coherence(phasors: np.ndarray) -> np.ndarray:
    """How steady each harmonic's phase is, over the whole or, since the mains drift, over parts of it."""
    directions = _directions(phasors)
    parts = np.array_split(directions, max(1, round(len(phasors) * _HOP_S / (2 * _MEMORY_S))))
    in_parts = np.mean([power(part.sum(axis=0)) / len(part) for part in parts], axis=0)
    return np.maximum(power(directions.sum(axis=0)) / len(phasors), in_parts)


def _track(phasors: np.ndarray) -> np.ndarray:
    """A moving mean in which each frame counts inversely to what else it holds."""
    span = round(_MEMORY_S / _HOP_S) | 1

    def smooth(values: np.ndarray) -> np.ndarray:
        once = uniform_filter1d(values, span, axis=0, mode="constant")
        return uniform_filter1d(once, span, axis=0, mode="constant")

    hum = np.zeros_like(phasors)
    for _ in range(3):
        rest = blur(power(phasors - hum), 0)
        weights = 1 / (rest + 0.3 * np.median(rest, axis=0) + TINY)
        weights[np.abs(phasors) == 0] = TINY  # a gap says nothing about the hum
        hum = smooth(weights * phasors) / np.maximum(smooth(weights), TINY)
    return hum
