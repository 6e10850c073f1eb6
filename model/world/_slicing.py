"""A radio receiver's filter and comparator, compiled: they run 64 times for each bit."""

import functools

import numpy as np
from numba import njit
from scipy.signal import butter


@functools.cache
def low_pass(corner: float) -> np.ndarray:
    """A second-order Butterworth section, with its corner at this share of the sample rate."""
    return butter(2, corner, fs=1, output="sos")[0]


@njit(cache=True, nogil=True)
def slice_line(
    levels: np.ndarray,
    amplitude: float,
    noise: np.ndarray,
    section: np.ndarray,
    state: np.ndarray,
    first: int,
    step: int,
) -> np.ndarray:
    """Whether ±`amplitude` plus `noise` is above 0 after the filter, at every `step`th point from `first`."""
    b0, b1, b2, _, a1, a2 = section
    above = np.empty(len(levels), np.uint8)
    (early, earlier) = state
    for n in range(len(levels)):
        x = noise[n] + amplitude * (2.0 * levels[n] - 1.0)
        y = b0 * x + early
        early = b1 * x + earlier - a1 * y
        earlier = b2 * x - a2 * y
        above[n] = y > 0
    state[0] = early
    state[1] = earlier
    return above[first::step].copy()
