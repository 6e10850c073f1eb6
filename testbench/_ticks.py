"""Sampling a line at 16 times its bit rate from any clock, as the receivers do."""

import itertools
import math
from fractions import Fraction

import numpy as np

from ..model.link.ticks import tick_cycles


def clocks_per_tick(clock_hz: float, bit_rate: float) -> Fraction:
    """The simplest fraction that gives 16 ticks a bit, within one part in a million."""
    wanted = 16 * Fraction(bit_rate) / Fraction(clock_hz)
    tolerance = Fraction(1e-6)
    slowest = wanted * (1 - tolerance)
    fastest = wanted * (1 + tolerance)
    # For ever more ticks, the fewest clocks that do not make them too fast.
    ratios = (Fraction(math.ceil(ticks / fastest), ticks) for ticks in itertools.count(1))
    return next(ratio for ratio in ratios if 1 / ratio >= slowest)


def on_every_clock(samples: np.ndarray, ratio: Fraction) -> np.ndarray:
    """A line that has `samples` at the ticks, up to the clock of the last."""
    cycles = tick_cycles(np.arange(len(samples)), ratio)
    return np.repeat(samples, np.diff(cycles, prepend=-1))
