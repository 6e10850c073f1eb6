"""Writing EDF+ with the edfio package. It writes only what is in memory, so its pieces are joined."""

import decimal
import math
import re
import unicodedata
from datetime import datetime
from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.markers import MARKER_NOTE, marker_name
from ..sources.source import BLOCK_SAMPLES, Source
from ..sources.start import EDF_YEARS
from ..sources.survey import Beats, blocks_shown, survey
from .reader import ANNOTATIONS, END_NOTE, EQUIPMENT, GAP_NOTE

#: The specification's advice on the size of a data record, less room for annotations.
_RECORD_BYTES = 60_000
#: edfio writes a limit nearer to 0 than this with an exponent, which may not fit its field.
_FINEST_LIMIT = 1e-4


def write_edf(source: Source, path: Path, beats: Beats | None) -> None:
    """16 bits over each channel's own range. A missing sample is written as near to 0 as that allows."""
    import edfio

    found = survey(source)
    ranges = [_range(source, low, high) for low, high in zip(found.low, found.high, strict=True)]
    count, duration = _record_size(source.rate, source.channels)
    notes = _annotations(source, beats or [], count, duration)
    note_samples = math.ceil(max(map(len, notes)) / 2)
    step = max(BLOCK_SAMPLES // source.channels // count, 1)
    day = source.start.date() if isinstance(source.start, datetime) else None
    if day and day.year not in EDF_YEARS:
        warn(f"EDF holds only dates from 1985 to 2084, so {path.name} gets the time of day but not {day}")
        day = None
    header_bytes = 256 * (source.channels + 2)
    recording = edfio.Recording(startdate=day, equipment_code=EQUIPMENT)
    with path.open("wb") as file:
        for index, block in enumerate(blocks_shown(source, path, count * step)):
            whole = np.pad(np.nan_to_num(block), ((0, -len(block) % count), (0, 0)), "edge")
            signals = [
                edfio.EdfSignal(
                    values.clip(*limits),
                    count,
                    label=_ascii(name, 16).replace(ANNOTATIONS.decode(), "DF_Annotations"),
                    physical_dimension=_ascii(unit, 8),
                    physical_range=limits,
                )
                for values, name, unit, limits in zip(
                    whole.T, source.names, source.units, ranges, strict=True
                )
            ]
            block_notes = notes[index * step : (index + 1) * step]
            text = b"".join(note.ljust(2 * note_samples, b"\0") for note in block_notes)
            signals.append(edfio.EdfSignal.from_digital(np.frombuffer(text, np.int16), note_samples))
            piece = edfio.Edf(signals, recording=recording, data_record_duration=1).to_bytes()
            if not index:
                # The first piece's header, with the whole file's kind and length and the annotations' label.
                head = bytearray(piece[:header_bytes])
                label = 256 + 16 * source.channels
                head[192:252] = f"{'EDF+C':44}{len(notes):<8}{duration:8}".encode()
                head[label : label + 15] = b"E" + ANNOTATIONS
                if source.start:
                    head[176:184] = f"{source.start:%H.%M.%S}".encode()
                file.write(head)
            file.write(piece[header_bytes:])


def _record_size(rate: float, channels: int) -> tuple[int, str]:
    """Samples in a record, and its duration in eight characters, that together give the rate best."""
    most = max(min(_RECORD_BYTES // 2 // channels, math.floor(9 * rate)), 1)
    counts = np.arange(1, most + 1)
    durations = np.maximum(np.round(counts / rate, 6), 1e-6)
    errors = np.maximum(np.abs(counts / durations / rate - 1), 1e-14)
    # The least error in the rate, and among equals the duration nearest to a second.
    best = np.lexsort((np.abs(np.log(durations)), errors))[0]
    return int(counts[best]), _seconds(durations[best])


def _annotations(source: Source, beats: Beats, count: int, duration: str) -> list[bytes]:
    """Each record's time stamp and annotations."""
    # edfio stamps each piece from 0, and with binary fractions that EDFlib takes for a break in time.
    records = math.ceil(source.length / count)
    events = [(time, f"\x14{label}") for time, label in beats]
    events += [(time, f"\x14{MARKER_NOTE}{marker_name(name)}") for time, name in source.markers]
    for gap in source.gaps:
        cause = re.sub(r"[\0-\x1f]", " ", gap.cause)
        events.append((gap.start_s, f"\x15{_seconds(gap.duration_s)}\x14{GAP_NOTE}{cause}"))
    if source.length % count:
        events.append((source.length / count * float(duration), f"\x14{END_NOTE}"))
    # The header holds whole seconds, and all times count from there.
    late = decimal.Decimal(source.start.microsecond if source.start else 0) / 1_000_000
    notes = [
        bytearray(f"+{late + record * decimal.Decimal(duration):f}\x14\x14\0".encode())
        for record in range(records)
    ]
    for time, text in sorted(events):
        record = min(int(time / float(duration)), records - 1)
        notes[record] += f"+{_seconds(time + float(late))}{text}\x14\0".encode()
    return list(map(bytes, notes))


def _range(source: Source, low: float, high: float) -> tuple[float, float]:
    """Limits that enclose the samples and fit the header."""
    if low == high:
        low -= 1
        high += 1
    if not -1e7 + 1 < low < high < 1e8 - 1:
        raise InputError(
            f"{source._label} has values beyond the eight digits of an EDF header; export it as WFDB"
        )
    if abs(low) < _FINEST_LIMIT:
        low = math.floor(low / _FINEST_LIMIT) * _FINEST_LIMIT
    if abs(high) < _FINEST_LIMIT:
        high = math.ceil(high / _FINEST_LIMIT) * _FINEST_LIMIT
    return float(low), float(high)


def _seconds(time: float) -> str:
    return f"{time:.7f}".rstrip("0").rstrip(".")


def _ascii(text: str, width: int) -> str:
    """Printable ASCII, as the header requires."""
    text = unicodedata.normalize("NFKD", text).replace("μ", "u")
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return re.sub(r"[^ -~]", "_", text)[:width]
