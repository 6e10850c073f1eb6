"""The `corsa` filters' linear-phase high-pass: its design and its golden model.

It subtracts a local average from the delayed input. The average's window is a sum of three triangles,
so the gateware needs two integrators and six taps of a delay line in place of 1,415 products.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from .fir import saturate

#: Each triangle's weight, and its half-width in samples at 20 kHz. Weight times width squared sums to
#: 2**18, so 0 Hz is removed exactly; weight times width to the fourth nearly cancels, which makes the
#: slope 24 dB an octave where one triangle's is 12.
_TRIANGLES = ((-2, 236), (3, 540), (-1, 708))


@dataclass(frozen=True, kw_only=True)
class HighpassDesign:
    """`scale` is the sample rate over 20 kHz: 1, 2 or 4."""

    scale: int = 1
    width: int = 20
    channels: int = 1

    @property
    def triangles(self) -> list[tuple[int, int]]:
        return [(weight, half * self.scale) for weight, half in _TRIANGLES]

    @property
    def delay(self) -> int:
        """In samples, at every frequency."""
        return self.triangles[-1][1] - 1

    @property
    def window(self) -> np.ndarray:
        """The average's weights, which sum to 2**`shift`."""
        distance = np.abs(np.arange(-self.delay, self.delay + 1))
        return np.sum([weight * np.maximum(half - distance, 0) for weight, half in self.triangles], axis=0)

    @property
    def shift(self) -> int:
        return int(self.window.sum()).bit_length() - 1

    @property
    def taps(self) -> np.ndarray:
        """The whole filter's impulse response."""
        return signal.unit_impulse(2 * self.delay + 1, "mid") - self.window / 2**self.shift


class HighpassModel:
    """A plain convolution, with state kept between calls."""

    def __init__(self, design: HighpassDesign) -> None:
        self._design = design
        self._history = np.zeros((2 * design.delay, design.channels), np.int64)

    def run(self, frames: np.ndarray) -> np.ndarray:
        """The output for `frames`, as [samples, channels]."""
        design = self._design
        count = len(frames)
        if not count:
            return frames
        samples = np.concatenate([self._history, frames])
        self._history = samples[count:]
        # The sums stay below 2**44, so the transform's error is far too small to change an integer.
        sums = np.rint(signal.fftconvolve(samples, design.window[:, None], "valid", axes=0)).astype(np.int64)
        average = (sums + (1 << design.shift - 1)) >> design.shift
        return saturate(samples[design.delay :][:count] - average, design.width)
