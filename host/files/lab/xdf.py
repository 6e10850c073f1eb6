"""XDF, the format in which Lab Streaming Layer's recorder saves its streams. The pyxdf package reads it."""

import contextlib
import logging
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.channels import kind_of
from ..sources.columns import from_columns
from ..sources.headings import Column
from ..sources.markers import Marker, marker_name
from ..sources.mixed import MixedSource
from ..sources.source import BLOCK_SAMPLES, LOWEST_RATE, Source

#: XDF spells its units out.
_UNITS = {"microvolts": "µV", "millivolts": "mV", "volts": "V"}
_HEART_KINDS = ("ecg", "chest")


def open_xdf(path: Path) -> Source:
    """Every evenly sampled stream as channels, and every stream of events as markers."""
    streams = [_Stream(path, stream) for stream in _load(path) if len(stream["time_stamps"])]
    sampled = [stream for stream in streams if stream.is_sampled]
    if not sampled:
        raise InputError(f"{path} holds no stream of evenly spaced samples")
    # Time counts from the first sample of the heart's stream.
    sampled.sort(key=lambda stream: not stream.holds_a_heart)
    origin_s = sampled[0].time_s[0]
    for stream in streams:
        stream.time_s = stream.time_s - origin_s
    sources = [from_columns(sampled[0], None)]
    for stream in sampled[1:]:
        try:
            sources.append(from_columns(stream, None))
        except InputError as error:
            warn(f"{error}. So its stream {stream.name!r} is left out")
    markers = [marker for stream in streams if stream.is_of_events for marker in stream.markers()]
    return MixedSource(path, sources, markers)


def _load(path: Path) -> list[dict[str, Any]]:
    import pyxdf

    with _logged_errors("pyxdf") as errors, path.open("rb") as file:
        try:
            # pyxdf's own smoothing of the stamps would spread a short gap over the whole stream.
            streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
        except MemoryError:
            raise InputError(f"{path} is too large for memory, or damaged") from None
        except Exception:  # The library raises many kinds for a bad file.
            raise InputError(f"{path} is an XDF file that is cut short or damaged") from None
    if errors:
        warn(f"{path} is cut short or damaged, so some of its samples are missing")
    return streams


@contextlib.contextmanager
def _logged_errors(name: str) -> Iterator[list[logging.LogRecord]]:
    """The errors that a library logs. With this handler in place, Python does not print them itself."""
    errors: list[logging.LogRecord] = []
    handler = logging.Handler(logging.ERROR)
    handler.emit = errors.append  # type: ignore[assignment]
    logging.getLogger(name).addHandler(handler)
    try:
        yield errors
    finally:
        logging.getLogger(name).removeHandler(handler)


def _child(element: Any, *names: str) -> Any:
    """The element of a stream's XML header at a path of `names`, or "" if there is none."""
    for name in names:
        children = element.get(name) if isinstance(element, dict) else None
        element = children[0] if children else None
    return element or ""


class _Stream:
    """One stream as a table, whose first column is the time."""

    def __init__(self, path: Path, stream: dict[str, Any]) -> None:
        info = stream["info"]
        self.path = path
        self.name = str(_child(info, "name"))
        self.time_s = stream["time_stamps"]
        self.stated_rate = float(_child(info, "nominal_srate") or 0)
        self._values = stream["time_series"]
        kind = str(_child(info, "type"))
        is_text = _child(info, "channel_format") == "string"
        self.is_sampled = not is_text and self.stated_rate >= LOWEST_RATE and len(self.time_s) > 1
        self.is_of_events = not self.stated_rate and (is_text or kind.lower().startswith("marker"))
        count = len(self._values[0])
        listed = _child(info, "desc", "channels")
        described = listed.get("channel", []) if isinstance(listed, dict) else []
        self.columns = [Column("time", "s")]
        for index, channel in enumerate((described + [None] * count)[:count]):
            label = str(_child(channel, "label"))
            unit = str(_child(channel, "unit"))
            unlabelled = f"{kind} {index}" if count > 1 else kind
            # An amplifier's stream is of the type EEG, even if one of its channels is labelled ECG.
            is_named = kind_of(label) not in ("unknown", "unnamed")
            sensor = "" if is_named else str(_child(channel, "type") or kind)
            self.columns.append(Column(label or unlabelled, _UNITS.get(unit.lower(), unit), sensor=sensor))

    @property
    def holds_a_heart(self) -> bool:
        return any(
            kind_of(column.name, column.unit, column.sensor) in _HEART_KINDS for column in self.columns
        )

    def blocks(self, indices: Sequence[int]) -> Generator[np.ndarray]:
        first = int(np.count_nonzero(self.time_s < 0))
        step = max(BLOCK_SAMPLES // len(self.columns), 16)
        for at in range(first, len(self.time_s), step):
            block = np.column_stack([self.time_s[at : at + step], self._values[at : at + step]])
            if at == first and block[0, 0] > 1 / self.stated_rate:
                # A stream that begins late has its earlier samples missing.
                times_s = np.arange(0, block[0, 0] - 0.5 / self.stated_rate, 1 / self.stated_rate)
                missing = np.full((len(times_s), len(self.columns) - 1), np.nan)
                block = np.vstack([np.column_stack([times_s, missing]), block])
            yield block[:, list(indices)]

    def markers(self) -> list[Marker]:
        names = (marker_name(" ".join(map(str, row))) for row in self._values)
        return [Marker(max(float(time_s), 0), name) for time_s, name in zip(self.time_s, names, strict=True)]
