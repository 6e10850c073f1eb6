"""Recordings whose channels come from several streams, each with its own sample rate."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....support.errors import ParameterError
from ....support.parameters import check_int
from .markers import Marker
from .resample import resampled
from .source import Source
from .start import Start


class MixedSource(Source):
    """The channels of `streams` that start together, at the fastest rate among them.

    A selection of slower channels has their own rate again. A channel is missing after its stream's end.
    """

    def __init__(
        self, path: Path, streams: Sequence[Source], markers: Sequence[Marker] = (), start: Start = None
    ) -> None:
        rate = max(stream.rate for stream in streams)
        super().__init__(
            path=path,
            rate=rate,
            length=max(math.ceil(stream.length * (rate / stream.rate)) for stream in streams),
            names=[name for stream in streams for name in stream.names],
            units=[unit for stream in streams for unit in stream.units],
            markers=markers,
            start=start,
        )
        self._sensors = tuple(sensor for stream in streams for sensor in stream._sensors)
        self._streams = streams
        self._resampled = [resampled(stream, rate) for stream in streams]

    def select(self, indices: Sequence[int]) -> Source:
        if not len(indices):
            raise ParameterError("select at least one channel")
        for index in indices:
            check_int("channel", index, 0, self.channels - 1)
        places = [(stream, own) for stream in self._streams for own in range(stream.channels)]
        chosen = [stream.select([own]) for stream, own in (places[index] for index in indices)]
        assert self.path
        selection = MixedSource(self.path, chosen, self.markers, self.start)
        selection.names = tuple(self.names[index] for index in indices)
        return selection

    def _read(self, start: int, stop: int) -> np.ndarray:
        parts = [stream.read(start, stop) for stream in self._resampled]
        padded = [
            np.pad(part, ((0, stop - start - len(part)), (0, 0)), constant_values=np.nan) for part in parts
        ]
        return np.hstack(padded)

    def close(self) -> None:
        for stream in self._streams:
            stream.close()
