"""Runs of wide, fast, nearly sinusoidal waves, in which the detector can tell no complex from its T wave."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, signal

from .template import RATE, windows

#: The waves' rates in hertz: 110 to 360 a minute.
_BAND_HZ = (1.8, 6.0)
#: A second is wavy if this share of the power of the `_WINDOW_S` about it lies within `_LINE_HZ` of one rate
#: in the band, or of twice that rate.
_PURITY = 0.85
_WINDOW_S = 2
_LINE_HZ = 0.75
#: The least swing of the waves, as a share of the ordinary beats'.
_LEAST_SWING = 0.4
#: The fewest waves in a run.
_FEWEST = 8
#: A run counts only within this many seconds of an ordinary beat. A tone or a tremor alone is no heart.
_NEAR_S = 5


def wavy_runs(clean: np.ndarray, unread: np.ndarray, r_s: np.ndarray) -> Iterator[np.ndarray]:
    """The times of the crests of each run among the `unread` seconds. `r_s` are the trusted beats."""
    seconds = np.flatnonzero(unread)
    if not len(r_s) or not len(seconds):
        return
    height = np.median(np.ptp(windows(clean, np.rint(r_s * RATE).astype(int), RATE // 10), axis=1))
    pieces = windows(clean, seconds * RATE + RATE // 2, _WINDOW_S * RATE // 2)
    rate_hz = np.zeros(len(unread))
    rate_hz[seconds] = _rates_hz(pieces) * (np.ptp(pieces, axis=1) > _LEAST_SWING * height)
    for (stretch,) in ndimage.find_objects(ndimage.label(rate_hz)[0]):
        crests_s = _crests_s(clean, stretch.start - 1, stretch.stop + 1, np.median(rate_hz[stretch]))
        if len(crests_s) >= _FEWEST and np.abs(r_s[:, None] - crests_s[[0, -1]]).min() < _NEAR_S:
            yield crests_s


def _rates_hz(pieces: np.ndarray) -> np.ndarray:
    """The rate of each row's waves, or 0 if it is not wavy."""
    hz, power = signal.periodogram(pieces, RATE, "hann", nfft=8 * RATE)
    strongest = hz[power.argmax(axis=1)][:, None]
    on_lines = (np.abs(hz - strongest) < _LINE_HZ) | (np.abs(hz - 2 * strongest) < _LINE_HZ)
    is_pure = (power * on_lines).sum(axis=1) > _PURITY * power.sum(axis=1)
    rate_hz = strongest[:, 0]
    return rate_hz * (is_pure & (rate_hz >= _BAND_HZ[0]) & (rate_hz <= _BAND_HZ[1]))


def _crests_s(clean: np.ndarray, start_s: int, end_s: int, rate_hz: float) -> np.ndarray:
    """The longest unbroken row of crests of like size, on the side where they reach further."""
    first = max(start_s * RATE, 0)
    piece = clean[first : end_s * RATE]
    if -np.percentile(piece, 3) > np.percentile(piece, 97):
        piece = -piece
    period = RATE / rate_hz
    smooth = ndimage.gaussian_filter1d(piece, period / 10)
    crests = signal.find_peaks(smooth, distance=0.6 * period, prominence=smooth.std())[0]
    rows = np.split(crests, np.flatnonzero(np.diff(crests) > 1.5 * period) + 1)
    return (first + max(rows, key=len)) / RATE
