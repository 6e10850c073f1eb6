"""Finding the recordings below a folder, and naming the folders of their results."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...support.outputs import BEATS, MARKERS, REPORT, SUMMARY, read_summary
from .opening import input_files

#: The endings of files that are surely no recordings. Any other file is tried, so that none is passed over
#: in silence.
_OTHER_SUFFIXES = re.compile(
    r"\.(md|rst|pdf|docx?|odt|rtf|tex|bib|pptx?|html?|css|js|png|jpe?g|gif|svg|tiff?|py|pyc|ipynb|r|rmd|m|sh"
    r"|bat|json|jsonl|toml|ya?ml|ini|cfg|log|bak|tmp|lnk|url|xws)"
)
#: The names of notes, of PhysioNet's indexes, of hidden and temporary files, and of edited lists.
_OTHER_NAMES = re.compile(
    r"(?i:readme|licen[cs]e|notes?|sha\d*sums|md5sums|thumbs|desktop)(\..*)?|RECORDS|ANNOTATORS|[.~].*|__MACOSX"
    r"|.*\.edited( ?\(\d+\))?\.csv"
)
#: What an export writes beside NAME.csv or NAME.wav.
_SIDECAR = re.compile(r"(.+)_(start|markers|beats)\.csv")
#: The files of a folder of results that its summary does not list.
_UNLISTED = (SUMMARY, BEATS, REPORT, MARKERS, "gaps.csv", "events.csv", "capture.bin", "denoised.wav")
#: A file of a WFDB record's name is its labels, whose ending may be anything, unless it ends in one of these.
_NO_LABELS = (".hea", ".csv", ".txt", ".edf", ".bdf", ".wav", ".flac", ".xdf", ".acq", ".npy", ".npz")


def is_study(inputs: Sequence[Path]) -> bool:
    """Whether any input is a folder of recordings, and not the folder of one."""
    return any(path.is_dir() and not (path / "signal.wav").is_file() for path in inputs)


def find_recordings(inputs: Sequence[Path], skipped: Path) -> list[Path]:
    """The inputs that are recordings, and those below the others, but for any in the folder `skipped`."""
    found: list[Path] = []
    seen = {skipped.resolve()}
    for path in inputs:
        found += _below(path, seen) if is_study([path]) else [path]
    return list(dict.fromkeys(found))


def _below(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """`seen` holds the folders that are not to be entered, which also ends a circle of links."""
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir(), key=_in_natural_order)
    except OSError:
        yield folder  # it becomes a row that says why it cannot be read
        return
    entries = [path for path in entries if not _OTHER_NAMES.fullmatch(path.name)]
    yield from _recordings_among(folder, [path for path in entries if not path.is_dir()])
    for path in entries:
        if path.is_dir() and path.resolve() not in seen:
            yield from _below(path, seen)


def _in_natural_order(path: Path) -> list[str | int]:
    """s2 comes before s10."""
    return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", path.name.casefold()))]


def _recordings_among(folder: Path, files: list[Path]) -> Iterator[Path]:
    names = {path.name for path in files}
    summary = read_summary(folder) if SUMMARY in names else {}
    if "format_version" in summary or {"signal.wav", "gaps.csv"} <= names:
        # Heartwire wrote here. What `analyze` wrote is a result, and what a sensor or a microphone
        # gave is a recording.
        if "system" in summary or names & {"gaps.csv", "capture.bin"}:
            if "signal.wav" in names:
                yield folder
            elif BEATS in names:
                yield folder / BEATS
        own = {*_UNLISTED, "signal.wav", *summary.get("files", ())}
        files = [path for path in files if path.name not in own]
    headers = [path for path in files if path.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in input_files(header) if part != header}
    records = {header.stem for header in headers}
    stems = {path.stem for path in files}
    for path in files:
        sidecar = _SIDECAR.fullmatch(path.name)
        is_beside = bool(sidecar and sidecar[1] in stems) or path.name == MARKERS
        is_part = path in parts or (path.stem in records and path.suffix.lower() not in _NO_LABELS)
        if not (is_beside or is_part or _OTHER_SUFFIXES.fullmatch(path.suffix.lower())):
            yield path


def relative_paths(paths: Sequence[Path], roots: Sequence[Path] = ()) -> list[Path]:
    """Each path from the deepest folder that holds them all, and also holds or is each of `roots`."""
    whole = [Path(os.path.abspath(path)) for path in paths]  # noqa: PTH100 (a link keeps its own name)
    folders = [path.parent for path in whole] + [Path(os.path.abspath(root)) for root in roots]  # noqa: PTH100
    try:
        common = Path(os.path.commonpath(folders))
    except ValueError:  # they lie on several of Windows's drives
        return [Path(re.sub(r"\W", "", path.drive), *path.parts[1:]) for path in whole]
    return [path.relative_to(common) for path in whole]


def result_names(paths: Sequence[Path]) -> list[Path]:
    """s1/rest for s1/rest.wav. If s1/rest.csv is there too, they get s1/rest_wav and s1/rest_csv."""
    plain = [path.with_suffix("") for path in paths]
    counts = Counter(str(name).casefold() for name in plain)
    return [
        name if counts[str(name).casefold()] == 1 else path.with_name(path.name.replace(".", "_"))
        for name, path in zip(plain, paths, strict=True)
    ]
