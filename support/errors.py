"""The errors that Heartwire raises on purpose. The command line prints each as one line."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

__all__ = ["HeartwireError", "InputError", "ParameterError", "ToolError"]


class HeartwireError(Exception):
    """A failure whose message names the cause and, where there is one, the cure."""


class ParameterError(HeartwireError, ValueError):
    """A parameter or a name is impossible. The message gives the limit and the value."""


class InputError(HeartwireError):
    """A file or a signal cannot be used."""


class ToolError(HeartwireError):
    """An outside tool is missing or failed."""


@contextlib.contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Put `path` into an `OSError` that names no file, as that of a failed write does not."""
    try:
        yield
    except OSError as error:
        if error.errno and not error.filename:
            error.filename = str(path)
        raise
