"""The template of a recording's QRS complex, which is its commonest shape, and a filter matched to it."""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import fft

RATE = 250
#: A complex is compared over this many samples to each side of its R peak: 100 ms.
REACH = 25
#: Every ECG recorder passes this band, and mains hum lies above it.
_BAND_HZ = (4, 42)
#: The fewest complexes of one shape from which a template is made.
_FEWEST = 5
#: The correlation above which two complexes have the same shape.
_SAME_SHAPE = 0.85
#: The least residue, as a share of the template's energy, since no two complexes are quite alike.
_RESIDUE_FLOOR = 0.05
#: The samples that `_correlate` works on at once, so that they stay in the processor's cache.
_CHUNK = 2048


class Match(NamedTuple):
    """For each sample, how well the template fits there."""

    #: The log of the energy about the sample over what is left when the template is taken away.
    fit: np.ndarray
    #: The matched filter's output, which is 1 at the R peak of a complex equal to the template.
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
    for start in range(0, len(result), _CHUNK):
        part = result[start : start + _CHUNK]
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
    taps = np.fft.irfft(gain).take(np.arange(-32, 33)) * np.hanning(65)
    return fir(samples, taps)


def match_template(white: np.ndarray, peaks: np.ndarray) -> Match | None:
    """Make a template of the complexes at `peaks`, and try it everywhere. None if too few are alike."""
    if len(peaks) < _FEWEST:
        return None
    shapes = windows(white, peaks, REACH)
    units = shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
    alike = units @ units.T > _SAME_SHAPE
    family = alike[alike.sum(axis=1).argmax()]
    if family.sum() < _FEWEST:
        return None
    template = np.median(shapes[family], axis=0)
    template_energy = template @ template
    floor = _RESIDUE_FLOOR * template_energy
    correlation = fir(white, template)
    energy = fir(white**2, np.ones(len(template))) + floor
    residue = np.maximum(energy - 2 * correlation + template_energy, floor)
    return Match(fit=np.log(energy / residue), size=correlation / template_energy)


def waviness(clean: np.ndarray) -> np.ndarray:
    """For each second begun, how like a sine of 3 to 8 Hz the 2 s about it are: 1 for a pure one.

    That is the strongest negative correlation at a lag of half such a period.
    """
    decimation = 5
    slow_rate = RATE // decimation
    longest_lag = 8
    window = 2 * slow_rate + longest_lag
    slow = np.pad(clean[::decimation], (slow_rate // 2, window))
    seconds = -(-len(clean) // RATE)
    rows = np.lib.stride_tricks.sliding_window_view(slow, window)[::slow_rate][:seconds]
    rows = rows - rows.mean(axis=1, keepdims=True)
    products = [np.einsum("ij,ij->i", rows[:, :-lag], rows[:, lag:]) for lag in range(3, longest_lag + 1)]
    return -np.min(products, axis=0) / (np.einsum("ij,ij->i", rows, rows) + 1e-30)
