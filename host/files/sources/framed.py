"""What WFDB and EDF share: frames in which each channel has its own number of samples."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import ParameterError
from ....support.parameters import check_int
from .gaps import Gap
from .resample import resampled
from .source import Source
from .start import Start


class Channel(NamedTuple):
    name: str
    unit: str
    per_frame: int


class Frames(NamedTuple):
    """A file's frames. `read(first, last, channels)` gives each channel's physical values, flat."""

    path: Path
    rate: float
    #: Not whole where the last frame is partly padding.
    length: float
    channels: Sequence[Channel]
    read: Callable[[int, int, list[int]], list[np.ndarray]]
    may_miss: bool = True
    gaps: Sequence[Gap] = ()
    start: Start = None


class FramedSource(Source):
    """Runs at the rate of its fastest channel; a selection of slower ones has their own rate again."""

    def __init__(self, frames: Frames, indices: Sequence[int] | None = None) -> None:
        self._frames = frames
        self._may_miss = frames.may_miss
        self._indices = list(range(len(frames.channels)) if indices is None else indices)
        names, units, self._counts = zip(*(frames.channels[index] for index in self._indices), strict=True)
        self._per_frame = max(self._counts)
        super().__init__(
            path=frames.path,
            rate=float(f"{frames.rate * self._per_frame:.15g}"),
            length=round(frames.length * self._per_frame),
            names=names,
            units=units,
            gaps=frames.gaps,
            start=frames.start,
        )
        self._slow: dict[int, Source] = {}

    def select(self, indices: Sequence[int]) -> Source:
        if not len(indices):
            raise ParameterError("select at least one channel")
        for index in indices:
            check_int("channel", index, 0, self.channels - 1)
        selection = FramedSource(self._frames, [self._indices[index] for index in indices])
        selection.names = tuple(self.names[index] for index in indices)
        return selection

    def _read(self, start: int, stop: int) -> np.ndarray:
        samples = np.full((stop - start, self.channels), np.nan)
        fast = [column for column, count in enumerate(self._counts) if count == self._per_frame]
        first, skip = divmod(start, self._per_frame)
        last = (stop + self._per_frame - 1) // self._per_frame
        values = self._frames.read(first, last, [self._indices[column] for column in fast])
        for column, flat in zip(fast, values, strict=True):
            samples[:, column] = flat[skip : skip + stop - start]
        for column in set(range(self.channels)) - set(fast):
            if column not in self._slow:
                self._slow[column] = resampled(self.select([column]), self.rate)
            slow = self._slow[column].read(start, stop)[:, 0]
            samples[: len(slow), column] = slow
        return self._checked(samples, start)
