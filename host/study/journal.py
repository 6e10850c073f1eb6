"""A study's record of what is done, study.jsonl, by which a second run does only what is new or changed.

Its first line gives the format's version. Each other line is an `Entry`, and replaces any earlier one for its
recording. Lines are added as the work goes on, so an interrupted run loses only what it was working on.
"""

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

from ...support.errors import HeartwireError
from ...support.outputs import staged_file

JOURNAL = "study.jsonl"
_VERSION = 1


class Entry(NamedTuple):
    #: Its path within the study.
    recording: str
    #: The folder of its results, within the study's. Being listed makes it the study's to replace.
    results: str | None
    #: Stands for its files and the options, as they were when it was done; None if it is still to do.
    key: str | None = None
    #: Why it failed.
    error: str | None = None


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / JOURNAL
        self.entries = self._read() if self._path.exists() else {}

    def _read(self) -> dict[str, Entry]:
        first, *lines = self._path.read_bytes().splitlines() or [b""]
        version = None
        with contextlib.suppress(ValueError, TypeError, KeyError):
            version = int(json.loads(first)["format_version"])
        if version is None:
            raise HeartwireError(f"{self._path} is not a study's record; remove it, or choose another -o")
        if version > _VERSION:
            raise HeartwireError(
                f"{self._path} is of a newer format than this version reads; upgrade Heartwire"
            )
        entries = {}
        for line in lines:
            # A line that a power cut has torn costs only its recording's work.
            with contextlib.suppress(ValueError, TypeError):
                entry = Entry(**json.loads(line))
                entries[entry.recording] = entry
        return entries

    def add(self, entry: Entry) -> None:
        self.entries[entry.recording] = entry
        with self._path.open("a", encoding="ascii") as file:
            file.write(json.dumps(entry._asdict()) + "\n")

    def rewrite(self) -> None:
        """Write `entries`, with one line for each recording."""
        lines = [{"format_version": _VERSION}, *(entry._asdict() for entry in self.entries.values())]
        with staged_file(self._path, force=True) as scratch:
            scratch.write_text("".join(json.dumps(line) + "\n" for line in lines), encoding="ascii")
