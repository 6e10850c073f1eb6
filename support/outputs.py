"""Writing results so that a failed run leaves nothing behind, and no input or user's file is ever lost.

A folder's summary.json lists, with their checksums, the files that runs have written there. Only a file
that still matches that list is ever removed as a leftover.
"""

import contextlib
import errno
import json
import tempfile
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .errors import HeartwireError
from .locking import locked_folder
from .progress import notices, warn

SUMMARY = "summary.json"
BEATS = "beats.csv"
REPORT = "report.html"
MARKERS = "markers.csv"
#: What an analysis writes. It describes one run, so it does not outlast that run's summary.json.
_ANALYSIS = (BEATS, REPORT)
#: Every run that fills a folder writes one of these, so they show that it holds results.
_RESULTS = (SUMMARY, "signal.wav", *_ANALYSIS)
#: The lists of beats that a person may correct by hand. Corrections cannot be made again.
_BEAT_LISTS = (BEATS, "labels.txt", "intervals.txt")
#: A raw capture cannot be made again, so it is never removed as a leftover.
_RAW = ("capture.bin", "capture.log", "flash.bin")
#: The errors of a full disk, a used-up quota, and a file beyond the largest size that is allowed.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def check_folder(
    folder: Path, *, force: bool, inputs: Sequence[Path] = (), writes: Sequence[str] = ()
) -> None:
    """Refuse a folder that is in use, holds results, or has other files under the names in `writes`."""
    if not folder.exists():
        return
    with locked_folder(folder):
        for name in (*writes, SUMMARY):
            _refuse_edited_list(folder / name)
            refuse_to_replace(folder / name, force=force, inputs=inputs)
        for name in _RESULTS:
            refuse_to_replace(folder / name, force=force)


@contextlib.contextmanager
def staged_folder(
    folder: Path, *, force: bool, inputs: Sequence[Path] = (), writes: Sequence[str] = (), listed: bool = True
) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` once the block has finished without error.

    `writes` names files that belong to this run: they are checked before the work starts, and an old one
    goes even if the run turns out not to make it. `listed` puts the list of files into summary.json.
    """
    with locked_folder(folder):
        check_folder(folder, force=force, inputs=inputs, writes=writes)
        with scratch_folder(folder) as scratch:
            yield scratch
            for file in sorted(scratch.iterdir()):
                _refuse_edited_list(folder / file.name)
                refuse_to_replace(folder / file.name, force=force, inputs=inputs)
            _move_results(scratch, folder, inputs, writes, listed=listed)


def _move_results(
    scratch: Path, folder: Path, inputs: Sequence[Path], writes: Sequence[str], *, listed: bool
) -> None:
    """Move a run's files from `scratch` into `folder`, and remove the leftovers of earlier runs."""
    made = {file.name for file in scratch.iterdir()}
    earlier = _unchanged_results(folder, but=made)
    kept = {}
    if any(path.resolve().parent == folder.resolve() for path in inputs):
        # The input is in the folder, so the rest of its recording is no leftover.
        kept = {name: crc for name, crc in earlier.items() if name not in _ANALYSIS}
    leftovers = {*earlier, *writes} - {*kept, *made}
    # Markers that the user has edited are kept, but would be read with the new signal.
    outdated = (*_ANALYSIS, MARKERS) if "signal.wav" in made else _ANALYSIS
    staying = [name for name in outdated if name not in leftovers or _is_input(folder / name, inputs)]
    strays = [name for name in staying if name not in made and (folder / name).exists()]
    if strays:
        warn(
            f"{folder} still holds {' and '.join(strays)} from before this run, "
            "which may not match the new results"
        )
    if listed:
        checksums = {name: _checksum(scratch / name) for name in sorted(made - {SUMMARY, *_RAW})}
        write_summary(scratch, read_summary(scratch) | {"files": kept | checksums})
    _remove(folder, leftovers, inputs)
    # The summary moves last, so that it never lists a file that is not there yet.
    for name in sorted(made, key=lambda name: name == SUMMARY):
        (scratch / name).replace(folder / name)


@contextlib.contextmanager
def scratch_folder(folder: Path) -> Iterator[Path]:
    """A temporary folder inside `folder`. If room runs out, the error names the file as the user knows it."""
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as name:
        scratch = Path(name)
        try:
            yield scratch
        except OSError as error:
            if error.errno in NO_ROOM:
                failed = Path(error.filename or _failed_file(scratch, error))
                if failed.is_relative_to(scratch):
                    error.filename = str(folder / failed.relative_to(scratch))
            raise


def _failed_file(scratch: Path, error: OSError) -> Path:
    """A failed write names no file. It was the largest if a file grew too large, and otherwise the newest."""
    if error.errno == errno.EFBIG:
        return max(scratch.iterdir(), key=lambda path: path.stat().st_size, default=scratch)
    return max(scratch.iterdir(), key=lambda path: path.stat().st_mtime_ns, default=scratch)


def clear_results(folder: Path, writes: Sequence[str]) -> None:
    """Remove what earlier runs are known to have written, and the files that this run is going to write."""
    _remove(folder, [*_unchanged_results(folder), *writes, SUMMARY], ())


@contextlib.contextmanager
def staged_file(path: Path, *, force: bool, inputs: Sequence[Path] = ()) -> Iterator[Path]:
    """A scratch path that becomes `path` once the block has finished without error.

    The folder is locked only for moments, so that several runs can each write a file of their own into it.
    """
    if path.is_dir():
        raise HeartwireError(f"{path} is a folder; -o needs a file name")
    path.parent.mkdir(parents=True, exist_ok=True)
    with locked_folder(path.parent):
        refuse_to_replace(path, force=force, inputs=inputs)
    with scratch_folder(path.parent) as scratch:
        yield scratch / path.name
        with locked_folder(path.parent):
            refuse_to_replace(path, force=force, inputs=inputs)
            (scratch / path.name).replace(path)


def holds_only_results(folder: Path, writes: Sequence[str], *, made_by: str) -> bool:
    """Whether a run of the same kind filled `folder`, and no file in `writes` has been edited since."""
    if read_summary(folder).get("made_by") != made_by:
        return False
    return {name for name in writes if (folder / name).exists()} <= _unchanged_results(folder).keys()


def write_files(
    folder: Path, files: Mapping[str, bytes], *, force: bool, inputs: Sequence[Path] = ()
) -> None:
    """Write `files`, by their paths within `folder`. Nothing is written unless all of them may be."""
    changed = {}
    for name, content in files.items():
        path = folder / name
        if blocking := [parent for parent in path.parents if parent.is_file()]:
            raise HeartwireError(f"{blocking[0]} is a file, where a folder is needed; choose another -o")
        if not (path.is_file() and path.read_bytes() == content):
            refuse_to_replace(path, force=force, inputs=inputs)
            changed[path] = content
    with locked_folder(folder):
        for path, content in changed.items():
            with staged_file(path, force=True) as scratch:
                scratch.write_bytes(content)


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    """Write `summary.json`, with the notices so far. NumPy values become plain ones."""
    whole = {"format_version": 1, **summary, "notices": notices(summary.get("notices", []))}
    text = json.dumps(whole, indent=2, allow_nan=False, default=lambda x: x.tolist())
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, Any]:
    """An earlier run's `summary.json`, or nothing if there is none that can be read."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def refuse_to_replace(path: Path, *, force: bool, inputs: Sequence[Path] = ()) -> None:
    """An input is never replaced, under any of its names; another file is only with `force`."""
    if _is_input(path, inputs):
        raise HeartwireError(f"{path} is an input and would be overwritten; choose another -o")
    if path.is_dir():
        raise HeartwireError(f"{path} is a folder, and a result needs its name; choose another -o")
    if path.exists() and not force:
        raise HeartwireError(f"{path} already exists; choose another -o, or pass --force to replace it")


def is_edited_list(path: Path) -> bool:
    """Whether a list of beats has changed since a run wrote it, or was saved by the report's editor."""
    if path.name not in _BEAT_LISTS or not path.is_file():
        return False
    files = read_summary(path.parent).get("files")
    if isinstance(files, dict) and path.name in files:
        return _checksum(path) != files[path.name]
    with path.open("rb") as file:
        return b"was_s" in file.readline(200)


def _refuse_edited_list(path: Path) -> None:
    if is_edited_list(path):
        raise HeartwireError(
            f"{path} has been edited, so not even --force replaces it; choose another -o, or rename it. "
            "`analyze --beats` uses such a list"
        )


def _is_input(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(source.exists() and path.samefile(source) for source in inputs)


def _remove(folder: Path, names: Collection[str], inputs: Sequence[Path]) -> None:
    for name in names:
        if not _is_input(folder / name, inputs):
            (folder / name).unlink(missing_ok=True)


def _unchanged_results(folder: Path, but: Collection[str] = ()) -> dict[str, str]:
    """The files that summary.json lists and that nobody has changed since, with their checksums."""
    files = read_summary(folder).get("files")
    if not isinstance(files, dict):
        return {}
    unchanged = {}
    for path in folder.iterdir():
        is_candidate = path.name in files and path.name not in (*but, *_RAW) and path.is_file()
        if is_candidate and _checksum(path) == files[path.name]:
            unchanged[path.name] = files[path.name]
    return unchanged


def _checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return f"{crc:08x}"
