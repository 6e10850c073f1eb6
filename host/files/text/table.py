"""Reading a text table in pieces."""

import contextlib
import csv
import re
import warnings
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.progress import progress, warn
from ..sources.start import Start, from_iso, from_title
from . import cells as _cells
from .encoding import open_text
from .headers import Header, Heading, device_header, stated_rate
from .layout import Row, find_layout, split_rows

_SAMPLE_LINES = 500
_CHUNK_CHARACTERS = 1 << 20
_TOTAL = re.compile(r"(^|[\s,;|\"])((grand )?totals?|sum|mean|average):?\"?\s*[\t,;|]", re.IGNORECASE)


class Table:
    """A table of numbers in any usual encoding, separator and decimal mark, below any title rows."""

    def __init__(
        self,
        path: Path,
        *,
        may_be_empty: bool = False,
        wide: bool = False,
        ragged: bool = False,
        stored: Path | None = None,
        names: Sequence[str] = (),
    ) -> None:
        """If `ragged`, a row that ends early has its last values missing.

        `stored` is a rewritten copy to read in place of `path`, and `names` are the headings of its columns.
        """
        self.path = path
        self._stored = stored or path
        self._ragged = ragged
        self._told = False
        lines, marks = self._first_lines()
        header = device_header(lines)
        taken = header.lines if header else 0
        single = len(header.columns if header else names) == 1
        with self._csv_errors():
            layout = find_layout(path, ["\n"] * taken + lines[taken:], wide=wide, single=single)
        self.columns = layout.columns
        self._separator = layout.separator
        #: The lines above the values.
        self.preamble = "".join(lines[: layout.skip])
        self._skip = layout.skip + sum(count for at, count in marks.items() if at < layout.skip)
        self._header_rate = header.rate if header else None
        if header:
            self._name_from(header)
        for column, name in zip(self.columns, names, strict=False):
            column.name, unit = _cells.split_unit(name)
            column.unit = unit or column.unit
        self._used = [
            index for index, column in enumerate(self.columns) if column.kind in ("number", "stamp")
        ]
        if not self._used and not may_be_empty:
            raise InputError(f"{path} holds no rows of numbers")

    @property
    def stated_rate(self) -> float | None:
        """The sample rate in hertz, if a title row gives it."""
        return self._header_rate or stated_rate(self.preamble, self._decimal)

    @property
    def stated_start(self) -> Start:
        """From an ISO date and time in the first row of values, or else in a title row."""
        cells: list[str] = []
        if any(column.kind == "stamp" for column in self.columns):
            with contextlib.closing(self.rows()) as rows:
                _, cells = next(rows, (0, []))
        stamps = (cell for cell, column in zip(cells, self.columns, strict=False) if column.kind == "stamp")
        dated = (from_iso(cell) for cell in stamps if cell[4:5] == "-")
        return next(filter(None, dated), None) or from_title(self.preamble)

    @property
    def _decimal(self) -> str:
        return "," if any(column.decimal == "," for column in self.columns) else "."

    def title(self, index: int) -> str:
        """What a message calls a column."""
        return f"column {self.columns[index].name or index + 1!r}"

    def rows(self) -> Generator[Row]:
        """Each row of values as text, with its line number."""
        for first_line, lines in self._chunks():
            yield from self._rows(lines, first_line)

    def blocks(self, indices: Sequence[int], *, required: Sequence[int] = ()) -> Generator[np.ndarray]:
        """These columns as arrays [rows, columns]. Dates and times become seconds from the first.

        A missing value is NaN, or an error in a column that is `required`.
        """
        clocks = {index: _cells.Clock() for index in indices if self.columns[index].kind == "stamp"}
        for first_line, lines in self._chunks():
            block = None if clocks else self._quickly(lines, indices, required)
            if block is None:
                values = [
                    self.number(cells, index, line, clocks.get(index), required=index in required)
                    for line, cells in self._rows(lines, first_line)
                    for index in indices
                ]
                block = np.array(values, np.float64).reshape(-1, len(indices))
            if len(block):
                yield block

    def first_block(self, indices: Sequence[int]) -> np.ndarray:
        with contextlib.closing(self.blocks(indices)) as blocks:
            for block in blocks:
                return block
        raise InputError(f"{self.path} holds no rows of numbers")

    def number(
        self,
        cells: list[str],
        index: int,
        line: int,
        clock: _cells.Clock | None = None,
        *,
        required: bool = True,
    ) -> float:
        cell = cells[index]
        column = self.columns[index]
        try:
            if clock and not (required and _cells.is_missing(cell)):
                return clock.seconds(cell)
            if column.decimal == "." and "_" not in cell:
                with contextlib.suppress(ValueError):
                    if (value := float(cell)) - value == 0:
                        return value
            value = _cells.to_number(cell, column.decimal, column.unit)
            if not np.isinf(value) and not (required and np.isnan(value)):
                return value
            problem = "is infinite" if np.isinf(value) else "is missing, and every row needs it"
        except ValueError:
            if column.kind == "blank":
                return np.nan
            problem = f"is not a {'time' if clock else 'number'} like those around it"
        raise InputError(f"{self.path}, line {line}: {cell[:40]!r} in {self.title(index)} {problem}")

    def _first_lines(self) -> tuple[list[str], Counter[int]]:
        """The first lines less any lead-off marks, and how many marks stood before each of them."""
        lines: list[str] = []
        marks: Counter[int] = Counter()
        with open_text(self._stored) as file:
            while len(lines) < _SAMPLE_LINES and (line := file.readline(_CHUNK_CHARACTERS)):
                if _cells.is_lead_off(line):
                    marks[len(lines)] += 1
                else:
                    lines.append(line)
        return lines, marks

    def _name_from(self, header: Header) -> None:
        found = max((k + 1 for k, column in enumerate(self.columns) if column.kind == "number"), default=0)
        headings = header.columns
        if header.may_be_timed and found == len(headings) + 1:
            headings = [Heading("time", is_signal=False), *headings]
        if found and not found <= len(headings) <= len(self.columns):
            named = "1 column" if len(headings) == 1 else f"{len(headings)} columns"
            raise InputError(f"{self.path}: its header names {named}, but its rows have {found}")
        for column, heading in zip(self.columns, headings, strict=False):
            column.name = heading.name
            column.unit = heading.unit
            column.sensor = heading.sensor
            if not heading.is_signal:
                column.kind = "text"

    def _quickly(
        self, lines: list[str], indices: Sequence[int], required: Sequence[int]
    ) -> np.ndarray | None:
        """NumPy's reading of plain lines; None if any needs a closer look."""
        text = "".join(lines)
        separator = None if self._separator in " \n" else self._separator
        if separator and text.count(separator) != len(lines) * (len(self.columns) - 1):
            return None
        if not separator and len(text.split()) != len(lines) * len(self.columns):
            return None
        if self._decimal == ",":
            if "." in text or separator == ",":
                return None
            lines = text.replace(",", ".").splitlines()
        blank = [index for index in indices if self.columns[index].kind == "blank"]
        options: dict[str, Any] = {"delimiter": separator, "usecols": indices, "quotechar": '"'}
        if blank:
            options["converters"] = dict.fromkeys(blank, lambda cell: float(cell.strip() or "nan"))
        try:
            with warnings.catch_warnings(action="ignore"):
                block = np.loadtxt(lines, ndmin=2, comments=None, **options)
        except ValueError:
            return None
        needed = block[:, [indices.index(index) for index in required]]
        return None if np.isinf(block).any() or np.isnan(needed).any() else block

    def _rows(self, lines: list[str], first_line: int) -> Iterator[Row]:
        width = len(self.columns)
        needed = max(self._used, default=0) + 1
        with self._csv_errors():
            for line, cells in split_rows(lines, self._separator, first_line):
                if self._ragged and _cells.is_lead_off(" ".join(cells)):
                    cells = [""]
                # A note that follows the values may hold separators of its own.
                spills = (
                    any(cells[width:])
                    and self.columns[-1].kind == "number"
                    and any(map(_cells.is_number, cells[width:]))
                )
                if (len(cells) < needed and not self._ragged) or spills:
                    raise InputError(
                        f"{self.path}, line {line}: {len(cells)} value{'s' * (len(cells) > 1)} "
                        f"where the other rows have {width}"
                    )
                yield line, cells + [""] * (width - len(cells))

    def _chunks(self) -> Iterator[tuple[int, list[str]]]:
        """The lines of values, a megabyte at a time, each with the number of its first."""
        size = None if self._stored.suffix.lower() == ".gz" else self._stored.stat().st_size / 1e6
        with open_text(self._stored) as file, progress(size, f"Reading {self.path.name}", "MB") as bar:
            for _ in range(self._skip):
                file.readline(_CHUNK_CHARACTERS)
            first_line = self._skip + 1
            lines = file.readlines(_CHUNK_CHARACTERS)
            while lines:
                following = file.readlines(_CHUNK_CHARACTERS)
                # A quoted cell may run over a line end, and a footer over the end of a chunk.
                while (
                    following
                    and (len(following) < 20 or "".join(lines).count('"') % 2)
                    and len(lines) < 1 << 20
                ):
                    lines += following
                    following = file.readlines(_CHUNK_CHARACTERS)
                if not following:
                    self._drop_footer(lines)
                yield first_line, lines
                bar.update(_CHUNK_CHARACTERS / 1e6)
                first_line = first_line + len(lines)
                lines = following

    def _drop_footer(self, lines: list[str]) -> None:
        """Leave out closing words, totals, and a last row that a logger did not finish."""
        # In many rows, such a word is a label.
        has_totals = sum(map(bool, map(_TOTAL.search, lines[-10:]))) < 5
        while lines and lines[-1].count('"') % 2 == 0:
            cells = next(split_rows(lines[-1:], self._separator), (0, []))[1]
            has_values = any(
                re.search(r"\d|^[-+]?inf", c, re.I) or (c and _cells.is_missing(c)) for c in cells
            )
            if has_values and not (has_totals and _TOTAL.search(lines[-1])):
                if lines[-1].endswith("\n") or len(cells) > max(self._used, default=0):
                    return
                if not self._told:
                    warn(f"{self.path}: leaving out the last row, which is incomplete")
                self._told = True
            lines.pop()

    @contextlib.contextmanager
    def _csv_errors(self) -> Iterator[None]:
        try:
            yield
        except csv.Error:
            raise InputError(
                f"{self.path} is not a table: a line is too long or a quote is never closed"
            ) from None
