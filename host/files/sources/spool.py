"""Random access to formats that can only be read from the start, through a temporary file."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from ....support.errors import InputError
from .source import Source


class Spool:
    """Rows of numbers, in memory while they are few and in a nameless file after that."""

    def __init__(self, columns: int, dtype: DTypeLike = np.float64) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 24)  # noqa: SIM115 (kept until `close`)
        self._dtype = np.dtype(dtype)
        self.columns = columns
        self.length = 0

    def append(self, rows: np.ndarray) -> None:
        try:
            self._file.seek(0, 2)
            self._file.write(rows.astype(self._dtype, copy=False).tobytes())
        except OSError as error:
            raise InputError(
                f"cannot unpack into {tempfile.gettempdir()}: {error.strerror}; set TMPDIR to another folder"
            ) from None
        self.length += len(rows)

    def read(self, start: int, stop: int) -> np.ndarray:
        row = self.columns * self._dtype.itemsize
        self._file.seek(start * row)
        rows = np.frombuffer(self._file.read((stop - start) * row), self._dtype)
        return rows.reshape(-1, self.columns).astype(np.float64)

    def close(self) -> None:
        self._file.close()


class SpooledSource(Source):
    def __init__(
        self,
        path: Path,
        spool: Spool,
        rate: float,
        names: Sequence[str],
        units: Sequence[str] | None = None,
        *,
        may_miss: bool,
    ) -> None:
        super().__init__(path=path, rate=rate, length=spool.length, names=names, units=units)
        self._spool = spool
        self._may_miss = may_miss

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self._checked(self._spool.read(start, stop), start)

    def close(self) -> None:
        self._spool.close()
