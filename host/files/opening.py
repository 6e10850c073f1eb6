"""Telling a file's format from its content, and opening it."""

import contextlib
import os
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from ...support.errors import InputError, ParameterError
from ...support.parameters import check_choice, check_real
from ...support.progress import warn
from .arrays.reader import array_columns
from .audio.framing import skip_tag
from .audio.media import CONTAINERS, open_media
from .audio.sndfile import open_sound
from .audio.wav import open_wav
from .edf.reader import open_edf
from .lab.biopac import open_biopac
from .lab.xdf import open_xdf
from .lists.annotations import annotations_alone, is_annotation_file, read_annotations
from .lists.beat_list import BeatList
from .lists.columns import Stated, find_list
from .lists.reader import no_signal, read_list
from .lists.units import UNITS
from .sources.columns import Columns, from_columns
from .sources.source import HIGHEST_RATE, LOWEST_RATE, ArraySource, Source, check_limits
from .text.dialect import Dialect, stated_dialect
from .text.encoding import is_text
from .text.reader import opened_table, table_source
from .text.table import Table
from .unread import unread
from .wfdb.reader import open_wfdb

#: The first bytes of each kind of file. `_SOUND` stands for the formats that libsndfile reads.
_WAV = rb"(RIFF|RF64|BW64)(....WAVE|.{,7}$)"
_EDF = rb"\xffBIOSEMI|0 {7}[^\n\r]{160}\d\d\D\d\d\D"
_NUMPY = rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{1,200}?\.npy"
_MATLAB = rb"MATLAB \d\.\d MAT"
_SOUND = rb"fLaC|OggS|ID3[\2-\4]|FORM....AIF|caff\0|\.snd|RIFX|riff\.|NIST_1A"

_Read = TypeVar("_Read")


def open_signal(
    path: str | Path, *, rate: float | None = None, separator: str | None = None, decimal: str | None = None
) -> Source:
    """Open a recording in any format that Heartwire reads.

    Args:
        path: A sound file, a WFDB record, an EDF, BDF, XDF or AcqKnowledge file, a text table, a MATLAB
            or NumPy file, or a folder of results. The format is told from the content.
        rate: The sample rate in hertz of a text table or an array. Other formats state their own.
        separator: What parts a text table's columns, if the file leaves that in doubt: "comma", "semicolon",
            "tab", "bar", "space", or "none" for one column. The character itself will do too.
        decimal: A text table's decimal mark, if the file leaves that in doubt: "point" or "comma".

    Returns:
        The recording, which is read on demand. Close it, or use it in a `with` block.

    Raises:
        InputError: The file cannot be used. The message names it and the cause.

    Example:
        >>> from heartwire.host.files import open_signal
        >>> with open_signal("recording.wav") as source:
        ...     source.rate, source.read(0, 100).shape
        (2000.0, (100, 2))
    """

    def read(table: Columns) -> Source:
        try:
            return _source(table, rate)
        except InputError:
            listed = None
            with contextlib.suppress(InputError):
                listed = find_list(table, Stated())
            if listed:
                raise no_signal(table.path, listed) from None
            raise

    dialect = _checked_options(rate, separator, decimal)
    with reading(Path(path)):
        found = _locate(Path(path))
        return _checked(found, _open(found, dialect, read), rate)


def open_recording(
    path: str | Path, stated: Stated, separator: str | None = None, decimal: str | None = None
) -> Source | BeatList:
    """As `open_signal`, but a list of beats or of intervals is read as that."""
    dialect = _checked_options(stated.rate, separator, decimal, stated.unit)

    def read(table: Columns) -> Source | BeatList:
        return read_list(table, stated) or _source(table, stated.rate)

    with reading(Path(path)):
        if labels := annotations_alone(Path(path)):
            return read_annotations(labels, stated.rate)
        found = _locate(Path(path))
        opened = _open(found, dialect, read)
    if isinstance(opened, BeatList):
        return opened
    if stated.is_list:
        opened.close()
        raise InputError(f"{found} holds a signal, and no list of beats or of intervals")
    return _checked(found, opened, stated.rate)


def open_beats(path: str | Path, rate: float | None, unit: str | None) -> BeatList:
    """A file that is known to list beats. `rate` is that of the samples, if it counts in those."""
    path = Path(path)
    with reading(path):
        if path.is_file() and is_annotation_file(path):
            return read_annotations(path, rate)
    listed = open_recording(path, Stated(rate, unit, is_list=True))
    assert isinstance(listed, BeatList)
    return listed


def _checked_options(
    rate: float | None, separator: str | None, decimal: str | None, unit: str | None = None
) -> Dialect:
    if rate is not None:
        check_real("rate", rate, LOWEST_RATE, HIGHEST_RATE)
    if unit is not None:
        check_choice("unit", unit, UNITS)
    return stated_dialect(separator, decimal)


def _source(table: Columns, rate: float | None) -> Source:
    return table_source(table, rate) if isinstance(table, Table) else from_columns(table, rate)


def _checked(found: Path, source: Source, rate: float | None) -> Source:
    """`source`, unless it is empty or beyond the limits. Then it is closed."""
    with contextlib.ExitStack() as cleanup:
        cleanup.enter_context(source)
        check_limits(found, source.rate, source.channels, source.length)
        if not source.length:
            raise InputError(f"{found} holds no samples")
        cleanup.pop_all()
    if rate is not None and abs(rate / source.rate - 1) > 1e-4:
        warn(f"{found} states its own rate, {source.rate:g} Hz; --rate is only for text files and arrays")
    return source


def as_source(
    given: object, rate: float | None = None, separator: str | None = None, decimal: str | None = None
) -> Source:
    """A `Source` itself; a path, opened; or an array of [frames] or [frames, channels] at `rate`."""
    if isinstance(given, Source):
        return given
    if isinstance(given, str | os.PathLike):
        return open_signal(os.fspath(given), rate=rate, separator=separator, decimal=decimal)
    if rate is None:
        raise ParameterError("samples in an array need their rate in hertz, such as rate=2000")
    check_real("rate", rate, LOWEST_RATE, HIGHEST_RATE)
    return ArraySource(np.asarray(given), rate)


def in_dialect(
    given: object, rate: float | None, separator: str | None, decimal: str | None
) -> contextlib.AbstractContextManager:
    """For code that opens its own inputs: `given` as it is, but a path opened if a mark is stated."""
    if isinstance(given, str | os.PathLike) and (separator, decimal) != (None, None):
        return as_source(given, rate, separator, decimal)
    return contextlib.nullcontext(given)


def input_files(*given: object) -> list[Path]:
    """Every file that belongs to these inputs, and so must not be replaced. Other objects are ignored."""
    files = []
    for item in given:
        path = item.path if isinstance(item, Source) else item
        if isinstance(path, str | os.PathLike):
            files.append(Path(path))
            with contextlib.suppress(InputError, OSError):
                files += _parts(_locate(Path(path)))
    return files


def _parts(path: Path, depth: int = 0) -> list[Path]:
    """A WFDB header with its signal files and segments; signal.wav with its gaps, markers and raw capture."""
    parts = [path]
    if path.suffix.lower() == ".hea" and depth < 2:
        for name in re.findall(r"^\s*([^#\s]\S*)", path.read_text("utf-8", "replace"), re.M)[1:]:
            segment = path.parent / f"{name}.hea"
            parts += _parts(segment, depth + 1) if segment.is_file() else [path.parent / name]
    for signal in path, path.resolve():
        if signal.name == "signal.wav":
            parts += [
                signal.with_name(name) for name in ("gaps.csv", "markers.csv", "capture.bin", "capture.log")
            ]
    return parts


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure of the file system or of unpacking into an `InputError`."""
    try:
        yield
    except (EOFError, zlib.error):
        raise InputError(f"{path} is cut short or damaged, and cannot be unpacked") from None
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror or error}") from None


def _locate(path: Path) -> Path:
    """The file to open: a record's header for its name or its signal file, and a folder's signal.wav."""
    if path.is_dir():
        if not (path / "signal.wav").is_file():
            raise InputError(f"{path} is a folder with no signal.wav; name the recordings in it")
        return path / "signal.wav"
    if not path.exists():
        header = Path(f"{path}.hea")
        if not header.is_file():
            raise InputError(f"{path} does not exist")
        return header
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device; save it to a file first")
    if re.fullmatch(r"\.(dat|mat|atr|d\d+)", path.suffix.lower()) and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    return path


def _open(path: Path, dialect: Dialect, read: Callable[[Columns], _Read]) -> Source | _Read:
    """`read` is given the columns of a text table or of arrays."""
    with path.open("rb") as file:
        head = file.read(256)
        file.seek(0)
        skip_tag(file)
        untagged = file.read(16)
    if not head:
        raise InputError(f"{path} is empty")
    suffix = path.suffix.lower()
    if suffix == ".hea":
        return open_wfdb(path)
    if re.match(_WAV, head, re.DOTALL):
        return open_wav(path)
    if re.match(_EDF, head) or (head.startswith(b"0       ") and suffix in (".edf", ".rec")):
        return open_edf(path)
    if re.match(_NUMPY, head, re.DOTALL):
        return read(array_columns(path, "NumPy"))
    # Version 4 has no mark, but starts with a small number of four bytes.
    if re.match(_MATLAB, head) or (suffix == ".mat" and b"\0\0" in head[:4]):
        return read(array_columns(path, "MATLAB"))
    if head.startswith(b"XDF:"):
        return open_xdf(path)
    text = not re.match(_SOUND, head, re.DOTALL) and is_text(path)
    if suffix == ".acq" and not text:
        return open_biopac(path)
    for start, (name, container) in CONTAINERS.items():
        if re.match(start, untagged, re.DOTALL) and not (text and container == "mov"):
            return open_media(path, name, container)
    if reason := unread(path, head, binary=not text):
        raise InputError(f"{path} {reason}")
    if text:
        with opened_table(path, dialect) as table:
            return read(table)
    if suffix == ".dat":
        raise InputError(f"{path} needs its WFDB header {path.with_suffix('.hea')}, which is missing")
    return open_sound(path)
