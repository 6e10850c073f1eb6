"""Short-time spectra in single precision, which is twice as fast and far finer than any microphone."""

import numpy as np
from scipy import fft

#: Keeps a ratio of powers finite in digital silence. Signals are scaled to about unit power first.
TINY = 1e-12
#: Where the first and second heart sounds have most of their power.
HEART_BAND_HZ = (20.0, 160.0)


class Frames:
    """A Hann-windowed transform of `overlap` frames per `seconds`, and its exact inverse."""

    def __init__(self, rate: float, seconds: float, overlap: int) -> None:
        self._overlap = overlap
        self._hop = fft.next_fast_len(max(2, round(rate * seconds / overlap)), real=True)
        self._size = self._hop * overlap
        self._window = (np.sin(np.pi * (np.arange(self._size) + 0.5) / self._size) ** 2).astype(np.float32)
        self.per_second = rate / self._hop
        self.hertz = fft.rfftfreq(self._size, 1 / rate)

    def forward(self, samples: np.ndarray) -> np.ndarray:
        """Spectra as [frame, bin]."""
        edge = self._size - self._hop
        padded = np.pad(samples.astype(np.float32), (edge, edge + -len(samples) % self._hop))
        frames = np.lib.stride_tricks.sliding_window_view(padded, self._size)[:: self._hop]
        return fft.rfft(frames * self._window)

    def inverse(self, spectra: np.ndarray, length: int) -> np.ndarray:
        parts = self._window.reshape(self._overlap, self._hop)
        frames = fft.irfft(spectra, self._size).reshape(-1, self._overlap, self._hop)
        frames *= parts / (parts**2).sum(axis=0)
        count = len(frames) - self._overlap + 1
        hops = sum(frames[self._overlap - 1 - k :][:count, k] for k in range(self._overlap))
        return np.ravel(hops)[:length]

    def band(self, low: float, high: float) -> slice:
        return slice(*np.searchsorted(self.hertz, [low, high]))


def power(spectra: np.ndarray) -> np.ndarray:
    return spectra.real**2 + spectra.imag**2


def blur(values: np.ndarray, axis: int) -> np.ndarray:
    """The mean of each value, counted twice, and its two neighbours along `axis`."""
    values = np.moveaxis(values, axis, 0)
    total = 2 * values
    total[1:] += values[:-1]
    total[:-1] += values[1:]
    total[0] += values[0]
    total[-1] += values[-1]
    total *= 0.25
    return np.moveaxis(total, 0, axis)
