"""Where compiled designs are kept between runs. Deleting the folder loses nothing but time."""

import atexit
import contextlib
import functools
import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path

import platformdirs

from .errors import naming_file
from .progress import log, notice


def cache_dir() -> Path:
    """`HEARTWIRE_CACHE`, else the user's cache folder; a temporary one if that cannot be written."""
    folder = Path(os.environ.get("HEARTWIRE_CACHE") or platformdirs.user_cache_dir("heartwire")).absolute()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _temporary()
    return folder if os.access(folder, os.W_OK) else _temporary()


def cached_file(kind: str, name: str, make: Callable[[Path], object]) -> Path:
    """The cached file `name`, written by `make(path)` in a scratch folder unless a sound copy is there.

    Each entry is a folder, and its file is named after the checksum of its content. A file that has been
    cut short or damaged no longer matches its name, and is made again. A file appears in one step and is
    never rewritten, so parallel and interrupted runs cannot see half of one.
    """
    entry = cache_dir() / kind / f"{name}.entry"
    suffix = Path(name).suffix
    for path in sorted(entry.glob("*")):
        with contextlib.suppress(OSError):
            if path.name == _checksum(path) + suffix:
                return path
            notice(f"{path} is damaged, so it is being made again")
            path.unlink()
    log.debug(f"Making {entry}")
    entry.mkdir(parents=True, exist_ok=True)
    with naming_file(entry), tempfile.TemporaryDirectory(dir=entry.parent) as scratch:
        made = Path(scratch, name)
        make(made)
        return made.replace(entry / (_checksum(made) + suffix))


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


@functools.cache
def _temporary() -> Path:
    folder = tempfile.mkdtemp(prefix="heartwire-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
