"""Moments that a user has named, and the `markers.csv` that lists them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ....support.errors import InputError
from ....support.progress import warn
from ..text.encoding import open_text
from ..text.formulas import escaped, unescaped

#: What a marker's annotation begins with in a WFDB or EDF export.
MARKER_NOTE = "Marker: "
#: The most characters in a marker's name. At four bytes each, it still fits a WFDB annotation.
LONGEST_NAME = 60
_VERSION = 1


class Marker(NamedTuple):
    """A named moment of a recording.

    Args:
        time_s: Its time from the recording's start.
        name: One line of up to 60 characters.
    """

    time_s: float
    name: str


def marker_name(text: str) -> str:
    """`text` as one line of limited length, with no control characters or broken ones."""
    letters = (" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)
    return " ".join("".join(letters).split())[:LONGEST_NAME]


def write_markers(path: str | Path, markers: Iterable[Marker]) -> None:
    """Write `markers.csv`, which `open_signal` reads with the `signal.wav` beside it."""
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*Marker._fields, "format_version"])
        for time_s, name in markers:
            writer.writerow([f"{time_s:.3f}", escaped(marker_name(name)), _VERSION])


def markers_beside(recording: Path | None) -> Path | None:
    """The file NAME_markers.csv beside a recording, as an export writes it, if there is one."""
    path = recording and recording.with_name(f"{recording.stem}_markers.csv")
    return path if path and path.is_file() else None


def read_markers(path: Path) -> list[Marker]:
    """Read `markers.csv`, also after it has been edited in a spreadsheet."""
    with open_text(path) as file:
        lines = file.readlines()
    # A spreadsheet may have put a title above the headings, and may use another delimiter.
    for skipped, line in enumerate(lines):  # noqa: B007
        delimiter = max(",;\t", key=line.count)
        names = ["_".join(re.findall("[a-z]+", cell.lower())) for cell in line.split(delimiter)]
        if set(Marker._fields) <= set(names):
            break
    else:
        warn(f"{path} lacks the columns time_s and name, so it is ignored")
        return []
    rows = csv.DictReader(lines[skipped + 1 :], names, delimiter=delimiter, restval="", skipinitialspace=True)
    try:
        return sorted(_marker(row) for row in rows if (row["time_s"] + row["name"]).strip())
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}, line {skipped + 1 + rows.reader.line_num}: {error}") from None


def _marker(row: dict[str, str]) -> Marker:
    if _number(row.get("format_version", "")) > _VERSION:
        raise InputError("this is a newer format than this version reads; upgrade Heartwire")
    time_s = _number(row["time_s"])
    if not 0 <= time_s < math.inf:
        raise InputError(f"a marker needs a time in seconds, 0 or more, not {row['time_s']!r}")
    return Marker(time_s, marker_name(unescaped(row["name"])))


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
