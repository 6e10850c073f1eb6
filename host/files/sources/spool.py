"""Random access to formats that can only be read from the start, through a temporary file."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ....support.errors import InputError
from .headings import Column
from .source import Source

_IN_MEMORY_BYTES = 1 << 24


class Spool:
    """Rows of numbers, in memory while they are few and in a nameless file after that."""

    def __init__(self, columns: int, dtype: DTypeLike = np.float64) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (kept until `close`)
        self._dtype = np.dtype(dtype)
        self.columns = columns
        self.length = 0

    def append(self, rows: np.ndarray) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            self._file.write(rows.astype(self._dtype, copy=False).tobytes())
        except OSError as error:
            raise InputError(
                f"cannot unpack into {tempfile.gettempdir()}: {error.strerror}; set TMPDIR to another folder"
            ) from None
        self.length += len(rows)

    def read(self, start: int, stop: int) -> np.ndarray:
        row_bytes = self.columns * self._dtype.itemsize
        self._file.seek(start * row_bytes)
        rows = np.frombuffer(self._file.read((stop - start) * row_bytes), self._dtype)
        return rows.reshape(-1, self.columns).astype(np.float64)

    def close(self) -> None:
        self._file.close()


class Grid(NamedTuple):
    """Where rows lie among evenly spaced frames: run k starts at `rows[k]` and at `frames[k]`."""

    rate: float
    #: One more than there are runs; the last is the number of rows.
    rows: np.ndarray
    frames: np.ndarray

    @classmethod
    def even(cls, rate: float, length: int) -> "Grid":
        return cls(rate, np.array([0, length]), np.array([0]))

    @classmethod
    def with_holes(cls, rate: float, length: int, rows: Sequence[int], lost: ArrayLike) -> "Grid":
        """`length` rows, with `lost[k]` frames missing before row `rows[k]`."""
        starts = np.array([0, *rows], np.int64)
        return cls(rate, np.r_[starts, length], starts + np.r_[0, np.cumsum(lost, dtype=np.int64)])

    @property
    def length(self) -> int:
        return int(self.frames[-1] + self.rows[-1] - self.rows[-2])

    def runs(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """The first frame, first row and length of each run of rows within a range of frames."""
        for k in range(np.searchsorted(self.frames, start, "right") - 1, np.searchsorted(self.frames, stop)):
            first = max(start, self.frames[k])
            last = min(stop, self.frames[k] + self.rows[k + 1] - self.rows[k])
            if last > first:
                yield first, self.rows[k] + first - self.frames[k], last - first


class SpooledSource(Source):
    """The rows of a spool at their places on a grid. Frames between the runs are missing.

    `columns` describes the spool's columns that are channels, by index. By default all are, with no names.
    """

    def __init__(
        self,
        path: Path,
        spool: Spool,
        grid: Grid,
        columns: Mapping[int, Column] | None = None,
        *,
        has_nan: bool,
    ) -> None:
        columns = columns or dict.fromkeys(range(spool.columns), Column(""))
        names = [column.name for column in columns.values()]
        units = [column.unit for column in columns.values()]
        super().__init__(path=path, rate=grid.rate, length=grid.length, names=names, units=units)
        self._sensors = tuple(column.sensor for column in columns.values())
        self._may_miss = has_nan or grid.length > spool.length
        self._spool = spool
        self._grid = grid
        self._kept = list(columns)

    def _read(self, start: int, stop: int) -> np.ndarray:
        frames = np.full((stop - start, self.channels), np.nan)
        for frame, row, count in self._grid.runs(start, stop):
            frames[frame - start : frame - start + count] = self._spool.read(row, row + count)[:, self._kept]
        return self._checked(frames, start)

    def close(self) -> None:
        self._spool.close()
