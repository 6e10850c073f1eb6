"""EDF, EDF+ and BDF as sources. The edfio package reads their headers, samples and annotations.

edfio loads a BDF file whole and maps an EDF file whole, so it is handed the header and a few data
records at a time. Offsets in the header are from the specifications at edfplus.info.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ..sources.framed import Channel, FramedSource, Frames
from ..sources.gaps import Gap
from ..sources.source import BLOCK_SAMPLES, Source, check_limits, cut_short
from ..sources.start import from_edf
from ..text.encoding import decode

#: The equipment field of an exported file, and the annotations with which it marks what is not signal.
EQUIPMENT = "heartwire_format_1"
GAP_NOTE = "Gap: "
END_NOTE = "Recording ends"
#: The end of the label of a signal of annotations, and one under which edfio takes it for any other.
ANNOTATIONS = b"DF Annotations"
_DISGUISED = b"DF annotations"
#: A code page that keeps every byte, so that a label's encoding can be found afterwards.
_BYTES = "cp437"
_LIMITS = ("physical_min", "physical_max", "digital_min", "digital_max")


def open_edf(path: Path) -> Source:
    return FramedSource(_Edf(path).frames())


class _Edf:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._head, promised, self._duration = _read_header(path)
        # edfio hides the signals of annotations, but their sizes are needed to find a record.
        self._plain = self._head[:244] + b"1".ljust(8) + self._head[252:].replace(ANNOTATIONS, _DISGUISED)
        try:
            self._headers = self._parse(self._plain, b"", 0).signals
        except (ValueError, ZeroDivisionError):
            raise InputError(f"{path} is damaged: its header gives no number of samples per record") from None
        self._counts = [signal.samples_per_data_record for signal in self._headers]
        notes = [signal.label[1:15] == _DISGUISED.decode() for signal in self._headers]
        self._notes = notes.index(True) if any(notes) else None
        self._signals = [k for k, count in enumerate(self._counts) if count and not notes[k]]
        if not self._signals:
            raise InputError(f"{path} holds only annotations, and no signal")
        if self._duration <= 0 or min(self._counts) < 0:
            raise InputError(f"{path} is damaged: its header gives the data records no length")
        self._starts = np.r_[0, np.cumsum(self._counts)] * (3 if self._head[0] == 0xFF else 2)
        self._bytes = int(self._starts[-1])
        self._records = (path.stat().st_size - len(self._head)) // self._bytes
        if promised > self._records:
            raise cut_short(path, promised * self._duration, self._records * self._duration)
        self._calibrated = {k: self._is_calibrated(k) for k in self._signals}
        self._onsets = self._read_onsets() if self._head[193:197] == b"DF+D" and self._records else None

    def frames(self) -> Frames:
        channels = [
            Channel(_text(signal.label), _text(signal.physical_dimension), signal.samples_per_data_record)
            for signal in (self._headers[k] for k in self._signals)
        ]
        count = self._records if self._onsets is None else self._onsets[-1] + 1
        gaps = []
        for onset, duration, text in self._annotations() if EQUIPMENT.encode() in self._head[88:168] else ():
            if text.startswith(GAP_NOTE) and duration is not None:
                gaps.append(Gap(onset, duration, text.removeprefix(GAP_NOTE)))
            elif text == END_NOTE:
                count = min(count, max(onset, 0) / self._duration)
        broken = self._onsets is not None
        start = from_edf(self._head, self._first_stamp())
        return Frames(self._path, 1 / self._duration, count, channels, self._read, broken, gaps, start)

    def _first_stamp(self) -> bytes:
        if self._notes is None or not self._records:
            return b""
        ((_, _, raw),) = self._pieces(0, 1)
        return raw[self._starts[self._notes] :][:40].partition(b"\x14")[0]

    def _read(self, first: int, last: int, indices: list[int]) -> list[np.ndarray]:
        signals = [self._signals[index] for index in indices]
        if self._onsets is None:
            return [values.ravel() for values in self._read_records(first, last, signals)]
        begin, end = np.searchsorted(self._onsets, [first - 1, last])
        result = []
        for records in self._read_records(int(begin), int(end), signals):
            count = records.shape[1]
            values = np.full((last - first) * count, np.nan)
            places = (
                np.rint(self._onsets[begin:end, None] * count).astype(np.int64)
                + np.arange(count)
                - first * count
            )
            inside = (places >= 0) & (places < len(values))
            values[places[inside]] = records[inside]
            result.append(values)
        return result

    def _read_records(self, first: int, last: int, signals: list[int]) -> list[np.ndarray]:
        result = [np.empty((last - first, self._counts[k])) for k in signals]
        for at, count, raw in self._pieces(first, last):
            piece = self._parse(self._plain, raw, count).signals
            for values, k in zip(result, signals, strict=True):
                part = piece[k].data if self._calibrated[k] else piece[k].digital
                values[at - first : at - first + count] = part.reshape(count, -1)
        return result

    def _pieces(self, first: int, last: int) -> Iterator[tuple[int, int, bytes]]:
        """A few megabytes of these records at a time: the first one's number, how many, and their bytes."""
        step = max(8 * BLOCK_SAMPLES // self._bytes, 1)
        with self._path.open("rb") as file:
            file.seek(len(self._head) + first * self._bytes)
            for at in range(first, last, step):
                count = min(step, last - at)
                if len(raw := file.read(count * self._bytes)) < count * self._bytes:
                    raise InputError(f"{self._path} was cut short while it was being read")
                yield at, count, raw

    def _parse(self, head: bytes, raw: bytes, count: int) -> Any:
        import edfio

        # The count of records is that of the piece, so that a count of −1 never reaches edfio.
        piece = head[:236] + b"%-8d" % count + head[244:] + raw
        return (edfio.read_bdf if head[0] == 0xFF else edfio.read_edf)(piece, header_encoding=_BYTES)

    def _annotations(self) -> Iterator[tuple[float, float | None, str]]:
        for at, count, raw in self._pieces(0, self._records):
            try:
                notes = self._parse(self._head, raw, count).annotations
            except (ValueError, IndexError):
                raise InputError(f"{self._path} is damaged: its annotations cannot be read") from None
            # edfio counts time from the first record that it is given.
            for onset, duration, text in notes:
                yield round(onset + at * self._duration, 7), duration, text

    def _read_onsets(self) -> np.ndarray:
        """When each record of a discontinuous file starts, in record durations from the first."""
        # edfio tells whether records follow one another, but not when each starts.
        stamps = [
            raw[start : start + 40].partition(b"\x14")[0]
            for _, _, raw in self._pieces(0, self._records)
            if self._notes is not None
            for start in range(self._starts[self._notes], len(raw), self._bytes)
        ]
        onsets = (
            np.array([_number(self._path, stamp, "start of a record") for stamp in stamps]) / self._duration
        )
        if not len(onsets) or (np.diff(onsets) < 0.99).any():
            raise InputError(f"{self._path} is damaged: its data records overlap in time or give no start")
        return onsets - onsets[0]

    def _is_calibrated(self, k: int) -> bool:
        """If not, the signal is left as its codes. edfio would do that silently for a damaged limit too."""
        limits = []
        for name in _LIMITS:
            try:
                limits.append(getattr(self._headers[k], name))
            except ValueError:
                limits.append(math.nan)
            if math.isnan(limits[-1]):
                what = name.replace("_", " ") + "imum"
                raise InputError(f"{self._path} is damaged: the {what} of signal {k} is not a number")
        return limits[0] != limits[1] and limits[2] != limits[3]


def _read_header(path: Path) -> tuple[bytes, float, float]:
    """The header as edfio can read it, the number of records that it states, and their duration."""
    with path.open("rb") as file:
        head = bytearray(file.read(256))
        count = int(_number(path, head[252:256], "number of signals")) if len(head) == 256 else 1
        check_limits(path, 1, count)
        head += file.read(256 * count)
    if len(head) < 256 * (count + 1):
        raise InputError(f"{path} is cut short: it ends within its EDF header")
    # Recorders' slips that edfio refuses: padding with zeros, a wrong size, and numbers such as 0,5 or 200.0.
    head = head.replace(b"\0", b" ")
    head[184:192] = b"%-8d" % len(head)
    head[252:256] = b"%-4d" % count
    limits, sizes = (
        range(256 + start * count, 256 + end * count, 8) for start, end in ((104, 136), (216, 224))
    )
    for at in (244, *limits, *sizes):
        head[at : at + 8] = re.sub(rb"(?<=\d)\.0* *$", b"", head[at : at + 8].replace(b",", b".")).ljust(8)
    promised = _number(path, head[236:244], "number of records")
    return bytes(head), promised, _number(path, head[244:252], "record duration")


def _text(field: str) -> str:
    return decode(field.encode(_BYTES).strip())


def _number(path: Path, raw: bytes | bytearray, what: str) -> float:
    text = raw.strip(b" \0").decode("latin-1")
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise InputError(f"{path} is damaged: the {what} is {text[:20]!r}, not a number")
