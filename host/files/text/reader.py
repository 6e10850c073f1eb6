"""Opening a text file as a recording."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ..sources.columns import from_columns
from ..sources.headings import Column, split_unit
from ..sources.source import Source
from ..sources.start import Start, from_iso, from_title, read_beside
from .cells import is_lead_off
from .devices import Header
from .dialect import Dialect
from .encoding import open_text
from .reshape import reshaped
from .table import Table, first_lines


@contextlib.contextmanager
def opened_table(path: Path, dialect: Dialect) -> Iterator[Table]:
    """The file as a table, rewritten as one if it has another shape."""
    top = list(itertools.filterfalse(is_lead_off, first_lines(path)))
    with open_text(path) as file, contextlib.ExitStack() as cleanup:
        copy = None
        header = None
        if rewritten := reshaped(path, top, file, dialect):
            lines, names = rewritten
            copy = Path(cleanup.enter_context(tempfile.TemporaryDirectory()), "table.txt")
            with copy.open("w", encoding="utf-8") as table_file:
                table_file.writelines(lines)
            if names:
                header = Header(0, [Column(*split_unit(name)) for name in names])
                dialect = dialect._replace(separator="\t")
        yield Table(path, dialect, ragged=True, copy=copy, header=header)


def table_source(table: Table, rate: float | None) -> Source:
    start = stated_start(table)
    source = from_columns(table, rate)
    source.start = source.start or start or read_beside(table.path, source.length)
    return source


def stated_start(table: Table) -> Start:
    """From an ISO date and time in the first row of values, or else in a title row."""
    if stamps := [index for index, column in enumerate(table.columns) if column.kind == "stamp"]:
        with contextlib.closing(table.rows()) as rows:
            for _, cells in itertools.islice(rows, 1):
                for index in stamps:
                    if cells[index][4:5] == "-" and (start := from_iso(cells[index])):
                        return start
    return from_title(table.preamble)
