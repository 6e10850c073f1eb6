"""WFDB records as sources. The wfdb package reads their headers and samples."""

import bisect
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ..sources.framed import Channel, FramedSource, Frames
from ..sources.source import Source, check_limits, cut_short
from .library import SAMPLE_BYTES, SignalFile, Stage, read_header


def open_wfdb(header: Path) -> Source:
    return FramedSource(_read_record(header, Stage(), nested=False))


def _read_record(header: Path, stage: Stage, *, nested: bool) -> Frames:
    record = read_header(header, stage)
    # The limit on the rate is for samples, and a frame may hold many.
    check_limits(header, record.fs and max(record.fs, 1), record.n_sig, record.sig_len or 0)
    if not hasattr(record, "seg_name"):
        return _one_segment(header, record, stage)
    if nested:
        raise InputError(f"{header} is a segment of a record, and may not have segments itself")
    return _join_segments(header, record, stage)


def _one_segment(header: Path, record: Any, stage: Stage) -> Frames:
    if not all(0 < count < 1e6 for count in record.samps_per_frame):
        raise InputError(f"{header} is damaged: it gives a signal an impossible number of samples in a frame")
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(record.file_name):
        groups.setdefault(name, []).append(index)
    files = {
        name: SignalFile(header, record, group, stage)
        for name, group in groups.items()
        if name != "~" and int(record.fmt[group[0]])
    }
    full_scales = {
        name: 2.0 ** float(8 * SAMPLE_BYTES[file.form] - 1)
        for name, file in files.items()
        if name.lower().endswith(".wav")
    }
    for index, name in enumerate(record.file_name):
        # PhysioNet's heart sounds are WAV files with a gain of 1; scale them as the WAV itself reads.
        if name in full_scales and (record.adc_gain[index], record.units[index]) == (1, "mV"):
            record.adc_gain[index] = full_scales[name]
            record.units[index] = "NU"
    units = ["" if unit == "NU" else unit for unit in record.units]
    channels = list(map(Channel, record.sig_name, units, record.samps_per_frame))
    length = record.sig_len or min((file.frames for file in files.values()), default=0)
    for file in files.values():
        if file.frames < length:
            raise cut_short(file.path, length / record.fs, file.frames / record.fs)

    def read(first: int, last: int, indices: list[int]) -> list[np.ndarray]:
        stored: dict[tuple[str, int], list[np.ndarray]] = {}
        result = []
        for index in indices:
            # Skew is applied here, since wfdb fails on a file whose signals have two different ones.
            name = record.file_name[index]
            skew = record.skew[index] or 0
            values = np.full((last - first) * channels[index].per_frame, np.nan)
            end = min(last + skew, files[name].frames) if name in files else 0
            if first + skew < end:
                if (name, skew) not in stored:
                    stored[name, skew] = files[name].read(first + skew, end)
                codes = stored[name, skew][groups[name].index(index)]
                # Sound clips at the code that WFDB keeps for a missing sample.
                if name in full_scales:
                    codes = np.nan_to_num(codes, nan=-full_scales[name])
                values[: len(codes)] = (codes - record.baseline[index]) / record.adc_gain[index]
            result.append(values)
        return result

    return Frames(header, record.fs, length, channels, read, start=record.start)


def _join_segments(header: Path, record: Any, stage: Stage) -> Frames:
    """A first segment of no length lists every signal, and later ones then hold any of them, by name."""
    # wfdb would join them itself, but only from headers and files that it opens by their own names.
    rate = record.fs
    starts = [0, *itertools.accumulate(record.seg_len)]
    parts: dict[int, Frames] = {}
    for k, (segment, length) in enumerate(zip(record.seg_name, record.seg_len, strict=True)):
        if segment != "~":
            path = header.parent / f"{segment}.hea"
            if not path.is_file():
                raise InputError(f"{header} needs its segment {path}, which is missing")
            parts[k] = _read_record(path, stage, nested=True)
            if parts[k].length < length:
                raise cut_short(path, length / rate, parts[k].length / rate)
    if not parts:
        raise InputError(f"{header} describes a record with no signals")
    channels = next(iter(parts.values())).channels
    by_name = starts[1] == 0

    def read(first: int, last: int, indices: list[int]) -> list[np.ndarray]:
        result = [np.full((last - first) * channels[index].per_frame, np.nan) for index in indices]
        for k in range(bisect.bisect_right(starts, first) - 1, bisect.bisect_left(starts, last)):
            begin = max(first, starts[k])
            end = min(last, starts[k + 1])
            if k not in parts or end <= begin:
                continue
            names = [channel.name for channel in parts[k].channels]
            for values, index in zip(result, indices, strict=True):
                name, _, count = channels[index]
                is_present = name in names if by_name else index < len(names)
                if not is_present:
                    continue
                own = names.index(name) if by_name else index
                if parts[k].channels[own].per_frame != count:
                    raise InputError(f"{parts[k].path} has {name} at another rate than {header}")
                (part,) = parts[k].read(begin - starts[k], end - starts[k], [own])
                values[(begin - first) * count : (end - first) * count] = part
        return result

    return Frames(header, rate, starts[-1], channels, read, start=record.start)
