"""Interference suppression via spectral comparison (ISSC), the method that Tosanguan's thesis proposes."""

import itertools

import numpy as np
from scipy import fft

from .settings import Issc

#: 2,048 samples at 2 kHz.
FRAME_S = 1.024
#: No peak is removed between these frequencies, where the heart is strongest.
_SPARED_HZ = (70.0, 97.0)


def frame_of(rate: float, settings: Issc) -> int:
    """The samples in a frame."""
    if settings.frame:
        return settings.frame
    if settings.published and abs(rate / 2000 - 1) < 0.05:
        return 2048
    return round(FRAME_S * rate)


def issc(block: np.ndarray, rate: float, settings: Issc) -> np.ndarray:
    """Keep the bins in which the chest is the louder, and level sharp peaks, in rectangular frames."""
    size = frame_of(rate, settings)
    alpha = settings.alpha
    if alpha is None:
        alpha = 1 / 0.7 if settings.published else 1.43
    frames = np.pad(block, ((0, -len(block) % size), (0, 0))).T.reshape(2, -1, size)
    chest, ambient = fft.rfft(frames)
    hertz = fft.rfftfreq(size, 1 / rate)
    magnitudes = np.abs(chest)
    kept = (magnitudes > alpha * np.abs(ambient)) & (hertz >= settings.lowest_hz)
    gains = np.where(kept, 1.0, settings.beta)
    for gain, magnitude in zip(gains, magnitudes, strict=True):
        if settings.published:
            _level_as_published(gain, magnitude, hertz, settings)
        else:
            gain *= _peak_gains(magnitude, hertz, settings.peak_ratio)
    return fft.irfft(gains * chest, size).ravel()[: len(block)]


def _levelling(magnitude: np.ndarray, left: int, right: int, ratio: float) -> float | None:
    """The gain that brings the peak between two troughs down to their mean; None unless it is sharp."""
    top = magnitude[left + 1 : right].max(initial=0)
    low = magnitude[left]
    high = magnitude[right]
    # The mean of (top − low) / low and (top − high) / high, multiplied out since a trough may be zero.
    is_sharp = (top - low) * high + (top - high) * low > 2 * ratio * low * high
    return (low + high) / 2 / top if is_sharp else None


def _peak_gains(magnitude: np.ndarray, hertz: np.ndarray, ratio: float) -> np.ndarray:
    """Every local minimum of the chest's spectrum is a trough, and a levelled bin is also compared."""
    inner = magnitude[1:-1]
    troughs = 1 + np.flatnonzero((inner < magnitude[:-2]) & (inner <= magnitude[2:]))
    gains = np.ones(len(magnitude))
    for left, right in itertools.pairwise(troughs.tolist()):
        peak_hz = hertz[left + int(magnitude[left:right].argmax())]
        gain = _levelling(magnitude, left, right, ratio)
        if gain is not None and not _SPARED_HZ[0] <= peak_hz <= _SPARED_HZ[1]:
            gains[left + 1 : right] = gain
    return gains


def _level_as_published(gains: np.ndarray, magnitude: np.ndarray, hertz: np.ndarray, settings: Issc) -> None:
    """Walk up the spectrum, seeking a trough and a peak in turn. A levelled bin is no longer compared.

    A trough lies under half the last peak, and under the three bins after the next. A peak lies over them.
    The first trough is held against the bin at 0 Hz, and the bin at half the sample rate is left alone.
    """
    gains[-1] = 1
    level = np.r_[magnitude, magnitude[-2:-5:-1]].tolist()
    lowest = int(hertz.searchsorted(settings.lowest_hz, "right"))
    past_spared = int(hertz.searchsorted(_SPARED_HZ[1], "right"))
    left = max(lowest - 1, 0)
    peak = 0
    climbing = False
    for at in range(max(int(hertz.searchsorted(settings.lowest_hz)), 1), len(hertz) - 1):
        if at == past_spared - 1:
            left = at
        if _SPARED_HZ[0] <= hertz[at] <= _SPARED_HZ[1]:
            continue
        before = level[at - 1]
        further = level[at + 1 : at + 4]
        if not climbing and level[at] > before and before < min(level[peak] / 2, *further):
            gain = _levelling(magnitude, left, at - 1, settings.peak_ratio)
            if gain is not None:
                gains[left + 1 : at - 1] = gain
            left = at - 1
            climbing = True
        elif climbing and level[at] < before and before > max(further):
            peak = at - 1
            climbing = False
