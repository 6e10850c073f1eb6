"""WFDB's annotation files as lists of beats."""

import contextlib
import dataclasses
import shutil
import tempfile
from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.start import from_wfdb
from ..text.encoding import open_text
from .beat_list import BeatList, from_times, label_and_kind

#: The usual annotators' names, which end their files' names. Heartwire's own is `beats`.
_SUFFIXES = (".atr", ".qrs", ".wqrs", ".gqrs", ".sqrs", ".ann", ".beats")
#: An annotation file ends with an annotation of zeros.
_END_MARK = bytes(2)


def annotations_alone(path: Path) -> Path | None:
    """The annotation file to read in place of the record `path`, if that is one or has no signal file."""
    if path.suffix.lower() not in (".hea", *_SUFFIXES) or not path.is_file():
        return None
    if path.suffix.lower() not in (".hea", ".atr"):
        return path if _is_binary(path) else None
    labels = path.with_suffix(".atr") if path.suffix.lower() == ".hea" else path
    header = path.with_suffix(".hea")
    if not labels.is_file() or _has_signals(header):
        return None
    if labels != path and _header_lines(header)[1:]:
        warn(f"{header} lacks its signal file, so only the beats in {labels.name} are analysed")
    return labels


def is_annotation_file(path: Path) -> bool:
    """For a file that is known to list beats, whatever its annotator is called."""
    return path.read_bytes().endswith(_END_MARK) and _is_binary(path)


def read_annotations(path: Path, rate: float | None) -> BeatList:
    """`rate` is that of the samples, for a file that has no header beside it and does not state its own."""
    import wfdb

    if not path.read_bytes().endswith(_END_MARK):
        raise InputError(f"{path} is a WFDB annotation file that is cut short or damaged")
    # wfdb would take a user's path for an address, so it reads a copy.
    with tempfile.TemporaryDirectory() as folder:
        shutil.copyfile(path, Path(folder, "record.atr"))
        try:
            marks = wfdb.rdann(str(Path(folder, "record")), "atr")
        except Exception:  # The library raises many kinds for a bad file.
            raise InputError(f"{path} is a WFDB annotation file that is cut short or damaged") from None
    header = path.with_suffix(".hea")
    # A header of annotations alone may list no signals, so only its first line is read.
    record = next(iter(_header_lines(header)), [])
    with contextlib.suppress(IndexError, ValueError):
        rate = float(record[2].partition("/")[0])
    rate = marks.fs or rate
    if not rate:
        raise InputError(f"{path} counts in samples, and has no header {header.name} beside it; pass --rate")
    labels = list(map(_labelled, marks.symbol, marks.aux_note))
    is_event = np.array([label is not None for label in labels], bool)
    listed = from_times(path, marks.sample[is_event] / rate, "WFDB annotations", list(filter(None, labels)))
    return dataclasses.replace(listed, start=from_wfdb(record[4:]))


def _labelled(symbol: object, note: str) -> tuple[str, str] | None:
    """Heartwire's own exports give each event's label as its note."""
    if note in ("S1", "S2"):
        return note, ""
    if symbol == "R":  # a beat with a block of the right bundle branch
        return "", "normal"
    with contextlib.suppress(ValueError):
        return None if symbol == "T" else label_and_kind(str(symbol))
    return None


def _is_binary(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(4096)
    is_wide_text = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    return not is_wide_text and any(byte < 9 for byte in head)


def _header_lines(header: Path) -> list[list[str]]:
    if not header.is_file():
        return []
    with open_text(header) as file:
        return [line.split() for line in file.readlines(1 << 20) if line.strip() and line.strip()[0] != "#"]


def _has_signals(header: Path) -> bool:
    """Whether any signal file or segment that a header names is there."""
    names = [fields[0] for fields in _header_lines(header)[1:]]
    return any((header.parent / f"{name}{ending}").is_file() for name in names for ending in ("", ".hea"))
