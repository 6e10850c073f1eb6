"""The levels of nine frequency bands, 50 times a second: their constants, and the golden model."""

import itertools

import numpy as np
import numpy.typing as npt
from numba import njit

from ..filters.live_denoiser import COSINE, log2_sixteenths

__all__ = ["BandLevelsModel"]

#: The samples in a frame, which has a Hann window.
FRAME = 128
#: The samples from the start of one frame to the next.
HOP = 40
#: Each band's first bin, and the bin after the last. At 2 kHz a bin is 15.625 Hz, so they span 23 to 445 Hz.
EDGES = (2, 3, 4, 5, 7, 9, 12, 16, 21, 29)
BANDS = len(EDGES) - 1
#: One turn of a cosine, on which 2**14 stands for 1.
TURN = COSINE[::2]
#: The Hann window, on which 2**14 stands for 1.
WINDOW = (2**14 - TURN) // 2
#: This is added to every band, so that silence has a level. It is about a 12-bit converter's rounding noise.
FLOOR = 16
#: No level counts as more than this far below the loudest band's mean: 42 dB.
RANGE = 112
#: A band's mean is that of the frames so far, and later of about 2**MEMORY frames.
MEMORY = 6

_ANGLES = np.outer(np.arange(FRAME), np.arange(EDGES[0], EDGES[-1]))
_TRANSFORM = np.hstack([TURN[_ANGLES % FRAME], TURN[(_ANGLES + FRAME // 4) % FRAME]]).astype(float)


class BandLevelsModel:
    """The golden model of `band_levels`. It starts from reset, and keeps its state between runs."""

    def __init__(self) -> None:
        self._waiting = np.zeros(0, np.int64)
        self._means = np.zeros(BANDS, np.int64)
        self._frames = 0

    def run(self, samples: npt.ArrayLike) -> np.ndarray:
        """Take signed 16-bit `samples`, and give a row of 18 levels for each frame that they complete.

        The levels are in the order and the steps that `BandLevels` describes.
        """
        samples = np.r_[self._waiting, np.asarray(samples, np.int64)]
        count = max((len(samples) - FRAME) // HOP + 1, 0)
        self._waiting = samples[count * HOP :].copy()
        frames = samples[HOP * np.arange(count)[:, None] + np.arange(FRAME)]
        # Doubles hold these sums of products exactly.
        parts = np.abs(((frames * WINDOW >> 14) @ _TRANSFORM).astype(np.int64) >> 14)
        real, imaginary = np.hsplit(parts, 2)
        sizes = np.maximum(real, imaginary) + np.minimum(real, imaginary) // 2
        bands = [sizes[:, low - EDGES[0] : high - EDGES[0]] for low, high in itertools.pairwise(EDGES)]
        return self.relative(np.column_stack([band.sum(axis=1) for band in bands]))

    def relative(self, sizes: np.ndarray) -> np.ndarray:
        """Turn `sizes`, each band's summed magnitudes as [frames, 9], into levels, as `run` does."""
        levels = _relative(sizes, self._means, self._frames)
        self._frames += len(sizes)
        return levels


@njit(cache=True, nogil=True)
def _relative(sizes: np.ndarray, means: np.ndarray, earlier: int) -> np.ndarray:
    levels = np.empty((len(sizes), 2 * BANDS), np.int64)
    for frame in range(len(sizes)):
        loudest = means.max() >> MEMORY
        memory = min(log2_sixteenths(earlier + frame + 1) // 16, MEMORY)
        for band in range(BANDS):
            level = max(log2_sixteenths(sizes[frame, band] + FLOOR), loudest - RANGE)
            means[band] += (level << MEMORY) - means[band] >> memory
            levels[frame, 2 * band] = level - (means[band] >> MEMORY)
            levels[frame, 2 * band + 1] = level - loudest
    return levels.clip(-128, 127)
