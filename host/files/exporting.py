"""Writing a source, with its beats and markers, for other tools."""

import csv
import io
import os
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import HeartwireError, InputError, ParameterError
from ...support.outputs import scratch_folder
from ...support.parameters import check_choice, listed
from .audio.wav_writer import writer_for
from .edf.writer import write_edf
from .opening import input_files
from .sources.markers import write_markers
from .sources.source import Source
from .sources.start import write_beside
from .sources.survey import Beats, blocks_shown, survey
from .text.formulas import escaped
from .wfdb.writer import write_wfdb

_SUFFIXES = {"wav": ".wav", "wfdb": ".hea", "edf": ".edf", "csv": ".csv"}


def export(
    source: Source,
    path: str | Path,
    format: str | None = None,
    beats: tuple[ArrayLike, Sequence[str]] | None = None,
    *,
    kinds: Sequence[str] | None = None,
    force: bool = False,
) -> list[Path]:
    """Write a recording, with its beats, markers and start time, in a format that other tools read.

    If it fails, it leaves no file behind.

    Args:
        source: The recording.
        path: A file, or a folder that exists, in which the files are named `signal`.
        format: "wav", "wfdb", "edf" or "csv". By default the suffix of `path` decides.
        beats: The beats' times in seconds, and their labels.
        kinds: Each beat's kind, as in `Beats.kind`. WFDB gives each kind of R a symbol of its own.
        force: Whether to replace files that exist. The source's own are never replaced.

    Returns:
        The files that were written, starting with the one to open.

    Raises:
        ParameterError: The format is unknown, or there is not one label and one kind for each beat.
        InputError: The source is empty.
        HeartwireError: A file exists and may not be replaced.

    Example:
        >>> from heartwire.host.files import export, open_signal
        >>> with open_signal("recording.wav") as source:
        ...     export(source, "copy.edf")[0].name
        'copy.edf'
    """
    path = Path(path)
    if format is None:
        format = next((name for name, suffix in _SUFFIXES.items() if suffix == path.suffix.lower()), None)
        if format is None:
            raise ParameterError(f"{path} does not tell the format; end it in {listed(_SUFFIXES.values())}")
    check_choice("format", format, _SUFFIXES)
    if path.is_dir():
        path /= "signal"
    if path.suffix.lower() != _SUFFIXES[format]:
        path = path.with_name(path.name + _SUFFIXES[format])
    if not source.length:
        raise InputError(f"{source._label} holds no samples")
    marks = None if beats is None else _check_beats(*beats, source.duration)
    times = np.asarray([] if beats is None else beats[0], float).tolist()
    if kinds is not None and len(kinds) != len(times):
        raise ParameterError(f"kinds needs an entry for each beat, not {len(kinds)} for {len(times)}")
    _refuse_to_replace(path, source, force)
    path.parent.mkdir(parents=True, exist_ok=True)
    kind_at = {} if kinds is None else dict(zip(times, kinds, strict=True))
    writers: dict[str, Callable[[Source, Path, Beats | None], None]] = {
        "wav": _write_wav,
        "wfdb": partial(write_wfdb, kinds=kind_at),
        "edf": write_edf,
        "csv": _write_csv,
    }
    with scratch_folder(path.parent) as scratch:
        writers[format](source, Path(scratch, path.name), marks)
        names = sorted(os.listdir(scratch), key=lambda name: (name != path.name, name))  # noqa: PTH208
        for name in names:
            _refuse_to_replace(path.with_name(name), source, force)
        return [Path(scratch, name).replace(path.with_name(name)) for name in names]


def _refuse_to_replace(path: Path, source: Source, force: bool) -> None:
    if path.exists() and any(file.exists() and path.samefile(file) for file in input_files(source)):
        raise HeartwireError(f"{path} is the recording itself; choose another name")
    if path.exists() and not force:
        raise HeartwireError(f"{path} already exists; choose another name")


def _check_beats(times: ArrayLike, labels: Sequence[str], duration: float) -> Beats:
    seconds = np.asarray(times, np.float64)
    if seconds.shape != (len(labels),):
        raise ParameterError(f"beats needs a label for each time, not {len(labels)} for {seconds.size}")
    outside = seconds[~((seconds >= 0) & (seconds <= duration))]
    if len(outside):
        raise ParameterError(f"a beat must lie from 0 to {duration:g} s, not at {outside[0]:g} s")
    texts = (re.sub(r"[\0-\x1f]", " ", str(label)) for label in labels)
    return sorted(zip(seconds.tolist(), texts, strict=True))


def _write_wav(source: Source, path: Path, beats: Beats | None) -> None:
    """In 24 bits if the samples are sound within full scale, and otherwise as float."""
    found = survey(source)
    floating = bool(found.missing or any(source.units) or found.peak.max() > 1)
    with writer_for(source, path, floating=floating) as wav:
        for block in blocks_shown(source, path):
            wav.write(block)
    _write_lists(source, path, beats)


def _write_csv(source: Source, path: Path, beats: Beats | None) -> None:
    headings = [
        f"{name} ({unit})" if unit else name for name, unit in zip(source.names, source.units, strict=True)
    ]
    # Times to a thousandth of a sample or better, so that they give the rate back.
    time_digits = max(6, int(np.log10(source.rate)) + 4)
    row_format = f"%.{time_digits}f" + ",%.9g" * source.channels + "\n"
    start = 0
    with path.open("w", newline="", encoding="utf-8") as file:
        _write_rows(file, [["time_s", *map(escaped, headings)]])
        for block in blocks_shown(source, path, (1 << 16) // source.channels):
            table = np.column_stack([np.arange(start, start + len(block)) / source.rate, block])
            text = (row_format * len(block)) % tuple(table.ravel().tolist())
            file.write(text.replace("nan", ""))
            start += len(block)
    if source.start:
        write_beside(path, source.start, source.length)
    _write_lists(source, path, beats)


def _write_lists(source: Source, beside: Path, beats: Beats | None) -> None:
    if source.markers:
        write_markers(beside.with_name(f"{beside.stem}_markers.csv"), source.markers)
    if beats is not None:
        rows = [[f"{time:.6f}", escaped(label)] for time, label in beats]
        with beside.with_name(f"{beside.stem}_beats.csv").open("w", newline="", encoding="utf-8") as file:
            _write_rows(file, [["time_s", "label"], *rows])


def _write_rows(file: io.TextIOBase, rows: list[list[str]]) -> None:
    csv.writer(file, lineterminator="\n").writerows(rows)
