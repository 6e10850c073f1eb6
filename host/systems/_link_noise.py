"""Telling when a bare bitstream holds only the receiver's own noise, which nothing in the stream marks."""

import collections
from collections.abc import Iterator

import numpy as np

_BLOCK_S = 0.1
#: The band in which noise is measured: above most of an ECG, and within the default filters' pass band.
_BAND_HZ = (20, 100)
#: The median power density in that band, in full scale squared per hertz, above which a block is noisy.
#: It is 15 % of the density of random bits at the default 64 kbit/s.
_NOISY_DENSITY = 0.15 * 2 / 64_000
#: The greatest equivalent bandwidth (power over density) of a noisy block. Noise alone has about 180 Hz,
#: so a block with far more holds a signal too.
_WIDEST_HZ = 600
#: The noisy blocks, with at most one quiet one among them, that begin a dropout. A QRS complex is as
#: loud as noise, but briefer.
_BLOCKS_TO_BEGIN = 5
#: The quiet blocks in a row that end a dropout.
_BLOCKS_TO_END = 3


class LinkNoiseDetector:
    """Finds loud, steady noise of a flat spectrum. Mains hum is not flat, and so does not count."""

    def __init__(self, rate: float) -> None:
        self._size = max(round(_BLOCK_S * rate), 1)
        window = np.hanning(self._size + 2)[1:-1]
        self._window = window * np.sqrt(2 / rate / (window @ window))
        hz = np.fft.rfftfreq(self._size, 1 / rate)
        self._band = (hz >= _BAND_HZ[0]) & (hz <= _BAND_HZ[1])
        self._waiting = np.zeros(0), np.zeros(0, np.int64)
        # The first index of each of the last blocks, and whether it was noisy.
        self._blocks: collections.deque[tuple[int, bool]] = collections.deque(maxlen=_BLOCKS_TO_BEGIN + 1)
        #: While noise goes on, the index up to which it has been given; otherwise None.
        self.reached: int | None = None

    def find(self, samples: np.ndarray, indices: np.ndarray) -> Iterator[tuple[int, int]]:
        """Take the next samples, and give the spans of noise so far. Spans may overlap earlier ones."""
        samples = np.r_[self._waiting[0], samples]
        indices = np.r_[self._waiting[1], indices]
        whole = len(samples) - len(samples) % self._size
        self._waiting = samples[whole:], indices[whole:]
        if not self._band.any():
            return
        blocks = samples[:whole].reshape(-1, self._size)
        spectra = np.fft.rfft((blocks - blocks.mean(axis=1, keepdims=True)) * self._window)
        density = np.median(np.abs(spectra[:, self._band]) ** 2, axis=1)
        noisy = (density > _NOISY_DENSITY) & (blocks.var(axis=1) < _WIDEST_HZ * density)
        for places, is_noisy in zip(indices[:whole].reshape(-1, self._size), noisy.tolist(), strict=True):
            self._blocks.append((int(places[0]), is_noisy))
            starts = [start for start, loud in self._blocks if loud]
            if is_noisy and (self.reached is not None or len(starts) >= _BLOCKS_TO_BEGIN):
                self.reached = int(places[-1]) + 1
                yield starts[0], self.reached
            elif not any(loud for _, loud in list(self._blocks)[-_BLOCKS_TO_END:]):
                self.reached = None
