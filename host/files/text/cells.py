"""The cells of a text table: numbers, times of day and column names, as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import UTC, datetime

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "s": "sec|secs|seconds?",
    "ms": "msec|millis|millisec|milliseconds?",
    "us": "μs|usec|micros|microseconds?",
    "ns": "nsec|nanoseconds?",
    "min": "minutes?",
    "h": "hours?",
}
_UNIT = r"[munμk]?V|mmHg|[mk]?Pa|[munμ]?s|sec|min|bpm|Hz|%"
#: What a sketch or a logger writes in place of a sample while an electrode is off.
_LEAD_OFF = r"!+|(?:leads?|electrodes?)[ _-]?off[!.]*"
_MISSING = re.compile(rf"|-+|[.?]|[-+]?nan|n/?a|null|none|missing|#[a-z/0]+[!?]?|{_LEAD_OFF}", re.IGNORECASE)
_NUMBER = re.compile(
    r"(?P<sign>[-+(]?)(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*|(?i:inf(?:inity)?))"
    rf"(?P<exponent>[eE][-+]?\d+)?(?P<after>[-)]?) ?(?P<unit>{_UNIT})?"
)
_STAMP = re.compile(
    r"\[?(?P<before>[^:]*?[ T_])??(?:(?P<h>\d+):)?(?P<m>\d+):(?P<s>\d\d(?:[.,]\d+)?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|[-+]\d\d:?\d\d)?(?P<after> [\d/.-]{8,10})?\]?"
)


def text_cell(text: str) -> str:
    """`text` as a CSV cell that no spreadsheet takes for a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r") else text


def tidy(cell: str) -> str:
    """Without padding, single quotes or typographic forms."""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell)).replace("’", "'")
    cell = cell.strip(" \t\n\0\x1a\ufeff")
    return cell[1:-1].strip() if len(cell) > 1 and cell[0] == cell[-1] == "'" else cell


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_lead_off(line: str) -> bool:
    return re.fullmatch(rf'\s*"?(?:{_LEAD_OFF})"?\s*', line, re.IGNORECASE) is not None


def words(name: str) -> str:
    """A name in lower case, with single spaces for its punctuation and between the words of camel case."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    match = _NUMBER.fullmatch(cell)
    return match is not None and any(_plain_digits(match["digits"], mark) for mark in ".,")


def is_stamp(cell: str) -> bool:
    match = _STAMP.fullmatch(cell)
    return match is not None and (not match["before"] or re.search(r"\d", match["before"]) is not None)


def is_unit(cell: str) -> bool:
    """Whether the cell could stand in a row of units."""
    pattern = rf"|-|[(\[].*[)\]]|{_UNIT}|a\.?u\.?|adu|counts?|volts?|units?|[hms:.]+"
    return bool(re.fullmatch(pattern, cell, re.IGNORECASE) or time_unit(cell))


def unit_in(cell: str) -> str:
    """The unit typed beside a number, if any."""
    match = _NUMBER.fullmatch(cell)
    return (match["unit"] or "") if match else ""


def time_unit(word: str) -> str | None:
    """The key of `SECONDS` that `word` spells."""
    return next((u for u, forms in _SPELLINGS.items() if re.fullmatch(f"{u}|{forms}", word.lower())), None)


def split_unit(heading: str) -> tuple[str, str]:
    """`ECG (mV)` as a name and a unit."""
    heading = re.sub(r"^'(?=[-+=@])", "", " ".join(heading.split()))
    match = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", heading)
    return (match[1], match[2]) if match else (heading, "")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, from the first cell that only one of the two can explain."""
    for cell in cells:
        if match := _NUMBER.fullmatch(cell):
            marks = [mark for mark in ".," if _plain_digits(match["digits"], mark)]
            if len(marks) == 1:
                return marks[0]
    return None


def to_number(cell: str, decimal: str, unit: str = "") -> float:
    """The cell's value, NaN if it is missing; ValueError if it is neither, or names another unit."""
    if is_missing(cell):
        return float("nan")
    match = _NUMBER.fullmatch(cell)
    if not match or match["unit"] not in (None, unit) or (match["sign"] == "(") != (match["after"] == ")"):
        raise ValueError(cell)
    value = float(_plain_digits(match["digits"], decimal) + (match["exponent"] or ""))
    return -value if match["sign"] == "-" or match["after"] else value


def _plain_digits(digits: str, decimal: str) -> str:
    """As Python writes them; empty if the other mark does not part thousands."""
    whole, _, fraction = digits.partition(decimal)
    if not whole.isalnum() and whole and not re.fullmatch(r"[1-9]\d{0,2}([ '.,]\d{3})+", whole):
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
            return float("nan")
        if cell[4:5] == "-" == cell[7:8] and cell[-1] not in "Mm":
            moment = datetime.fromisoformat(cell.removesuffix("UTC").rstrip())
            moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
            self._origin = self._origin or moment
            return (moment - self._origin).total_seconds()
        if not (match := _STAMP.fullmatch(cell)):
            raise ValueError(cell)
        hours = int(match["h"] or 0)
        if match["half"]:
            hours = hours % 12 + 12 * (match["half"].lower() == "pm")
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
