"""A recording that stays readable when its file is closed or moved."""

from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ..opening import open_signal
from .source import Source


class MovableSource(Source):
    """Results are analysed in a scratch folder and then moved, which Windows refuses for an open file."""

    def __init__(self, path: Path) -> None:
        self._place = path
        self._written = path.stat().st_mtime_ns
        self._open: Source | None = None
        file = self._file()
        self._may_miss = file._may_miss
        super().__init__(
            path=None,
            rate=file.rate,
            length=file.length,
            names=file.names,
            units=file.units,
            gaps=file._listed_gaps,
            markers=file.markers,
            start=file.start,
        )

    def move(self, path: Path) -> None:
        """Let go of the file, which will next be found at `path`."""
        self.close()
        self.path = path
        self._place = path.absolute()

    def close(self) -> None:
        if self._open:
            self._open.close()
            self._open = None

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self._file().read(start, stop)

    def _read_channels(self, start: int, stop: int, indices: list[int]) -> np.ndarray:
        return self._file()._read_channels(start, stop, indices)

    def _file(self) -> Source:
        if not self._open:
            if not self._place.exists() or self._place.stat().st_mtime_ns != self._written:
                raise InputError(f"{self._place} has been replaced or removed since this result was made")
            self._open = open_signal(self._place)
        return self._open
