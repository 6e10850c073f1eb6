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
    return from_iso(found[1]) if (found := _TITLE.search(lines)) else None


def from_count(value: float, unit_s: float) -> Start:
    """From a column's first time, if that is Unix time or a spreadsheet's count of days."""
    if unit_s == 86400 and 30_000 < value < 70_000:
        return datetime(1899, 12, 30) + timedelta(milliseconds=round(value * 86_400_000))
    return datetime.fromtimestamp(value * unit_s, UTC) if 1e9 < value * unit_s < 4e9 else None


def from_wfdb(words: list[str]) -> Start:
    """From the base time and date that end a header's first line."""
    if not words or not (clock := re.fullmatch(r"(?:(\d+):)?(\d+):(\d+)(\.\d+)?", words[0])):
        return None
    day = None
    with contextlib.suppress(ValueError, IndexError):
        day = datetime.strptime(words[1], "%d/%m/%Y").date()
    return _joined(day, clock[1] or "0", clock[2], clock[3], clock[4] or "0")


def from_edf(head: bytes, first_stamp: bytes) -> Start:
    """From a header, and the time stamp of the first record, by which EDF+ gives a fraction of a second."""
    text = head[:256].decode("latin-1")
    if not (found := re.fullmatch(r"(..)\D(..)\D(..)(..)\D(..)\D(..)", text[168:184])):
        return None
    day = None
    clock = found.groups()[3:]
    with contextlib.suppress(ValueError):
        if full := re.match(r"Startdate (\d\d)-(\w{3})-(\d{4})", text[88:]):
            day = date(int(full[3]), MONTHS.index(full[2].upper()) + 1, int(full[1]))
        # Both of these are how a date is withheld.
        elif not text[88:].startswith("Startdate X") and text[168:176] != "01.01.85":
            day = date(EDF_YEARS[(int(found[3]) - 85) % 100], int(found[2]), int(found[1]))
    offset = first_stamp.decode() if re.fullmatch(rb"\+\d{1,9}(\.\d*)?", first_stamp) else "0"
    return _joined(day, clock[0], clock[1], clock[2], offset)


def _joined(day: date | None, hour: str, minute: str, second: str, later_s: str) -> Start:
    """Midnight with no date is what writers put when they know nothing."""
    with contextlib.suppress(ValueError, OverflowError):
        moment = datetime.combine(day or date.min, time(int(hour), int(minute), int(second)))
        moment += timedelta(seconds=float(later_s))
        return moment if day else moment.time() if moment.time() != time() else None
    return None


def of_results(folder: Path) -> Start:
    """When the recording in a folder of results began, by its summary or else by its capture's log."""
    for name in "summary.json", "capture.log":
        with (
            contextlib.suppress(OSError, ValueError, KeyError, TypeError),
            (folder / name).open("rb") as file,
        ):
            return from_iso(json.loads(file.read() if name == "summary.json" else file.readline())["started"])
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
