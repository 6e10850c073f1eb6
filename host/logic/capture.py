"""What every capture format is turned into: each channel's changes of level."""

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

import numpy as np


class Levels(NamedTuple):
    """A channel takes each of `levels` at its time, in the capture's ticks. A level may repeat."""

    times: np.ndarray
    levels: np.ndarray

    def changes(self, before: int = -1) -> "Levels":
        """Without repeats, given the level that came before."""
        steps = np.diff(self.levels.astype(np.int8), prepend=np.int8(before))
        at = np.flatnonzero(steps)
        return Levels(self.times[at], self.levels[at])


class Capture(NamedTuple):
    names: Sequence[str]
    #: Seconds in a tick; None where ticks are samples at a rate that the file does not give.
    tick_s: float | None
    #: Whether a tick is a sample, so that the user's sample rate can stand in for the file's.
    sampled: bool
    #: Reads these channels from the start, in blocks.
    read: Callable[[list[int]], Generator[list[Levels]]]
