"""Standard output for results, and standard error for the library's log and for failures."""

import contextlib
import logging
import sys
from collections.abc import Iterator, Sequence

import click
from tqdm import tqdm

from ..support.errors import HeartwireError
from ..support.progress import log


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # the terminal may have gone
            tqdm.write(self.format(record), file=sys.stderr)
            sys.stderr.flush()


@contextlib.contextmanager
def showing_log(level: int) -> Iterator[None]:
    """Print the library's messages of this level and above."""
    handler = _Handler()
    before = log.level
    log.addHandler(handler)
    log.setLevel(level)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(before)


def describe(error: HeartwireError | OSError) -> str:
    """One line that names the cause of `error`."""
    log.debug("The error's origin:", exc_info=error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
