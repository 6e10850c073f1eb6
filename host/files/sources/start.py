"""When a recording began, as the formats state it. A start that cannot be read is simply not known."""

import contextlib
import csv
import json
import re
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

from ..text.encoding import open_text

#: A moment, or a time of day where a header gives no date.
Start = datetime | time | None

#: How EDF+ spells them, whatever the locale.
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
#: The years that EDF's two digits can hold.
EDF_YEARS = range(1985, 2085)
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?(?:Z|UTC|[-+]\d\d:?\d\d))?"
_TITLE = re.compile(rf'^\W*(?:recorded date|start(?: time)?)[\s,;:="]+({_ISO})"?[\s,;]*$', re.I | re.M)
_SIDECAR_VERSION = "1"
DAY_S = 86400.0
#: The range in which a number is taken for a spreadsheet's count of days since 1900: 1982 to 2091.
SPREADSHEET_DAYS = (30_000, 70_000)
#: The range in which a number of seconds is taken for Unix time: 2001 to 2096.
UNIX_TIMES_S = (1e9, 4e9)


def from_iso(text: object) -> Start:
    """From ISO 8601: a date with a time, or a time alone."""
    if isinstance(text, str) and ":" in text:
        text = re.sub(r" ?(Z|UTC)$", "+00:00", text.strip())
        for kind in datetime, time:
            with contextlib.suppress(ValueError):
                return kind.fromisoformat(re.sub(r" (?=[-+])", "", text))
    return None


def from_title(lines: str) -> Start:
    """From a row above a table, such as `Start time: 2024-03-01 09:30:00`."""
    found = _TITLE.search(lines)
    return from_iso(found[1]) if found else None


def from_count(value: float, unit_s: float) -> Start:
    """From a column's first time, if that is Unix time or a spreadsheet's count of days."""
    if unit_s == DAY_S and SPREADSHEET_DAYS[0] < value < SPREADSHEET_DAYS[1]:
        return datetime(1899, 12, 30) + timedelta(milliseconds=round(value * 86_400_000))
    seconds = value * unit_s
    return datetime.fromtimestamp(seconds, UTC) if UNIX_TIMES_S[0] < seconds < UNIX_TIMES_S[1] else None


def from_wfdb(words: list[str]) -> Start:
    """From the base time and date that end a header's first line."""
    clock = re.fullmatch(r"(?:(\d+):)?(\d+):(\d+)(\.\d+)?", words[0]) if words else None
    if not clock:
        return None
    day = None
    with contextlib.suppress(ValueError, IndexError):
        day = datetime.strptime(words[1], "%d/%m/%Y").date()
    return _joined(day, clock[1] or "0", clock[2], clock[3], clock[4] or "0")


def from_edf(head: bytes, first_stamp: bytes) -> Start:
    """From a header, and the time stamp of the first record, by which EDF+ gives a fraction of a second."""
    text = head[:256].decode("latin-1")
    recording_field = text[88:]
    date_and_time = text[168:184]
    found = re.fullmatch(r"(..)\D(..)\D(..)(..)\D(..)\D(..)", date_and_time)
    if not found:
        return None
    day_of_month, month, year, hour, minute, second = found.groups()
    day = None
    with contextlib.suppress(ValueError):
        if full := re.match(r"Startdate (\d\d)-(\w{3})-(\d{4})", recording_field):
            day = date(int(full[3]), MONTHS.index(full[2].upper()) + 1, int(full[1]))
        # Both of these are how a date is withheld.
        elif not recording_field.startswith("Startdate X") and not date_and_time.startswith("01.01.85"):
            day = date(EDF_YEARS[(int(year) - 85) % 100], int(month), int(day_of_month))
    offset = first_stamp.decode() if re.fullmatch(rb"\+\d{1,9}(\.\d*)?", first_stamp) else "0"
    return _joined(day, hour, minute, second, offset)


def _joined(day: date | None, hour: str, minute: str, second: str, later_s: str) -> Start:
    """Midnight with no date is what writers put when they know nothing."""
    with contextlib.suppress(ValueError, OverflowError):
        moment = datetime.combine(day or date.min, time(int(hour), int(minute), int(second)))
        moment += timedelta(seconds=float(later_s))
        if day:
            return moment
        if moment.time() != time():
            return moment.time()
    return None


def of_results(folder: Path) -> Start:
    """When the recording in a folder of results began, by its summary or else by its capture's log."""
    for name in "summary.json", "capture.log":
        with (
            contextlib.suppress(OSError, ValueError, KeyError, TypeError),
            (folder / name).open("rb") as file,
        ):
            text = file.read() if name == "summary.json" else file.readline()
            return from_iso(json.loads(text)["started"])
    return None


def _sidecar(table: Path) -> Path:
    return table.with_name(f"{table.stem}_start.csv")


def write_beside(table: Path, start: datetime | time, samples: int) -> None:
    """A row above the table would trip other tools, so the start gets a file of its own."""
    rows = f"start,samples,format_version\n{start.isoformat()},{samples},{_SIDECAR_VERSION}\n"
    _sidecar(table).write_text(rows, encoding="utf-8", newline="")


def read_beside(table: Path, samples: int) -> Start:
    """What `write_beside` wrote, unless the table has since been cut or replaced by one of another length."""
    if _sidecar(table).is_file():
        with contextlib.suppress(OSError, ValueError, csv.Error), open_text(_sidecar(table)) as file:
            row = next(csv.DictReader(file), {})
            if (row.get("samples"), row.get("format_version")) == (str(samples), _SIDECAR_VERSION):
                return from_iso(row.get("start"))
    return None
