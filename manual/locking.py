"""Locking a file that several benchmarks may rewrite at once."""

import sys
from typing import IO


def lock(file: IO[str], *, exclusive: bool) -> None:
    """Wait for the lock, which lasts until `file` is closed. Benchmarks do not run on Windows."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH)
