"""Working out from a text table's first lines how it is laid out."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ....support.errors import InputError
from . import cells as _cells
from .cells import is_missing, is_number, is_stamp
from .personal import is_field, is_personal, safe_headings

_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
#: A row's line number, from 1, and its cells.
Row = tuple[int, list[str]]


@dataclass
class Column:
    name: str
    unit: str
    #: "blank" has no value in the first lines, and may turn out to be anything.
    kind: Literal["number", "stamp", "text", "blank"]
    decimal: str = "."
    #: What a device's header says is connected to it.
    sensor: str = ""


@dataclass
class Layout:
    #: A space stands for any run of white space, and a newline for none: the table has one column.
    separator: str
    columns: list[Column]
    #: How many lines come before the first row of values.
    skip: int


def split_rows(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that are neither blank nor comments."""
    kept = ("\n" if _COMMENT.match(line) else line for line in lines)
    if separator in " \n":
        for number, line in enumerate(kept, first_line):
            if line := _cells.tidy(line).rstrip(",;" if separator == "\n" else ""):
                yield number, [cell.strip("\"'") for cell in (line.split() if separator == " " else [line])]
        return
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    number = first_line
    for raw in reader:
        cells = [_cells.tidy(cell) for cell in raw]
        if any(cells):
            yield number, cells
        number = first_line + reader.line_num


def find_layout(path: Path, lines: list[str], *, wide: bool = False, single: bool = False) -> Layout:
    """`wide` says that the table is known to have more than one column, and `single` that it has one."""
    single = single and _body(list(split_rows(lines[-60:], "\n")))[0] == 1
    separator = "\n" if single else _find_separator(path, lines, wide)
    rows = list(split_rows(lines, separator))
    width, body = _body(rows)
    if not body:
        names = rows[-1][1] if rows else []
        return Layout(separator, [Column(*_cells.split_unit(name), "blank") for name in names], len(lines))
    # The later rows are surely values, whatever stands above the table.
    later = list(zip(*(cells for _, cells in body[len(body) // 4 :]), strict=True))
    columns = [Column("", "", _kind(cells)) for cells in later]
    skip = _first_line(rows, columns) - 1
    _name(columns, lines[:skip], separator)
    values = list(zip(*(cells for number, cells in body if number > skip), strict=True)) or [()] * width
    values += [()] * (len(columns) - width)
    overall = _cells.decimal_mark(cell for cells in values for cell in cells)
    for column, cells in zip(columns, values, strict=True):
        column.unit = column.unit or next(filter(None, map(_cells.unit_in, cells)), "")
        mark = _cells.decimal_mark(cells) or overall
        # Semicolons go with decimal commas, so there it is a point that is in doubt.
        usual, other = (",", ".") if separator == ";" else (".", ",")
        if mark is None and single and any("," in cell for cell in cells):
            mark = ","
        if mark is None and column.kind == "number" and (odd := [cell for cell in cells if other in cell]):
            raise InputError(
                f"{path}: the {other!r} in {odd[0]!r} may be a decimal mark or part thousands; "
                "save it with commas between columns, decimal points and no grouping"
            )
        column.decimal = mark or usual
    return Layout(separator, columns, skip)


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _body(rows: list[Row]) -> tuple[int, list[Row]]:
    """The usual number of cells in a row that holds values, and the rows that have that many."""
    filled = [row for row in rows if any(map(_is_value, row[1]))]
    widths = Counter(len(cells) for _, cells in filled[len(filled) // 2 :])
    width = widths.most_common(1)[0][0] if widths else 0
    return width, [row for row in filled if len(row[1]) == width]


def _find_separator(path: Path, lines: list[str], wide: bool) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0] if lines else ""):
        return declared[1]
    tail = lines[-60:]
    shares = {}
    counts = {}
    for separator in "\t;|, \n":
        width, body = _body(list(split_rows(tail, separator)))
        counts[separator] = len(body)
        if width > 1 or (width and separator == "\n"):
            shares[separator] = (
                sum(_is_value(cell) for _, cells in body for cell in cells) / width / len(body)
            )
    shares = {mark: share for mark, share in shares.items() if 2 * counts[mark] > max(counts.values())}
    if not shares:
        return "," if counts[","] else max(",;\t", key="".join(tail).count)
    if plain := next((separator for separator in "\t;|" if separator in shares), None):
        return plain
    if "," in shares and "\n" in shares:
        return "\n" if not wide and _has_decimal_commas(path, lines) else ","
    return max(shares, key=shares.__getitem__)


def _has_decimal_commas(path: Path, lines: list[str]) -> bool:
    """Whether lines such as `12,5` hold one number each, not two."""
    rows = list(split_rows(lines, ","))
    pairs = [row for row in rows if len(row[1]) == 2 and all(map(is_number, row[1]))]
    if not pairs or not all(re.fullmatch(r"\d+([eE][-+]?\d+)?", cells[1]) for _, cells in pairs):
        return False
    if any("." in cells[0] for _, cells in pairs):
        return False
    above = [cells for number, cells in rows if number < pairs[0][0] and not any(map(is_number, cells))]
    zero_led = [fraction for _, (_, fraction) in pairs if re.match(r"0\d", fraction)]
    # A second column may be padded with zeros, but then to one width. Uneven widths outweigh any heading.
    shortest = min(len(fraction) for _, (_, fraction) in pairs)
    if any(len(fraction) > shortest for fraction in zero_led):
        return True
    if above and len(above[-1]) == 2 and not is_field(above[-1]):
        return False
    if zero_led or any(whole == "-0" for _, (whole, _) in pairs):
        return True
    # Among many fractions of several digits, some would begin with a zero.
    if sum(len(cells[1]) > 1 for _, cells in pairs) >= 100:
        return False
    if above:
        return True
    number, cells = pairs[0]
    raise InputError(
        f"{path}, line {number}: {','.join(cells)!r} may be one number with a decimal comma or two numbers; "
        "add a first line that names the columns"
    )


def _kind(cells: tuple[str, ...]) -> Literal["number", "stamp", "text", "blank"]:
    given = [cell for cell in cells if not is_missing(cell)]
    if not given:
        return "blank"
    if 2 * sum(map(is_stamp, given)) > len(given):
        return "stamp"
    return "number" if 4 * sum(map(is_number, given)) > len(given) else "text"


def _first_line(rows: list[Row], columns: list[Column]) -> int:
    """Where the values start. A spoilt row counts as values, so that it is reported and not dropped."""
    used = [index for index, column in enumerate(columns) if column.kind in ("number", "stamp")] or [0]

    def picked(cells: list[str]) -> list[str]:
        fits = len(cells) <= len(columns) + 1 or all(_is_value(cell) or is_missing(cell) for cell in cells)
        return [cells[index] for index in used] if used[-1] < len(cells) and fits else []

    def is_clean(cells: list[str]) -> bool:
        if any(cells[len(columns) :]) or all(cell in ("", "-") for cell in picked(cells)):
            return False
        return all(_is_value(cell) or is_missing(cell) for cell in picked(cells))

    clean = [is_clean(cells) for _, cells in rows]
    start = next((i for i in range(len(rows)) if all(clean[i : i + 3])), len(rows) - 1)
    if start == 0 and _numbers_the_columns(rows):
        return rows[1][0]
    for index in reversed(range(start)):
        cells = picked(rows[index][1])
        spoilt = any(map(_is_value, cells)) and re.search(r"\d", cells[0])
        # One column has no other cell to go by: under its heading, this is a value too.
        alone = index and len(columns) == len(cells) == 1 and re.fullmatch(r"|\w+ -?\d+[.,]\d+", cells[0])
        if clean[index] or spoilt or alone:
            start = index
        elif not (index and clean[index - 1] and len(rows[index][1]) <= len(columns)) or index < 2:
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


def _name(columns: list[Column], above: list[str], separator: str) -> None:
    """Take names and units from the last rows above the values; NumPy writes them as a comment."""
    lines = [re.sub(r"^\s*[#%]+ *", "", line) for line in above]
    if separator == " ":
        lines = [re.sub(r"(?<=\w) (?=[(\[])", "", line) for line in lines]
    needed = max((i + 1 for i, column in enumerate(columns) if column.kind == "number"), default=1)
    rows = [cells for _, cells in split_rows(lines, separator)][-2:]
    # Headings may name columns that only some rows have, but several words above one column are a title.
    ragged = len(columns) > 1 and separator != " "
    rows = [
        cells if len(cells) >= needed and (ragged or not any(cells[len(columns) :])) else [] for cells in rows
    ]
    if not rows or any(is_number(cell) and not re.fullmatch(r"\d\d?", cell) for cell in rows[-1]):
        return
    has_units = len(rows) == 2 and rows[0] and 2 * sum(map(_cells.is_unit, rows[1])) > len(rows[1])
    names, units = rows if has_units else (rows[-1], [])
    # Split at its spaces, a title leaves words such as `Patient,Jane` or `(Jane`.
    if separator == " " and any(re.search(r"\w[,;]\w|\([^)]*$", name) for name in names):
        return
    if names:
        names = safe_headings(names, single=len(columns) == 1, starts_with_text=columns[0].kind == "text")
    if not names:
        return
    if len(columns) == len(rows[0]) == 1 < len(rows) and is_personal(rows[0][0]):
        return
    last = max(index for index, name in enumerate(names) if name) if any(names) else 0
    columns += [Column("", "", "text") for _ in range(len(columns), last + 1)]
    for column, heading in zip(columns, names, strict=False):
        column.name, column.unit = _cells.split_unit(heading)
    for column, unit in zip(columns, units, strict=False):
        column.unit = unit.strip("()[]-") or column.unit
