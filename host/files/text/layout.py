"""Finding in a table's first lines where the values begin, and the kind and name of each column."""

import re
from collections.abc import Sequence

from ..sources.headings import Column, Kind, is_personal, split_unit, time_unit
from .cells import UNIT, decimal_mark, is_missing, is_number, is_stamp, is_value, unit_in
from .dialect import SPACE, Row, split_rows, usual_rows
from .formulas import unescaped
from .personal import safe_headings

#: Stands for a column's decimal mark where not even a separator of semicolons makes a comma likely.
DOUBTFUL = "?"
#: What may stand in a row of units.
_UNIT_CELL = re.compile(rf"|-|[(\[].*[)\]]|{UNIT}|a\.?u\.?|adu|counts?|volts?|units?|[hms:.]+", re.IGNORECASE)


def find_columns(lines: list[str], separator: str) -> tuple[list[Column], int]:
    """The columns, and how many lines come before the first row of values."""
    rows = list(split_rows(lines, separator))
    body = usual_rows(rows)
    if not body:
        headings = rows[-1][1] if rows else []
        return [Column(*split_unit(heading), "blank") for heading in headings], len(lines)
    # The later rows are surely values, whatever stands above the table.
    later = [cells for _, cells in body[len(body) // 4 :]]
    columns = [Column("", kind=_kind(cells)) for cells in zip(*later, strict=True)]
    skip = _first_line(rows, columns) - 1
    values = [cells for number, cells in body if number > skip]
    table_mark = decimal_mark(cell for cells in values for cell in cells)
    for column, cells in zip(columns, zip(*values, strict=True), strict=False):
        column.unit = unit_in(cells)
        column.decimal = decimal_mark(cells) or table_mark or _doubt(cells)
    names, units = _headings(columns, lines[:skip], separator)
    for index, heading in enumerate(names):
        # A heading may name a column that only some rows have.
        if index == len(columns) and any(names[index:]):
            columns.append(Column("", kind="text", decimal=table_mark))
        if index < len(columns):
            columns[index].name, unit = split_unit(unescaped(heading))
            columns[index].unit = unit or columns[index].unit
    for column, unit in zip(columns, units, strict=False):
        column.unit = unit.strip("()[]-") or column.unit
    return columns, skip


def numbers_end(columns: list[Column]) -> int:
    """How many cells a row needs to reach its last column of numbers."""
    return max((index + 1 for index, column in enumerate(columns) if column.kind == "number"), default=0)


def _doubt(cells: Sequence[str]) -> str:
    """`DOUBTFUL` for a column such as 998 and 1,064, in which a comma may well part thousands."""
    has_hundreds = any(re.fullmatch(r"-?\d{3}", cell) for cell in cells)
    return DOUBTFUL if has_hundreds and any("," in cell for cell in cells) else ""


def _kind(cells: Sequence[str]) -> Kind:
    given = [cell for cell in cells if not is_missing(cell)]
    if not given:
        return "blank"
    if len(list(filter(is_stamp, given))) > len(given) / 2:
        return "stamp"
    return "number" if sum(map(is_number, given)) > len(given) / 4 else "text"


def _first_line(rows: list[Row], columns: list[Column]) -> int:
    """The line on which the values start. A spoilt row counts as values, so that it is reported."""
    width = len(columns)
    used = [index for index, column in enumerate(columns) if column.kind in ("number", "stamp")] or [0]

    def are_values(cells: list[str]) -> bool:
        return all(is_value(cell) or is_missing(cell) for cell in cells)

    def used_cells(index: int) -> list[str]:
        cells = rows[index][1]
        fits = used[-1] < len(cells) and (len(cells) <= width + 1 or are_values(cells))
        return [cells[column] for column in used] if fits else []

    def is_clean(index: int) -> bool:
        cells = used_cells(index)
        return not any(rows[index][1][width:]) and bool(set(cells) - {"", "-"}) and are_values(cells)

    count = len(rows)
    start = next((at for at in range(count) if all(map(is_clean, range(count)[at : at + 3]))), count - 1)
    if start == 0 and _numbers_the_columns(rows):
        return rows[1][0]
    for index in reversed(range(start)):
        cells = used_cells(index)
        is_spoilt = any(map(is_value, cells)) and re.search(r"\d", cells[0])
        # One column has no other cell to go by: under its heading, `about 1.5` is a spoilt value too.
        is_remark = index and width == len(cells) == 1 and re.fullmatch(r"|\w+ -?\d+[.,]\d+", cells[0])
        if is_clean(index) or is_spoilt or is_remark:
            start = index
        elif index < 2 or not is_clean(index - 1) or len(rows[index][1]) > width:
            break
    return rows[start][0]


def _numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is the `,0,1` or `0,1` that pandas writes above columns with no names."""
    cells = rows[0][1]
    following = "".join(cell for _, row in rows[1:4] for cell in row)
    labels = cells if cells[0] else cells[1:]
    if not following or labels != [str(index) for index in range(len(labels))]:
        return False
    return not cells[0] or ("." in following and len(labels) > 1)


def _headings(columns: list[Column], above: list[str], separator: str) -> tuple[list[str], list[str]]:
    """The rows of names and of units, from the last lines above the values. Either may be empty."""
    single = len(columns) == 1
    # NumPy writes the headings as a comment.
    lines = [re.sub(r"^\s*[#%]+ *", "", line) for line in above]
    if separator == SPACE:
        lines = [re.sub(r"(?<=\w) (?=[(\[])", "", line) for line in lines]
    rows: list[list[str]] = [[], []]
    for _, cells in split_rows(lines, separator):
        is_title = (single or separator == SPACE) and any(cells[len(columns) :])
        rows.append([] if is_title or len(cells) < numbers_end(columns) else cells)
    upper, lower = rows[-2:]
    has_values = any(is_number(cell) and not re.fullmatch(r"\d\d?", cell) for cell in lower)
    if has_values or (single and len(upper) == 1 and is_personal(upper[0])):
        return [], []
    unit_cells = [cell for cell in lower if _UNIT_CELL.fullmatch(cell) or time_unit(cell)]
    names, units = (upper, lower) if upper and len(unit_cells) > len(lower) / 2 else (lower, [])
    # Split at its spaces, a title leaves words such as `Patient,Jane` or `(Jane`.
    if not names or (separator == SPACE and any(re.search(r"\w[,;]\w|\([^)]*$", name) for name in names)):
        return [], []
    names = safe_headings(names, single=single, starts_with_text=columns[0].kind == "text")
    return names, units if names else []
