"""capture.bin, a receiver's bytes exactly as they came, and capture.log, with its pauses and markers."""

import datetime
import json
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..support.errors import HeartwireError, InputError, naming_file
from .files import Marker, marker_name

CAPTURE = "capture.bin"
LOG = "capture.log"
_LOG_VERSION = 1
_SYNC_S = 0.5
_BLOCK = 1 << 17  # small enough for its samples to stay in the processor's cache


class CaptureWriter:
    """Hands every byte to the system at once, and to the disk within half a second."""

    def __init__(self, path: Path, **details: object) -> None:
        self._path = path
        self._data = path.open("wb", buffering=0)
        self._log = path.with_suffix(".log").open("wb", buffering=0)
        self._synced = time.monotonic()
        self._noting = threading.Lock()
        self.size = 0
        started = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
        self._note(format_version=_LOG_VERSION, started=started, **details)

    def write(self, data: bytes) -> None:
        """Add `data`, which may be empty: the call also keeps the disk up to date."""
        with naming_file(self._path):
            while data:
                written = self._data.write(data)
                self.size += written
                data = data[written:]
            if time.monotonic() - self._synced > _SYNC_S:
                os.fsync(self._data.fileno())
                self._synced = time.monotonic()

    def pause(self, seconds: float) -> None:
        """Note that no packet came for `seconds` before the bytes that follow, if any do."""
        self._note(offset=self.size, pause_s=round(seconds, 3))

    def mark(self, marker: Marker) -> None:
        """Save a marker. Any thread may call this; it is on the disk when the call returns."""
        self._note(marker=marker.name, time_s=marker.time_s)

    def close(self) -> None:
        with self._noting, self._data, self._log:
            os.fsync(self._data.fileno())

    def _note(self, **entry: object) -> None:
        with self._noting, naming_file(self._path.with_suffix(".log")):
            if self._log.closed:
                raise HeartwireError("the recording has ended")
            self._log.write(json.dumps(entry).encode() + b"\n")
            os.fsync(self._log.fileno())


def read_capture(path: Path) -> Iterator[bytes | float]:
    """The bytes in blocks, with the seconds of each logged pause between them."""
    pauses = _read_log(path, offset=int, pause_s=float)
    with path.open("rb") as file:
        position = 0
        for offset, seconds in [*pauses, (2**62, None)]:
            while block := file.read(max(min(_BLOCK, offset - position), 0)):
                position += len(block)
                yield block
            if seconds is not None:
                yield seconds


def logged_markers(path: Path) -> list[Marker]:
    """The markers that were saved with the capture at `path`, in order of time."""
    markers = (
        Marker(time_s, marker_name(name)) for time_s, name in _read_log(path, time_s=float, marker=str)
    )
    return sorted(marker for marker in markers if 0 <= marker.time_s < math.inf)


def logged_start(path: Path) -> datetime.datetime | None:
    """When the capture at `path` began, if its log says."""
    return next((started for (started,) in _read_log(path, started=datetime.datetime.fromisoformat)), None)


def _read_log(capture: Path, **kinds: Callable[[Any], Any]) -> list[tuple[Any, ...]]:
    """The values of each line of the capture's log that has all of these keys, as these types."""
    log = capture.with_suffix(".log")
    found = []
    for line in log.read_bytes().splitlines() if log.is_file() else ():
        try:
            entry = json.loads(line)
            if entry.get("format_version", _LOG_VERSION) > _LOG_VERSION:
                raise InputError(f"{log} is in a newer format than this version reads; upgrade Heartwire")
            found.append(tuple(kind(entry[key]) for key, kind in kinds.items()))
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
            continue  # another kind of line, or one that a crash cut short
    return found
