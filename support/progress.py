"""Telling the user what is going on: messages through `logging`, and progress bars where asked for.

A warning is also kept as a *notice*, which summary.json lists and the report shows. A function that writes
either runs under `collect_notices`, and any code below it needs only to call `warn`.
"""

import contextlib
import contextvars
import logging
import sys
import threading
from collections.abc import Iterable, Iterator

from tqdm import tqdm

__all__ = ["show_progress"]

#: Everything that the library has to say. It is silent until the program configures logging.
log = logging.getLogger("heartwire")
log.addHandler(logging.NullHandler())
notice = log.info

_shown = contextvars.ContextVar("progress bars", default=False)
_notices: contextvars.ContextVar[list[str] | None] = contextvars.ContextVar("notices", default=None)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Leave out all that this thread logs in the block, but for warnings."""
    thread = threading.get_ident()

    def is_shown(record: logging.LogRecord) -> bool:
        return record.thread != thread or record.levelno >= logging.WARNING

    log.addFilter(is_shown)
    try:
        yield
    finally:
        log.removeFilter(is_shown)


def warn(message: str) -> None:
    """Log a warning, and keep it if notices are being collected."""
    log.warning(message)
    collected = _notices.get()
    if collected is not None:
        collected.append(message)


@contextlib.contextmanager
def collect_notices() -> Iterator[None]:
    """Keep the warnings of a block, or of a decorated function. One that is nested shares the outer's."""
    outer = _notices.get()
    token = _notices.set([] if outer is None else outer)
    try:
        yield
    finally:
        _notices.reset(token)


def notices(earlier: Iterable[str] = ()) -> list[str]:
    """The `earlier` notices and those collected so far, each once.

    A fault that is told as it happens is told again at the end, after its time. Only that form is kept.
    """
    given = list(dict.fromkeys([*earlier, *(_notices.get() or [])]))
    return [text for text in given if not any(other.endswith(f": {text}") for other in given)]


@contextlib.contextmanager
def show_progress(wanted: bool = True) -> Iterator[None]:
    """Draw progress bars on standard error for any long work within a `with` block.

    Args:
        wanted: If false, the block changes nothing.

    Yields:
        Nothing.
    """
    token = _shown.set(wanted or _shown.get())
    try:
        yield
    finally:
        _shown.reset(token)


@contextlib.contextmanager
def slow_notice(message: str, after_s: float = 3.0) -> Iterator[None]:
    """Log `message` if the block takes longer than `after_s`."""
    timer = threading.Timer(after_s, notice, [message])
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


class _Lines:
    """Gives each state of a bar a line of its own."""

    def write(self, text: str) -> None:
        if text.strip():
            sys.stderr.write(text.strip() + "\n")


def progress(total: float | None, description: str, unit: str = "s") -> tqdm:
    """A bar that appears after a second on a terminal or in a notebook, and every ten seconds in a file."""
    redraws = _shown.get() and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    interval = 0.2 if redraws else 10.0
    counts = "{n:,.0f} {unit}" if total is None else "{percentage:3.0f}% {bar} {n:,.0f}/{total:,.0f} {unit}"
    return tqdm(
        file=sys.stderr if redraws else _Lines(),
        total=total,
        desc=description,
        unit=unit,
        delay=max(interval, 1.0),
        mininterval=interval,
        maxinterval=max(interval, 10.0),
        leave=False,
        disable=not _shown.get(),
        bar_format="{desc} " + counts + " [{elapsed}<{remaining}]",
    )
