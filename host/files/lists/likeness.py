"""Telling a bare column of intervals from a signal whose codes happen to lie in the same range."""

import numpy as np

#: The most values that are looked at.
_MOST = 20_000
#: Nearly all intervals lie within these multiples of their median.
_RANGE = (0.35, 2.5)
_NEARLY_ALL = 0.95
#: A signal's successive steps can correlate by more than this. Slow, deep breathing gives intervals 0.8.
_SMOOTH = 0.88
#: An ECG's steps correlate by more than `_SMOOTH_BURSTS`, and come in bursts, with a kurtosis over `_BURSTY`.
#: Breathing has no bursts, and the steps about an early beat alternate.
_SMOOTH_BURSTS = 0.5
_BURSTY = 6.0
#: A sound's means over `_FEWEST_BLOCKS` or more blocks of `_BLOCK` samples have under `_DRIFT` of its
#: variance, and its samples have a kurtosis over `_PEAKED`.
_BLOCK = 1000
_FEWEST_BLOCKS = 8
_DRIFT = 0.02
_PEAKED = 3.5
#: The widths, in samples, at which waves are sought.
_WIDTHS = (1, 2, 4)
#: The samples from one heartbeat to the next that are tried, for 100 to 2,000 samples a second.
_SPACINGS = np.geomspace(40, 2000, 24)
#: Heartbeats are `_STANDS_OUT` times as high as this quantile of the envelope. The crests of a steady sway in
#: the intervals are not.
_BACKGROUND = 0.6
_STANDS_OUT = 2.0
#: Two spacings are alike if their logarithms differ by less than this, as happens by chance at `_CHANCE`.
_ALIKE = 0.1
_CHANCE = 0.14
#: The least spacing of heartbeats, in samples. Breaths are closer than this among intervals.
_CLOSEST = 30
#: The log-likelihood ratio from which evenly spaced peaks are taken for heartbeats.
_EVIDENCE = 4.0


def resembles_intervals(values: np.ndarray) -> bool:
    """Whether positive `values` change from one to the next as intervals do, and not as samples do."""
    values = values[:_MOST]
    ratios = values / np.median(values)
    if not np.ptp(values) or np.mean((ratios > _RANGE[0]) & (ratios < _RANGE[1])) < _NEARLY_ALL:
        return False
    steps = np.diff(values)
    smoothness = steps[:-1] @ steps[1:] / (steps @ steps)
    kurtosis = np.mean(steps**4) / np.mean(steps**2) ** 2
    if smoothness > _SMOOTH or (smoothness > _SMOOTH_BURSTS and kurtosis > _BURSTY):
        return False
    return not _is_sound(values) and not _has_heartbeats(values)


def _is_sound(values: np.ndarray) -> bool:
    """Whether there are bursts about a level that never drifts. Over hours, a heart's rate always does."""
    if len(values) < _FEWEST_BLOCKS * _BLOCK:
        return False
    centred = values - values.mean()
    levels = centred[: len(values) // _BLOCK * _BLOCK].reshape(-1, _BLOCK).mean(axis=1)
    return bool(levels.var() < _DRIFT * centred.var() and np.mean(centred**4) > _PEAKED * centred.var() ** 2)


def _has_heartbeats(values: np.ndarray) -> bool:
    """Whether the strongest waves come at even distances, as QRS complexes and heart sounds do."""
    from scipy import ndimage, signal

    smoothed = ndimage.gaussian_filter1d
    counts = np.unique((len(values) / _SPACINGS).astype(int))
    for width in _WIDTHS:
        power = (smoothed(values, width) - smoothed(values, 3 * width)) ** 2
        for reach in 2 * width, 8 * width:
            envelope = np.sqrt(smoothed(power, reach))
            peaks, found = signal.find_peaks(envelope, prominence=0)
            least_height = _STANDS_OUT * np.quantile(envelope, _BACKGROUND)
            strongest_first = peaks[np.argsort(-found["prominences"])]
            for count in counts[(counts >= 4) & (counts <= len(peaks))]:
                if np.median(envelope[strongest_first[:count]]) < least_height:
                    break
                spacings = np.diff(np.sort(strongest_first[:count]))
                # S1 and S2 take turns, so their spacings are like the last but one.
                if max(_evenness(spacings, 1), _evenness(spacings, 2)) > _EVIDENCE:
                    return True
    return False


def _evenness(spacings: np.ndarray, lag: int) -> float:
    """The log-likelihood ratio that spacings `lag` apart are alike more often than by chance."""
    alike = (np.abs(np.log(spacings[lag:] / spacings[:-lag])) < _ALIKE) & (spacings[lag:] >= _CLOSEST)
    share = min(alike.mean(), 0.999)
    if share <= _CHANCE:
        return 0.0
    return len(alike) * (share * np.log(share / _CHANCE) + (1 - share) * np.log((1 - share) / (1 - _CHANCE)))
