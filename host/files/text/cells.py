"""The cells of a text table: numbers, missing values and times of day, as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

UNIT = r"[munμk]?V|mmHg|[mk]?Pa|[munμ]?s|sec|min|bpm|Hz|%"
#: What a sketch or a logger writes in place of a sample while an electrode is off.
_LEAD_OFF = r"!+|(?:leads?|electrodes?)[ _-]?off[!.]*"

#: Each of these gives a match if the whole text is of its kind, and otherwise None.
is_lead_off = re.compile(rf'\s*"?(?:{_LEAD_OFF})"?\s*', re.I).fullmatch
is_missing = re.compile(
    rf"|-+|[.?]|[-+]?nan|n/?a|null|none|missing|#[a-z/0]+[!?]?|{_LEAD_OFF}", re.I
).fullmatch
_number = re.compile(
    r"(?P<sign>[-+(]?)(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*|(?i:inf(?:inity)?))"
    rf"(?P<exponent>[eE][-+]?\d+)?(?P<after>[-)]?) ?(?P<unit>{UNIT})?"
).fullmatch
is_stamp = re.compile(
    r"\[?(?P<before>(?=[^:]*\d[^:]*[ T_])[^:]*?[ T_])??(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|[-+]\d\d:?\d\d)?(?P<after> [\d/.-]{8,10})?\]?"
).fullmatch


def tidy(cell: str) -> str:
    """The cell without padding, single quotes or typographic forms."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).replace("’", "'")
    cell = cell.strip(" \t\n\0\x1a\ufeff")
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def is_number(cell: str) -> bool:
    return bool(_possible_marks(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or bool(is_stamp(cell))


def unit_in(cells: Iterable[str]) -> str:
    """The first unit that is typed beside a number, if any."""
    return next((match["unit"] for match in map(_number, cells) if match and match["unit"]), "")


def decimal_mark(cells: Iterable[str]) -> str:
    """The decimal mark, from the first cell that only one of the two can explain; empty if there is none."""
    return next((marks for marks in map(_possible_marks, cells) if len(marks) == 1), "")


def to_number(cell: str, decimal: str, unit: str = "") -> float:
    """The cell's value, NaN if it is missing; ValueError if it is neither, or names another unit."""
    if is_missing(cell):
        return math.nan
    match = _number(cell)
    if not match or match["unit"] not in (None, unit) or (match["sign"] == "(") != (match["after"] == ")"):
        raise ValueError(cell)
    value = float(_plain_digits(match["digits"], decimal) + (match["exponent"] or ""))
    # Accountants write a negative number as (5) or 5-.
    return -value if match["sign"] == "-" or match["after"] else value


def _possible_marks(cell: str) -> str:
    """The decimal marks with which the cell is a number."""
    match = _number(cell)
    return "".join(mark for mark in ".," if match and _plain_digits(match["digits"], mark))


def _plain_digits(digits: str, decimal: str) -> str:
    """The digits as Python writes them; empty unless every mark but the decimal one groups thousands."""
    whole, _, fraction = digits.partition(decimal)
    if whole and not whole.isalnum() and not re.fullmatch(r"[1-9]\d{0,2}([ '.,]\d{3})+", whole):
        return ""
    if fraction and not fraction.isdecimal():
        return ""
    return re.sub("[ '.,]", "", whole) + ("." + fraction if fraction else "")


class Clock:
    """Turns a column of dates and times into seconds from its first.

    Only ISO dates are read. Any other may be day or month first, so the time of day is followed across
    midnight instead.
    """

    def __init__(self) -> None:
        self._origin: datetime | None = None
        self._last: tuple[float, str] | None = None
        self._offset = 0.0

    def seconds(self, cell: str) -> float:
        if is_missing(cell):
            return math.nan
        if cell[4:5] == "-" == cell[7:8] and cell[-1] not in "Mm":
            moment = datetime.fromisoformat(cell.removesuffix("UTC").rstrip())
            moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
            self._origin = self._origin or moment
            return (moment - self._origin).total_seconds()
        if not (match := is_stamp(cell)):
            raise ValueError(cell)
        hours = int(match["h"] or 0)
        if match["half"]:
            hours = hours % 12 + (12 if match["half"].lower() == "pm" else 0)
        time = 3600 * hours + 60 * int(match["m"]) + float(match["s"].replace(",", "."))
        date = match["before"] or match["after"] or ""
        period = 86400 if match["h"] else 3600
        if self._last is None:
            self._offset = -time
        elif time < self._last[0] - period / 2:
            self._offset += period
        elif date != self._last[1]:
            raise ValueError(cell)
        self._last = time, date
        return time + self._offset
