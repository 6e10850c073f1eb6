"""How well a method did."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ...support.errors import ParameterError
from ...support.parameters import check_int, check_real


def sdr(clean: ArrayLike, estimate: ArrayLike, *, max_lag: int = 0) -> float:
    """Measure the signal-to-distortion ratio (SDR): the clean signal's power over the mean square error.

    The clean signal is first scaled to fit the estimate, so the estimate's level does not matter.

    Args:
        clean: The true signal.
        estimate: As many samples of what should equal it.
        max_lag: The estimate is first moved by up to this many samples either way, to where it fits best.

    Returns:
        The ratio in decibels.

    Raises:
        ParameterError: The signals differ in length, or the clean one is silent.
    """
    target, found = _pair(clean, estimate, float)
    check_int("max_lag", max_lag, 0, len(target) - 1)
    if not target.any():
        raise ParameterError("the clean signal is silent, so it has no SDR")
    if max_lag:
        size = fft.next_fast_len(len(target) + max_lag)
        match = fft.irfft(fft.rfft(found, size) * fft.rfft(target, size).conj(), size)
        lags = np.arange(-max_lag, max_lag + 1)
        lag = int(lags[np.abs(match[lags]).argmax()])
        shared = len(target) - abs(lag)
        target = target[max(-lag, 0) :][:shared]
        found = found[max(lag, 0) :][:shared]
    target = target * (target @ found) / (target @ target)
    return _decibels(target @ target, np.sum((found - target) ** 2))


def sdr_by_second(clean: ArrayLike, estimate: ArrayLike, rate: float, *, max_lag: int = 0) -> float:
    """The thesis's SDR in dB: the mean over whole seconds, with the estimate's power matched in each.

    Args:
        clean: The true signal.
        estimate: As many samples of what should equal it.
        rate: The samples in a second.
        max_lag: Each second of the estimate is first moved by up to this many samples, to fit best.

    Returns:
        The mean ratio in decibels.

    Raises:
        ParameterError: The signals differ in length, or hold no whole second that is not silent.
    """
    target, found = _pair(clean, estimate, float)
    check_real("rate", rate, 1, 1e9)
    size = round(rate)
    ratios = []
    check_int("max_lag", max_lag, 0, size - 1)
    padded = np.pad(found, max_lag)
    for start in range(0, len(target) - size + 1, size):
        wanted = target[start : start + size]
        if wanted.any():
            near = padded[start : start + size + 2 * max_lag]
            best = near[np.correlate(near, wanted).argmax() :][:size]
            matched = best * np.sqrt(wanted @ wanted / (best @ best or 1))
            ratios.append(_decibels(wanted @ wanted, np.sum((matched - wanted) ** 2)))
    if not ratios:
        raise ParameterError("the clean signal has no whole second of sound, so it has no SDR")
    return float(np.mean(ratios))


def snri(samples: ArrayLike, in_sound: ArrayLike) -> float:
    """Measure the power inside heart sounds over the power between them, which the thesis calls SNRi.

    Args:
        samples: The signal.
        in_sound: For each sample, whether it lies inside a heart sound.

    Returns:
        The ratio in decibels.

    Raises:
        ParameterError: The lengths differ, or `in_sound` marks every sample or none.
    """
    signal, inside = _pair(samples, in_sound, bool)
    if inside.all() or not inside.any():
        raise ParameterError("in_sound must mark some samples and leave some unmarked")
    return _decibels(np.mean(signal[inside] ** 2), np.mean(signal[~inside] ** 2))


def _pair(first: ArrayLike, second: ArrayLike, kind: type) -> tuple[np.ndarray, np.ndarray]:
    one = np.squeeze(np.asarray(first, float))
    other: np.ndarray = np.squeeze(np.asarray(second)).astype(kind)
    if one.ndim != 1 or one.shape != other.shape or not len(one):
        raise ParameterError(
            f"two single channels of one length are needed, not {list(one.shape)} and {list(other.shape)}"
        )
    present = np.isfinite(one) & np.isfinite(other)
    return one[present], other[present]


def _decibels(signal: float, noise: float) -> float:
    if not signal or not noise:
        return np.inf if signal else -np.inf
    return float(10 * np.log10(signal / noise))
