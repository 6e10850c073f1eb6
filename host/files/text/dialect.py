"""A table's separator: as the user states it, or sniffed from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ....support.errors import InputError, ParameterError
from ....support.parameters import listed
from .cells import is_number, is_value, tidy
from .personal import is_heading, is_key, safe_headings

#: The separator that stands for any run of white space.
SPACE = " "
#: The separator of a table with one column.
NONE = "\n"
_SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": SPACE, "none": NONE}
_DECIMALS = {"point": ".", "comma": ","}
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|%|//|```)")
#: The separator is judged by this many lines from the end of the sample, which lie below any title.
_JUDGED_LINES = 60
#: Among this many fractions of several digits, some would begin with a zero.
_MANY_FRACTIONS = 100

#: A row's line number, from 1, and its cells.
Row = tuple[int, list[str]]


class Dialect(NamedTuple):
    """What the user says of a table. An empty field is left to the sniffer."""

    separator: str = ""
    decimal: str = ""


def stated_dialect(separator: str | None, decimal: str | None) -> Dialect:
    """Each mark may be given as itself or by its name."""
    return Dialect(_mark("separator", separator, _SEPARATORS), _mark("decimal", decimal, _DECIMALS))


def _mark(option: str, given: str | None, marks: dict[str, str]) -> str:
    if given is None:
        return ""
    for name, mark in marks.items():
        if given in (name, mark, repr(mark).strip("'")):
            return mark
    raise ParameterError(f"{option} must be {listed(marks)}, or the character itself, not {given!r}")


def split_rows(lines: Iterable[str], separator: str, first_line: int = 1) -> Iterator[Row]:
    """The rows that are neither blank nor comments."""
    kept = ("\n" if _COMMENT.match(line) else line for line in lines)
    if separator in (SPACE, NONE):
        for number, line in enumerate(map(tidy, kept), first_line):
            cells = line.split() if separator == SPACE else [line.rstrip(",;")]
            if any(cells):
                yield number, [cell.strip("\"'") for cell in cells]
        return
    reader = csv.reader(kept, delimiter=separator, skipinitialspace=True)
    number = first_line
    for raw in reader:
        if any(cells := list(map(tidy, raw))):
            yield number, cells
        number = first_line + reader.line_num


def usual_rows(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold a value and have the usual number of cells."""
    filled = [(number, cells) for number, cells in rows if any(map(is_value, cells))]
    widths = Counter(len(cells) for _, cells in filled[len(filled) // 2 :])
    usual = max(widths, key=widths.__getitem__, default=0)
    return [(number, cells) for number, cells in filled if len(cells) == usual]


def sniff_separator(path: Path, lines: list[str], decimal: str, single: bool | None) -> str:
    """The separator that turns most of the lines into values. `single` says if there is one column."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    tail = list(filter(str.strip, lines))[-_JUDGED_LINES:]
    tables = {mark: usual_rows(split_rows(tail, mark)) for mark in _SEPARATORS.values()}
    if single and tables[NONE]:
        return NONE
    most_rows = max(map(len, tables.values()))
    shares = {}
    for mark, rows in tables.items():
        cells = [cell for _, row in rows for cell in row]
        if 2 * len(rows) > most_rows and (mark == NONE or len(cells) > len(rows)):
            shares[mark] = sum(map(is_value, cells)) / len(cells)
    if not shares:
        return "," if tables[","] else max(",;\t", key="".join(tail).count)
    for mark in "\t;|":
        if mark in shares:
            return mark
    # A space within a cell, as in `0.3 s,R,normal`, parts no columns.
    if "," in shares and any(
        cell.count(",") > 1 and not is_value(cell) for _, row in tables[SPACE] for cell in row
    ):
        shares.pop(SPACE, None)
    if "," in shares and NONE in shares:
        return NONE if single is None and _is_one_column(path, lines, decimal) else ","
    return max(shares, key=shares.__getitem__)


def _is_one_column(path: Path, lines: list[str], decimal: str) -> bool:
    """Whether lines such as `12,5` hold one number each, not two. It is an error if either would do."""
    rows = list(split_rows(lines, ","))
    pairs = {number: cells for number, cells in rows if len(cells) == 2 and all(map(is_number, cells))}
    if decimal == ",":
        return True
    could_be_one = r"(?![-+]?0\d)[^.]*,\d+([eE][-+]?\d+)?"
    if not pairs or not all(re.fullmatch(could_be_one, ",".join(cells)) for cells in pairs.values()):
        return False
    first_line = min(pairs)
    above = [
        (number, cells) for number, cells in rows if number < first_line and not any(map(is_number, cells))
    ]
    heading_line, heading = above[-1] if above else (0, [])
    names_one = len(heading) == 1 and any(safe_headings(heading, single=True, starts_with_text=False))
    names_two = len(heading) == 2 and not is_key(heading[0])
    if decimal == ".":
        return names_one and all(len(second) == 3 for _, second in pairs.values())

    seconds = [second for _, second in pairs.values()]
    zero_led = [second for second in seconds if re.match(r"0\d", second)]
    # A second column may be padded with zeros, but only up to one width.
    are_fractions = max(map(len, zero_led), default=0) > min(map(len, seconds))
    are_integers = not zero_led and sum(len(second) > 1 for second in seconds) >= _MANY_FRACTIONS
    has_minus_zero = any(first == "-0" for first, _ in pairs.values())
    if not are_fractions and (names_two or (are_integers and not has_minus_zero)):
        return False
    # `id,ecg` may be two headings, or a key and its value.
    may_name_two = names_two or (len(heading) == 2 and is_heading(heading[1]))
    # A field that ends a longer header, with a blank line below it, names no columns.
    contradicted = may_name_two and heading_line in (rows[0][0], first_line - 1)
    if (are_fractions or has_minus_zero or names_one) and not contradicted:
        return True
    example = ",".join(pairs[first_line])
    raise InputError(
        f"{path}, line {first_line}: {example!r} may be one number with a decimal comma "
        "or two numbers; pass --decimal comma for one, or --separator comma for two"
    )
