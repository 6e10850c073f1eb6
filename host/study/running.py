"""Analysing what is new or changed below a folder, and writing the study's table and page."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ...support.errors import HeartwireError, InputError, ParameterError
from ...support.outputs import (
    BEATS,
    SUMMARY,
    holds_only_results,
    is_edited_list,
    read_summary,
    staged_folder,
    write_summary,
)
from ...support.progress import log, progress
from ...support.version import __version__
from ..analysis import Request
from ..files import (
    edited_name,
    find_recordings,
    input_files,
    markers_beside,
    relative_paths,
    result_names,
    write_rows,
)
from ..jobs import analyze_file
from ..results import check_options
from .journal import Entry, Journal
from .page import write_page
from .table import STUDY_COLUMNS, VERSION, Study, failure_row, result_rows

_TABLE = "study.csv"
_PAGE = "index.html"
_MADE_BY = "study"


class Outcome(NamedTuple):
    ok: bool
    #: The headline, or the cause of the failure.
    text: str
    #: Whether the same files would give the same again. A full disk or a missing package may be mended.
    is_lasting: bool = True


#: Runs a job on each input and folder. It gives for each whether the job ended, and its outcome or why not.
Attempts = Callable[
    [Callable[[Path, Path], Outcome], Sequence[tuple[Path, Path]]], Iterable[tuple[bool, Outcome | str]]
]


class _Recording(NamedTuple):
    path: Path
    #: Its path within the study, and that of its results within the output.
    name: Path
    results: Path
    key: str


def analyze_folder(folder: str | Path, output: str | Path, *, force: bool = False, **options: Any) -> Study:
    """Analyse every recording below a folder, as `heartwire analyze FOLDER` does, one at a time.

    A second run into the same `output` does only what is new or changed. A recording's corrected beats are
    used if they lie beside it as NAME.edited.csv.

    Args:
        folder: The folder of recordings.
        output: The folder for study.csv, index.html, and a folder of results for each recording.
        force: Whether to do every recording again, and to replace results that are not this study's.
        options: The other arguments of `analyze_file`, such as `window` and `report`.

    Returns:
        The table. A recording that fails is a row with its `error`, and raises nothing.

    Raises:
        InputError: There is no recording below `folder`.
        HeartwireError: An argument is impossible, or `output` holds files that may not be replaced.
    """
    if not Path(folder).is_dir():
        raise InputError(f"{folder} is not a folder")
    return run_study([Path(folder)], Path(output), options, force=force)


def _one_at_a_time(
    job: Callable[[Path, Path], Outcome], tasks: Sequence[tuple[Path, Path]]
) -> Iterator[tuple[bool, Outcome]]:
    return ((True, job(*task)) for task in tasks)


def run_study(
    inputs: Sequence[Path],
    output: Path,
    options: Mapping[str, Any],
    *,
    force: bool,
    attempts: Attempts = _one_at_a_time,
    tell: Callable[[Path, bool, str], object] = lambda *_: None,
) -> Study:
    """`tell` is given each recording that has been worked on, whether that went well, and a line about it."""
    _check(options)
    recordings = _recordings(inputs, output, options)
    files = (_TABLE, _PAGE)
    may_replace = force or holds_only_results(output, files, made_by=_MADE_BY)
    paths = [recording.path for recording in recordings]
    with staged_folder(output, force=may_replace, inputs=paths, writes=files) as scratch:
        journal = Journal(output)
        due = [recording for recording in recordings if force or not _is_done(recording, journal, output)]
        runnable = _claim(due, journal, output, force=force, tell=tell)
        tasks = [(recording.path, output / recording.results) for recording in runnable]
        outcomes = attempts(functools.partial(_analyze, **options), tasks)
        with progress(len(tasks), "Recordings", unit="files") as bar:
            for recording, (_, outcome) in zip(runnable, outcomes, strict=True):
                ok, text, is_lasting = Outcome(False, outcome, False) if isinstance(outcome, str) else outcome
                key = recording.key if is_lasting else None
                journal.add(
                    Entry(recording.name.as_posix(), recording.results.as_posix(), key, None if ok else text)
                )
                tell(recording.path, ok, text)
                bar.update()
        journal.rewrite()

        rows = [row for recording in recordings for row in _rows(recording, journal, output)]
        failed = sum(row["error"] is not None for row in rows)
        study = Study(rows=tuple(rows), recordings=len(recordings), analysed=len(due), failed=failed)
        write_rows(scratch / _TABLE, STUDY_COLUMNS, rows, VERSION)
        write_page(scratch / _PAGE, study, ", ".join(path.resolve().name for path in inputs))
        counts = {"recordings": study.recordings, "analysed": study.analysed, "failed": failed}
        write_summary(scratch, {"made_by": _MADE_BY, "inputs": list(map(str, inputs)), **counts})
    return study


def _check(options: Mapping[str, Any]) -> None:
    """Refuse a wrong option once, and not for each recording."""
    if options.get("beats"):
        raise ParameterError(
            "--beats is one recording's list; in a study, put each beside its recording as NAME.edited.csv"
        )
    check_options(options)


def _recordings(inputs: Sequence[Path], output: Path, options: Mapping[str, Any]) -> list[_Recording]:
    markers = options.get("markers") and Path(options["markers"]).resolve()
    paths = [path for path in find_recordings(inputs, output) if not markers or path.resolve() != markers]
    if not paths:
        raise InputError(f"there is no recording below {', '.join(map(str, inputs))}")
    names = relative_paths(paths, [path for path in inputs if path.is_dir()])
    # The command passes every option, and a program only some, so those at their defaults are left out.
    defaults = {**vars(Request()), "report": True}
    given = sorted(
        (name, str(float(value) if isinstance(value, int) else value))
        for name, value in options.items()
        if value not in (defaults.get(name), (), {})
    )
    return [
        _Recording(path, name, results, _key(path, markers, given))
        for path, name, results in zip(paths, names, result_names(names), strict=True)
    ]


def _edited_place(path: Path) -> Path:
    signal = path / "signal.wav" if path.is_dir() else path
    return signal.with_name(edited_name(signal))


def _edited_list(path: Path) -> Path | None:
    edited = _edited_place(path)
    return edited if os.path.isfile(edited) else None  # noqa: PTH113 (`is_file` fails in a closed folder)


def _key(path: Path, markers: Path | None, options: object) -> str:
    """Stands for all that a recording's results depend on. A file is known by its size and time of change."""
    files = input_files(path, _edited_list(path), markers or markers_beside(path))
    if path.suffix.lower() == ".hea":
        files.append(path.with_suffix(".atr"))
    states = []
    for file in files:
        with contextlib.suppress(OSError):
            if file.is_file():
                states.append((os.fsencode(file.name), file.stat().st_size, file.stat().st_mtime_ns))
    return hashlib.sha256(ascii((__version__, options, states)).encode()).hexdigest()[:16]


def _is_done(recording: _Recording, journal: Journal, output: Path) -> bool:
    entry = journal.entries.get(recording.name.as_posix())
    if not entry or (entry.key, entry.results) != (recording.key, recording.results.as_posix()):
        return False
    if entry.error:
        return True
    folder = output / recording.results
    files = read_summary(folder).get("files", ())
    is_whole = bool(files) and all((folder / name).exists() for name in files)
    return is_whole and not is_edited_list(folder / BEATS)


def _claim(
    due: list[_Recording],
    journal: Journal,
    output: Path,
    *,
    force: bool,
    tell: Callable[[Path, bool, str], object],
) -> list[_Recording]:
    """Record as the study's the folders that it is about to fill. Gives the recordings that have one."""
    owned = {entry.results for entry in journal.entries.values()}
    runnable = []
    for recording in due:
        folder = output / recording.results
        results: str | None = recording.results.as_posix()
        error = None
        if not force and results not in owned and _holds_files(folder):
            error = f"{folder} holds files that are not this study's; pass --force, or choose another -o"
            results = None
        elif is_edited_list(folder / BEATS):
            wanted = _edited_place(recording.path)
            error = f"{folder / BEATS} has been edited, and is never replaced; to use it, move it to {wanted}"
        journal.entries[recording.name.as_posix()] = Entry(recording.name.as_posix(), results, None, error)
        if error:
            tell(recording.path, False, error)
        else:
            runnable.append(recording)
    journal.rewrite()
    return runnable


def _holds_files(folder: Path) -> bool:
    return folder.is_dir() and any(path.is_file() for path in folder.iterdir())


def _analyze(path: Path, folder: Path, **options: Any) -> Outcome:
    options["beats"] = _edited_list(path)
    try:
        analysis = analyze_file(path, folder, force=True, **options)
    except (HeartwireError, OSError) as error:
        is_lasting = isinstance(error, InputError) and not str(error).startswith("cannot ")
        return Outcome(False, str(error), is_lasting)
    except Exception as error:  # One recording's surprise must not cost the table of all the others.
        log.debug("The error's origin:", exc_info=error)
        return Outcome(False, f"Heartwire failed on it with {error!r}; -v shows where", is_lasting=False)
    return Outcome(True, analysis.headline())


def _rows(recording: _Recording, journal: Journal, output: Path) -> list[dict[str, Any]]:
    if error := journal.entries[recording.name.as_posix()].error:
        return [failure_row(recording.name, error)]
    folder = output / recording.results
    try:
        return result_rows(recording.path, recording.name, recording.results, read_summary(folder))
    except (KeyError, TypeError):
        return [failure_row(recording.name, f"{folder / SUMMARY} has been changed; delete it, and run again")]
