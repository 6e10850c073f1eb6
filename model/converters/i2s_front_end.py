"""The golden model of `i2s_front_end`."""

import enum
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from numba import njit

from ..design.i2s_filters import CLEARING, GUARD_BITS, SHIFT, WIDTH, I2sFilters
from ..filters.fir import saturate
from .i2s_interface import WORD_BITS

__all__ = ["FrontEndOutput", "Health", "Heard", "I2sFrontEndModel"]

CHANNELS = ("chest", "ambient")
#: A word is taken as clipped if it lies in the outermost 1 / 2**CLIP_BITS of the range on its side.
CLIP_BITS = 5


class Health(enum.IntEnum):
    """What a microphone's words were like during one period of the output."""

    GOOD = 0
    #: A word came within 3 % of full scale, or the output sample saturated.
    CLIPPED = 1
    #: Nothing drove the wire: each word was all zeros or all ones, and at least one was all zeros.
    ABSENT = 2
    #: Every word was all ones.
    STUCK = 3


class FrontEndOutput(NamedTuple):
    """The output of `i2s_front_end`.

    Args:
        samples: Signed 20-bit samples, as [samples, channels].
        health: The `Health` of each.
    """

    samples: np.ndarray
    health: np.ndarray


#: The name of `FrontEndOutput` in version 0.1.0.
Heard = FrontEndOutput


class I2sFrontEndModel:
    """The golden model of `i2s_front_end`. It starts from reset, and keeps its state between runs.

    Each section is in direct form I. Its sum of products is exact, and is rounded down once.

    Args:
        filters: The core's parameters.
    """

    def __init__(self, filters: I2sFilters) -> None:
        self._filters = filters
        self._periods = 0
        self._waiting = np.zeros((0, filters.channels), np.int64)
        self._pasts = [np.zeros((filters.channels, len(rows), 4), np.int64) for rows in filters.coefficients]

    def run(self, frames: npt.ArrayLike) -> FrontEndOutput:
        """The output that `frames` complete. They are signed 24-bit words, as [frames, channels]."""
        filters = self._filters
        ratio = self._filters.ratio
        channels = self._filters.channels
        words = np.vstack([self._waiting, np.asarray(frames, np.int64).reshape(-1, channels)])
        words, self._waiting = np.split(words, [len(words) // ratio * ratio])
        values = words << WIDTH + GUARD_BITS - WORD_BITS
        values[: max(CLEARING - self._periods, 0) * ratio] = 0
        _filter(values, filters.coefficients.lowpass, self._pasts[0])
        values = values[filters.kept_frame :: ratio].copy()
        _filter(values, filters.coefficients.highpass, self._pasts[1])
        samples = saturate(values >> GUARD_BITS, WIDTH)

        periods = words.reshape(-1, ratio, channels)
        limit = (2**CLIP_BITS - 1) << WORD_BITS - 1 - CLIP_BITS
        lowest = periods.min(axis=1)
        highest = periods.max(axis=1)
        cases = {
            Health.STUCK: (lowest == -1) & (highest == -1),
            Health.ABSENT: (lowest >= -1) & (highest <= 0),
            Health.CLIPPED: (lowest < -limit) | (highest >= limit) | (samples != values >> GUARD_BITS),
        }
        health = np.select(list(cases.values()), list(map(int, cases)))
        withheld = max(filters.startup_samples - self._periods, 0)
        self._periods += len(samples)
        return FrontEndOutput(samples[withheld:], health[withheld:])


@njit(cache=True, nogil=True)
def _filter(values: np.ndarray, sections: np.ndarray, pasts: np.ndarray) -> None:
    for n in range(len(values)):
        for channel in range(len(pasts)):
            x = values[n, channel]
            for section in range(len(sections)):
                row = sections[section]
                past = pasts[channel, section]
                y = (
                    row[0] * x + row[1] * past[0] + row[2] * past[1] - row[4] * past[2] - row[5] * past[3]
                ) >> SHIFT
                # `past` holds the last two inputs and then the last two outputs, newest first.
                past[1] = past[0]
                past[0] = x
                past[3] = past[2]
                past[2] = y
                x = y
            values[n, channel] = x
