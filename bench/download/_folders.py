"""Filling one folder of the layout from its publisher, as folders.toml describes it."""

import contextlib
import csv
import tomllib
from dataclasses import dataclass
from pathlib import Path

import soundfile
from scipy import signal

from heartwire.support.progress import progress

from ._transfer import DownloadError, Project

#: The sample rate of the recordings that are stored as FLAC, in hertz.
_FLAC_RATE = 2000


@dataclass(frozen=True, kw_only=True)
class Folder:
    """One table of folders.toml, whose heading explains the fields."""

    project: str
    under: str = ""
    records: str = ""
    suffixes: str = ""
    files: str = ""
    labels: str = ""
    label_sources: str = ""
    label_keys: str = ""
    checksums: str = ""
    archive: str = ""
    label_columns: tuple[str, ...] = ()

    def file_names(self) -> list[str]:
        names = [f"{record}.{suffix}" for record in self.records.split() for suffix in self.suffixes.split()]
        listed = [Path(path).name for path in self.checksums.split()[1::2]]
        return names + self.files.split() + listed


def read_folders() -> dict[str, Folder]:
    tables = tomllib.loads(Path(__file__).with_name("folders.toml").read_text(encoding="utf-8"))
    return {name: Folder(**table) for name, table in tables.items()}


def download(name: str, folder: Folder, root: Path, publisher: str) -> int:
    """Add the files that `root`/`name` lacks, and give their number. No file that is there is changed."""
    staging = root / ".download"
    project = Project(f"{publisher.rstrip('/')}/{folder.project}", staging, folder.checksums, folder.archive)
    target = root / name
    target.mkdir(parents=True, exist_ok=True)
    added = 0
    different = []
    file_names = folder.file_names()
    with progress(len(file_names), name, unit="files") as bar:
        for file_name in file_names:
            local = target / file_name
            converted = local.suffix == ".flac"
            published = project.find(f"{local.stem}.wav" if converted else file_name, folder.under)
            if not local.exists():
                fetched = project.fetch(published)
                (_as_flac(fetched) if converted else fetched).rename(local)
                added += 1
            elif not converted and not project.matches(published, local):
                different.append(file_name)
            bar.update()
    if folder.labels and not (target / folder.labels).exists():
        _label_table(project, folder, staging).rename(target / folder.labels)
        added += 1
    project.discard_archive()
    with contextlib.suppress(OSError):
        staging.rmdir()  # unless another folder's download is unfinished
    if different:
        raise DownloadError(f"left as they are, but not the publisher's files: {' '.join(different)}")
    return added


def _as_flac(wav: Path) -> Path:
    """Replace a WAV file by a 16-bit FLAC file at `_FLAC_RATE`."""
    samples, rate = soundfile.read(wav)
    flac = wav.with_suffix(".flac")
    soundfile.write(flac, signal.resample_poly(samples, _FLAC_RATE, rate).clip(-1, 1), _FLAC_RATE, "PCM_16")
    wav.unlink()
    return flac


def _label_table(project: Project, folder: Folder, staging: Path) -> Path:
    """Write the rows and columns of the publisher's tables that the folder needs, in `staging`."""
    keys = set((folder.label_keys or folder.records).split())
    rows: list[list[str]] = []
    for source in folder.label_sources.split():
        under, _, name = source.rpartition("/")
        fetched = project.fetch(project.find(name, under))
        rows += csv.reader(fetched.read_text(encoding="utf-8").splitlines())
        fetched.unlink()
    kept = []
    for key, *cells in filter(None, rows):
        record = key.rpartition("/")[2]  # a table may name a record with its folder
        if record in keys:
            kept.append([record, *("" if cell == "nan" else cell for cell in cells)])
    missing = keys - {row[0] for row in kept}
    missing_columns = set(folder.label_columns) - set(rows[0] if rows else ())
    if missing or missing_columns:
        raise DownloadError(f"the publisher's labels lack {', '.join(sorted(missing | missing_columns))}")
    if folder.label_columns:
        heading = rows[0]
        columns = [heading.index(column) for column in folder.label_columns]
        kept = [[row[column] for column in columns] for row in [heading, *kept]]
    table = staging / folder.labels
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(kept)
    return table
