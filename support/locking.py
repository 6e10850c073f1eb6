"""A lock on an output folder, so that two runs never write into it at once.

The operating system holds the lock, so it ends with its process, however that ends, and leaves no file
behind. Lock-file libraries are not used because their file outlives a process that is killed.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from .errors import HeartwireError
from .progress import log

#: Seconds to wait for a locked folder. A run that writes a single file holds the lock for far less.
_PATIENCE_S = 1.0
_RETRY_S = 0.01


class _Owned(threading.local):
    """The folders that the current thread has locked, which it may lock again."""

    def __init__(self) -> None:
        self.folders: set[Path] = set()


_owned = _Owned()


@contextlib.contextmanager
def locked_folder(folder: Path) -> Iterator[None]:
    """Keep other processes and threads from writing into `folder`.

    A missing folder is created, and is removed again if the block leaves it empty.
    """
    if folder.exists() and not folder.is_dir():
        raise HeartwireError(f"{folder} is a file; -o needs a folder")
    resolved = folder.resolve()
    if resolved in _owned.folders:
        yield
        return
    created = not folder.exists()
    descriptor = _wait_for_lock(folder)
    try:
        _owned.folders.add(resolved)
        yield
    finally:
        _owned.folders.discard(resolved)
        _unlock(folder, descriptor, remove=created)


def _wait_for_lock(folder: Path) -> int:
    """The file descriptor whose closing ends the lock."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = _try_lock(folder)
        if descriptor is not None:
            return descriptor
        if time.monotonic() >= deadline:
            raise HeartwireError(
                f"{folder} is being written by another Heartwire run; wait for it, or choose another -o"
            )
        time.sleep(_RETRY_S)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


if sys.platform == "win32":

    def _try_lock(folder: Path) -> int | None:
        """The lock is a file that Windows deletes when it is closed, or when its process dies."""
        path = folder / ".heartwire-lock"
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY | os.O_TEMPORARY)
        except FileExistsError:
            # A power failure can leave the file behind. It can be opened only if nobody holds it.
            with contextlib.suppress(OSError):
                path.open("rb").close()
                path.unlink()
            return None

    def _unlock(folder: Path, descriptor: int, *, remove: bool) -> None:
        os.close(descriptor)
        if remove:
            _remove_if_empty(folder)

else:
    import fcntl

    def _try_lock(folder: Path) -> int | None:
        """The lock is on the folder itself."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the folder since it was opened here.
            locked = os.path.samestat(os.fstat(descriptor), folder.stat())
        except (BlockingIOError, FileNotFoundError):
            locked = False
        except OSError as error:
            # Some network file systems have no locks, and must stay usable.
            log.debug(f"{folder} cannot be locked: {error.strerror}")
            return descriptor
        if locked:
            return descriptor
        os.close(descriptor)
        return None

    def _unlock(folder: Path, descriptor: int, *, remove: bool) -> None:
        if remove:
            _remove_if_empty(folder)
        os.close(descriptor)
