"""The live line that `record` shows on the terminal."""

import contextlib
import logging
import shutil
import sys
import time
from typing import TYPE_CHECKING

from ..support.progress import log, warn

if TYPE_CHECKING:
    from ..systems import Status

_LOG_EVERY_S = 10


class LiveLine:
    """One line, redrawn. In a file, a new line every ten seconds, and when a silence starts or ends.

    A notice is a warning, given once when it appears, and so is shown even under -q.
    """

    def __init__(self) -> None:
        self._due = 0.0
        self._drawn = False
        self._silent: str | None = None
        self._notices: tuple[str, ...] = ()

    def show(self, status: "Status") -> None:
        for notice in status.notices:
            if notice not in self._notices:
                warn(notice)
                self._drawn = False  # the line starts afresh below the notice
        self._notices = status.notices
        if not log.isEnabledFor(logging.INFO):
            return
        with contextlib.suppress(OSError):  # the terminal may have gone
            if sys.stderr.isatty():
                # The cursor rests below the line, so that whatever is printed next starts afresh.
                up = "\033[F" if self._drawn else ""
                sys.stderr.write(f"{up}{str(status)[: shutil.get_terminal_size().columns - 1]}\033[K\n")
                self._drawn = True
            elif time.monotonic() >= self._due or status.silent != self._silent:
                sys.stderr.write(f"{status}\n")
                self._due = time.monotonic() + _LOG_EVERY_S
                self._silent = status.silent
            sys.stderr.flush()
