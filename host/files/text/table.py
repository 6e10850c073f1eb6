"""Reading a text table in pieces: by NumPy's parser where the lines are plain, and otherwise by `csv`."""

import contextlib
import csv
import math
import re
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.parameters import counted
from ....support.progress import progress, warn
from .cells import Clock, decimal_mark, is_lead_off, is_missing, is_number, to_number
from .devices import Header, device_header
from .dialect import NONE, SPACE, Dialect, Row, sniff_separator, split_rows
from .encoding import open_text
from .layout import DOUBTFUL, find_columns, numbers_end
from .titles import stated_rate

#: The layout is worked out from this many lines.
_SAMPLE_LINES = 500
_CHUNK_CHARACTERS = 1 << 20
#: A footer is taken to be shorter than this many lines.
_FOOTER_LINES = 20
_TOTAL = re.compile(r"(^|[\s,;|\"])((grand )?totals?|sum|mean|average):?\"?\s*[\t,;|]", re.IGNORECASE)


def first_lines(path: Path) -> list[str]:
    """Enough lines to show the layout. Lead-off marks show nothing, so they are not counted."""
    lines: list[str] = []
    wanted = _SAMPLE_LINES
    with open_text(path) as file:
        while len(lines) < wanted and (line := file.readline(_CHUNK_CHARACTERS)):
            if is_lead_off(line):
                line = "!\n"
                wanted += 1
            lines.append(line)
    return lines


class Table:
    """A table of numbers in any usual encoding, separator and decimal mark, below any title rows.

    Args:
        path: The file.
        dialect: What the user says of its marks, or None for a file that no option describes.
        may_be_empty: Whether it may have no values.
        wide: Whether it is known to have several columns.
        ragged: Whether a row may end early. Its last values are then missing.
        copy: A rewritten copy to read in place of `path`.
        header: The columns of that copy.
    """

    def __init__(
        self,
        path: Path,
        dialect: Dialect | None = None,
        *,
        may_be_empty: bool = False,
        wide: bool = False,
        ragged: bool = False,
        copy: Path | None = None,
        header: Header | None = None,
    ) -> None:
        self.path = path
        self._file = copy or path
        self._ragged = ragged
        self._has_options = dialect is not None
        self._warned = False
        separator, decimal = dialect or Dialect()
        lines = first_lines(self._file)
        header = header or device_header(lines) or Header(0, [])
        sample = ["\n" if at < header.lines or is_lead_off(line) else line for at, line in enumerate(lines)]
        single = len(header.columns) == 1 if header.columns or wide else None
        with self._csv_errors():
            self._separator = separator or sniff_separator(path, sample, decimal, single)
            self.columns, self._skip = find_columns(sample, self._separator)
        # Lead-off marks just above the first value are missing samples.
        while self._skip > header.lines and not sample[self._skip - 1].strip():
            self._skip -= 1
        #: The lines above the values.
        self.preamble = "".join(lines[: self._skip])
        self._header_rate = header.rate
        if header.columns:
            self._name_from(header)
        for column in self.columns:
            column.decimal = decimal or column.decimal
        #: The indices of the columns that hold numbers or times.
        self.numeric = [k for k, column in enumerate(self.columns) if column.kind in ("number", "stamp")]
        if not self.numeric and not may_be_empty:
            raise InputError(f"{path} holds no rows of numbers")

    @property
    def stated_rate(self) -> float | None:
        """The sample rate in hertz, if a title row gives it."""
        return self._header_rate or stated_rate(self.preamble, self._decimal)

    @property
    def _decimal(self) -> str:
        """The table's decimal mark. Until a value has shown it, semicolons go with decimal commas."""
        marks = {column.decimal for column in self.columns}
        return "," if "," in marks or (marks == {""} and self._separator == ";") else "."

    def title(self, index: int) -> str:
        return self.columns[index].title(index)

    def rows(self) -> Generator[Row]:
        """Each row of values as text, with its line number."""
        for first_line, lines in self._chunks():
            yield from self._rows(lines, first_line)

    def blocks(self, indices: Sequence[int], *, required: bool = False) -> Generator[np.ndarray]:
        """These columns as arrays [rows, columns]. Dates and times become seconds from the first.

        A missing value is NaN, or an error if the values are `required`.
        """
        clocks = {index: Clock() for index in indices if self.columns[index].kind == "stamp"}
        for first_line, lines in self._chunks():
            block = None if clocks else self._parse_plain(lines, indices)
            if block is None or np.isinf(block).any() or (required and np.isnan(block).any()):
                values = [
                    self.number(cells, index, line, clocks.get(index), required=required)
                    for line, cells in self._rows(lines, first_line)
                    for index in indices
                ]
                block = np.array(values, np.float64).reshape(-1, len(indices))
            if len(block):
                yield block

    def number(
        self, cells: list[str], index: int, line: int, clock: Clock | None = None, *, required: bool = True
    ) -> float:
        cell = cells[index]
        column = self.columns[index]
        if (
            column.decimal in ("", DOUBTFUL)
            and not clock
            and ("," in cell or "." in cell)
            and is_number(cell)
        ):
            self._settle_decimal(cell, index, line)
        try:
            if not clock and column.decimal != "," and "_" not in cell:
                with contextlib.suppress(ValueError):
                    if math.isfinite(value := float(cell)):
                        return value
            value = clock.seconds(cell) if clock else to_number(cell, column.decimal or ".", column.unit)
            if math.isfinite(value) or (math.isnan(value) and not required):
                return value
            problem = "is infinite" if math.isinf(value) else "is missing, and every row needs it"
        except ValueError:
            if column.kind == "blank":
                return math.nan
            problem = f"is not a {'time' if clock else 'number'}, unlike the cells around it"
        raise InputError(f"{self.path}, line {line}: {cell[:40]!r} in {self.title(index)} {problem}")

    def _settle_decimal(self, cell: str, index: int, line: int) -> None:
        """Take a column's decimal mark from its first cell with a mark. `1,234` can only be the usual one."""
        mark = decimal_mark([cell]) or self._decimal
        if not decimal_mark([cell]) and mark not in cell:
            other = "," if mark == "." else "."
            cure = (
                "pass --decimal point or --decimal comma"
                if self._has_options
                else "save it with no thousands separators"
            )
            raise InputError(
                f"{self.path}, line {line}: the {other!r} in {cell!r} "
                f"may be a decimal mark or a thousands separator; {cure}"
            )
        self.columns[index].decimal = mark

    def _name_from(self, header: Header) -> None:
        found = numbers_end(self.columns)
        columns = self.columns
        if header.may_be_timed and found == len(header.columns) + 1:
            columns[0].kind = "text"
            columns = columns[1:]
        elif found and not found <= len(header.columns) <= len(columns):
            named = counted(len(header.columns), "column")
            raise InputError(f"{self.path}: its header names {named}, but its rows have {found}")
        for column, stated in zip(columns, header.columns, strict=False):
            column.name = stated.name
            column.unit = stated.unit or column.unit
            column.sensor = stated.sensor
            if stated.decimal and column.decimal in ("", DOUBTFUL):
                column.decimal = stated.decimal
            if stated.kind == "text":
                column.kind = "text"

    def _parse_plain(self, lines: list[str], indices: Sequence[int]) -> np.ndarray | None:
        """NumPy's reading of the lines; None if any needs a closer look."""
        text = "".join(lines)
        delimiter = None if self._separator in (SPACE, NONE) else self._separator
        cell_count = text.count(delimiter) + len(lines) if delimiter else len(text.split())
        if cell_count != len(lines) * len(self.columns):
            return None
        if self._decimal == ",":
            if "." in text or delimiter == ",":
                return None
            lines = text.replace(",", ".").splitlines()
        options: dict[str, Any] = {"delimiter": delimiter, "usecols": indices, "quotechar": '"'}
        if blank := [index for index in indices if self.columns[index].kind == "blank"]:
            options["converters"] = dict.fromkeys(blank, lambda cell: float(cell.strip() or "nan"))
        with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
            return np.loadtxt(lines, ndmin=2, comments=None, **options)
        return None

    def _rows(self, lines: list[str], first_line: int) -> Iterator[Row]:
        width = len(self.columns)
        needed = 0 if self._ragged else max(self.numeric, default=0) + 1
        with self._csv_errors():
            for line, cells in split_rows(lines, self._separator, first_line):
                if self._ragged and is_lead_off(" ".join(cells)):
                    cells = [""]
                # A note that follows the values may hold separators of its own.
                too_long = any(map(is_number, cells[width:])) and self.columns[-1].kind == "number"
                if too_long or len(cells) < needed:
                    found = counted(len(cells), "value")
                    raise InputError(f"{self.path}, line {line}: {found} where the other rows have {width}")
                yield line, cells + [""] * (width - len(cells))

    def _chunks(self) -> Iterator[tuple[int, list[str]]]:
        """The lines of values, a megabyte at a time, each with the number of its first."""
        size = None if self._file.suffix.lower() == ".gz" else self._file.stat().st_size / 1e6
        with open_text(self._file) as file, progress(size, f"Reading {self.path.name}", "MB") as bar:
            for _ in range(self._skip):
                file.readline(_CHUNK_CHARACTERS)
            first_line = self._skip + 1
            lines = file.readlines(_CHUNK_CHARACTERS)
            while following := file.readlines(_CHUNK_CHARACTERS):
                # Neither a quoted cell nor the footer may be split between two chunks.
                in_quotes = "".join(lines).count('"') % 2
                if (in_quotes or len(following) < _FOOTER_LINES) and len(lines) < 1 << 20:
                    lines += following
                    continue
                yield first_line, lines
                bar.update(_CHUNK_CHARACTERS / 1e6)
                first_line += len(lines)
                lines = following
            self._drop_footer(lines)
            yield first_line, lines

    def _drop_footer(self, lines: list[str]) -> None:
        """Leave out closing words, totals, and a last row that a logger did not finish."""
        # A word such as `mean` in many rows is a label, and no total.
        has_totals = len(list(filter(_TOTAL.search, lines[-10:]))) < 5
        while lines and lines[-1].count('"') % 2 == 0:
            with self._csv_errors():
                _, cells = next(split_rows(lines[-1:], self._separator), (0, []))
            has_values = any(
                re.search(r"(?i)\d|^[-+]?inf", cell) or is_missing(cell) for cell in cells if cell
            )
            if has_values and not (has_totals and _TOTAL.search(lines[-1])):
                if lines[-1].endswith("\n") or len(cells) > max(self.numeric, default=0):
                    return
                if not self._warned:
                    warn(f"{self.path}: leaving out the last row, which is incomplete")
                self._warned = True
            lines.pop()

    @contextlib.contextmanager
    def _csv_errors(self) -> Iterator[None]:
        try:
            yield
        except csv.Error:
            raise InputError(
                f"{self.path} is not a table: a line is too long or a quote is not closed"
            ) from None
