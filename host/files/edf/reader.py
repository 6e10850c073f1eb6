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

#: The equipment field of an exported file.
EQUIPMENT = "heartwire_format_1"
#: What the annotation of a gap begins with.
GAP_NOTE = "Gap: "
#: The annotation after which the last record is only padding.
END_NOTE = "Recording ends"
#: The end of the label of a signal of annotations, in EDF+ and in BDF+.
ANNOTATIONS = b"DF Annotations"
#: The same, spelt so that edfio takes that signal for an ordinary one.
_DISGUISED = b"DF annotations"
#: A code page that keeps every byte, so that a label's encoding can be found afterwards.
_BYTES = "cp437"
_LIMITS = ("physical_min", "physical_max", "digital_min", "digital_max")
#: Fields of the header's first 256 bytes.
_RECORDING = slice(88, 168)
_HEADER_SIZE = slice(184, 192)
#: The end of `EDF+C` or `BDF+D`, where D marks a discontinuous recording.
_CONTINUITY = slice(193, 197)
_RECORD_COUNT = slice(236, 244)
_RECORD_DURATION = slice(244, 252)
_SIGNAL_COUNT = slice(252, 256)
#: A record's time stamp is shorter than this many bytes.
_STAMP_BYTES = 40


def open_edf(path: Path) -> Source:
    return FramedSource(_Edf(path).frames())


class _Edf:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._head, promised, self._duration = _read_header(path)
        # edfio hides the signals of annotations, but their sizes are needed to find a record.
        plain = bytearray(self._head[:256] + self._head[256:].replace(ANNOTATIONS, _DISGUISED))
        plain[_RECORD_DURATION] = b"1".ljust(8)
        self._plain = bytes(plain)
        self._is_bdf = self._head[0] == 0xFF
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
        sample_bytes = 3 if self._is_bdf else 2
        #: Each signal's offset within a record, in bytes.
        self._starts = np.r_[0, np.cumsum(self._counts)] * sample_bytes
        self._record_bytes = int(self._starts[-1])
        self._records = (path.stat().st_size - len(self._head)) // self._record_bytes
        if promised > self._records:
            raise cut_short(path, promised * self._duration, self._records * self._duration)
        self._calibrated = {k: self._is_calibrated(k) for k in self._signals}
        is_discontinuous = self._head[_CONTINUITY] == b"DF+D"
        self._onsets = self._read_onsets() if is_discontinuous and self._records else None

    def frames(self) -> Frames:
        channels = [
            Channel(_text(signal.label), _text(signal.physical_dimension), signal.samples_per_data_record)
            for signal in (self._headers[k] for k in self._signals)
        ]
        count = self._records if self._onsets is None else self._onsets[-1] + 1
        gaps = []
        is_our_export = EQUIPMENT.encode() in self._head[_RECORDING]
        for onset, duration, text in self._annotations() if is_our_export else ():
            if text.startswith(GAP_NOTE) and duration is not None:
                gaps.append(Gap(onset, duration, text.removeprefix(GAP_NOTE)))
            elif text == END_NOTE:
                count = min(count, max(onset, 0) / self._duration)
        may_miss = self._onsets is not None
        start = from_edf(self._head, self._first_stamp())
        return Frames(self._path, 1 / self._duration, count, channels, self._read, may_miss, gaps, start)

    def _first_stamp(self) -> bytes:
        if self._notes is None or not self._records:
            return b""
        ((_, _, raw),) = self._pieces(0, 1)
        return _stamp(raw, self._starts[self._notes])

    def _read(self, first: int, last: int, indices: list[int]) -> list[np.ndarray]:
        signals = [self._signals[index] for index in indices]
        if self._onsets is None:
            return [values.ravel() for values in self._read_records(first, last, signals)]
        begin, end = np.searchsorted(self._onsets, [first - 1, last])
        result = []
        for records in self._read_records(int(begin), int(end), signals):
            count = records.shape[1]
            values = np.full((last - first) * count, np.nan)
            record_starts = np.rint(self._onsets[begin:end, None] * count).astype(np.int64) - first * count
            places = record_starts + np.arange(count)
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
        step = max(8 * BLOCK_SAMPLES // self._record_bytes, 1)
        with self._path.open("rb") as file:
            file.seek(len(self._head) + first * self._record_bytes)
            for at in range(first, last, step):
                count = min(step, last - at)
                raw = file.read(count * self._record_bytes)
                if len(raw) < count * self._record_bytes:
                    raise InputError(f"{self._path} was cut short while it was being read")
                yield at, count, raw

    def _parse(self, head: bytes, raw: bytes, count: int) -> Any:
        import edfio

        # The count of records is that of the piece, so that a count of −1 never reaches edfio.
        piece = head[: _RECORD_COUNT.start] + b"%-8d" % count + head[_RECORD_COUNT.stop :] + raw
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(piece, header_encoding=_BYTES)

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
        onsets_s = []
        if self._notes is not None:
            for _, _, raw in self._pieces(0, self._records):
                for start in range(self._starts[self._notes], len(raw), self._record_bytes):
                    onsets_s.append(_number(self._path, _stamp(raw, start), "start of a record"))
        onsets = np.array(onsets_s) / self._duration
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
        count = int(_number(path, head[_SIGNAL_COUNT], "number of signals")) if len(head) == 256 else 1
        check_limits(path, 1, count)
        head += file.read(256 * count)
    if len(head) < 256 * (count + 1):
        raise InputError(f"{path} is cut short: it ends within its EDF header")
    # Recorders' slips that edfio refuses: padding with zeros, a wrong size, and numbers such as 0,5 or 200.0.
    head = head.replace(b"\0", b" ")
    head[_HEADER_SIZE] = b"%-8d" % len(head)
    head[_SIGNAL_COUNT] = b"%-4d" % count
    # Each field is given for all signals in turn: the limits from 104, and a record's samples from 216.
    limits = range(256 + 104 * count, 256 + 136 * count, 8)
    sizes = range(256 + 216 * count, 256 + 224 * count, 8)
    for at in (_RECORD_DURATION.start, *limits, *sizes):
        field = head[at : at + 8].replace(b",", b".")
        head[at : at + 8] = re.sub(rb"(?<=\d)\.0* *$", b"", field).ljust(8)
    promised = _number(path, head[_RECORD_COUNT], "number of records")
    return bytes(head), promised, _number(path, head[_RECORD_DURATION], "record duration")


def _stamp(records: bytes, start: int) -> bytes:
    """The time stamp with which a record's annotations begin at `start`."""
    return records[start : start + _STAMP_BYTES].partition(b"\x14")[0]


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
