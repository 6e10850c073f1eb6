"""The shape of the recording's usual QRS complex, and a filter matched to it."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import fft

RATE = 250
#: A complex is compared over this many samples to each side of its R peak: 100 ms.
REACH = 25
#: Every ECG recorder passes this band, and mains hum lies above it.
_BAND_HZ = (4, 42)
_FEWEST = 5


class Match(NamedTuple):
    """For each sample, how well the usual complex fits there."""

    #: The log of the energy about the sample over what is left when the complex is taken away.
    fit: np.ndarray
    #: The matched filter's output, which is 1 at the R peak of a usual complex.
    size: np.ndarray


def windows(samples: np.ndarray, centres: np.ndarray, reach: int) -> np.ndarray:
    """One row for each centre, with `reach` samples to each side."""
    return samples.take(centres[:, None] + np.arange(-reach, reach + 1), mode="clip")


def fir(samples: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """The correlation with an odd number of taps, in float32. Beyond its ends the signal holds its value."""
    result = np.zeros(len(samples), np.float32)
    before = samples[:1].repeat(len(taps) // 2)
    after = samples[-1:].repeat(len(taps) // 2)
    _correlate(np.concatenate([before, samples, after], dtype=np.float32), taps.astype(np.float32), result)
    return result


@njit(cache=True, nogil=True, fastmath={"contract"})
def _correlate(padded: np.ndarray, taps: np.ndarray, result: np.ndarray) -> None:
    """Several times as fast as NumPy's, for taps this few."""
    for start in range(0, len(result), 2048):
        part = result[start : start + 2048]
        for lag, tap in enumerate(taps):
            source = padded[start + lag :]
            for at in range(len(part)):
                part[at] += tap * source[at]


def whiten(samples: np.ndarray) -> np.ndarray:
    """Flatten the spectrum within the band, so that each frequency counts by its signal-to-noise ratio."""
    frames = samples[: len(samples) // 64 * 64].reshape(-1, 64) * np.hanning(64).astype(np.float32)
    hz = np.fft.rfftfreq(128, 1 / RATE)
    power = np.mean(np.abs(fft.rfft(frames, 128)) ** 2, axis=0)
    inside = (hz > _BAND_HZ[0]) & (hz < _BAND_HZ[1])
    gain = inside / np.sqrt(power + 1e-4 * power.max())
    return fir(samples, np.fft.irfft(gain).take(np.arange(-32, 33)) * np.hanning(65))


def match_usual(white: np.ndarray, peaks: np.ndarray) -> Match | None:
    """Learn the usual complex from those at `peaks`, if they have one, and try it everywhere."""
    if len(peaks) < _FEWEST:
        return None
    shapes = windows(white, peaks, REACH)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    alike = units @ units.T > 0.85
    family = alike[alike.sum(axis=1).argmax()]
    if family.sum() < _FEWEST:
        return None
    usual = np.median(shapes[family], axis=0)
    own = usual @ usual
    shared = fir(white, usual)
    # No two complexes are quite alike, so a little is always left.
    energy = fir(white**2, np.ones(len(usual))) + 0.05 * own
    return Match(np.log(energy / np.maximum(energy - 2 * shared + own, 0.05 * own)), shared / own)


def waviness(clean: np.ndarray) -> np.ndarray:
    """For each second begun, how like a sine of 3 to 8 Hz the 2 s about it are: 1 for a pure one.

    That is the strongest negative correlation at a lag of half such a period.
    """
    slow = np.pad(clean[::5], (RATE // 10, 2 * RATE // 5 + 8))
    seconds = -(-len(clean) // RATE)
    rows = np.lib.stride_tricks.sliding_window_view(slow, 2 * RATE // 5 + 8)[:: RATE // 5][:seconds]
    rows = rows - rows.mean(axis=1, keepdims=True)
    products = [np.einsum("ij,ij->i", rows[:, :-lag], rows[:, lag:]) for lag in range(3, 9)]
    return -np.min(products, axis=0) / (np.einsum("ij,ij->i", rows, rows) + 1e-30)
