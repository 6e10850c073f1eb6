"""A polyphase filter that lowers the sample rate by a fraction: its design and its golden model."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import signal

from .fir import saturate

COEFFICIENT_BITS = 16
_ATTENUATION_DB = 80


@dataclass(frozen=True, kw_only=True)
class ResamplerDesign:
    """Flat to `pass_hz`, and about 80 dB down wherever an alias would land below `pass_hz`."""

    input_hz: int
    output_hz: int
    pass_hz: float
    stop_hz: float
    width: int = 20
    channels: int = 1

    @property
    def up(self) -> int:
        return self.output_hz // math.gcd(self.input_hz, self.output_hz)

    @property
    def down(self) -> int:
        return self.input_hz // math.gcd(self.input_hz, self.output_hz)

    @functools.cached_property
    def taps(self) -> np.ndarray:
        """The low-pass at `up` times the input rate, with a gain of `up`. `up` divides its length."""
        rate = self.input_hz * self.up
        count, beta = signal.kaiserord(_ATTENUATION_DB, 2 * (self.stop_hz - self.pass_hz) / rate)
        edge = (self.pass_hz + self.stop_hz) / 2
        return self.up * signal.firwin(count + -count % self.up, edge, window=("kaiser", beta), fs=rate)

    @property
    def shift(self) -> int:
        return COEFFICIENT_BITS - 2 - math.floor(math.log2(self.taps.max() * 1.001))

    @property
    def coefficients(self) -> np.ndarray:
        return np.rint(self.taps * 2**self.shift).astype(np.int64)

    @property
    def delay_s(self) -> float:
        return (len(self.taps) - 1) / 2 / (self.input_hz * self.up)

    @property
    def clocks_per_sample(self) -> int:
        """What one output sample of one channel costs."""
        return len(self.taps) // self.up + 4


class ResamplerModel:
    """Inserts zeros, filters, and keeps every `down`-th value, with state kept between calls."""

    def __init__(self, design: ResamplerDesign) -> None:
        self._design = design
        # History comes in whole groups of `down` inputs, each of which gives `up` outputs.
        self._groups = math.ceil(len(design.taps) / (design.up * design.down))
        self._history = np.zeros((self._groups * design.down, design.channels))
        self._given = self._groups * design.up

    def run(self, frames: np.ndarray) -> np.ndarray:
        """The outputs that `frames` complete, as [samples, channels]."""
        design = self._design
        samples = np.concatenate([self._history, frames])
        due = -(-len(samples) * design.up // design.down)
        sums = signal.upfirdn(design.coefficients, samples, design.up, design.down, axis=0)[self._given : due]
        spent = len(samples) // design.down - self._groups
        self._history = samples[spent * design.down :]
        self._given = due - spent * design.up
        return saturate(np.floor(sums / 2**design.shift + 0.5), design.width)
