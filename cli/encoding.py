"""Printing to a stream whose encoding lacks some characters, as a redirected one's does on Windows."""

import codecs
import contextlib
import io
import sys
from collections.abc import Iterator

_HANDLER = "heartwire.plain"
#: The signs in Heartwire's own messages, as ASCII.
_PLAIN = {
    "Ω": "ohm",
    "µ": "u",
    "μ": "u",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "×": "x",
    "·": "-",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "→": "->",
    "°": " deg",
    "²": "^2",
    "α": "alpha",
    "…": "...",
    "\u00a0": " ",
}


def _plain(error: UnicodeError) -> tuple[str | bytes, int]:
    """Any other character, such as one of a file's name, is written as an escape."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    return _PLAIN.get(character, ascii(character)[1:-1]), error.start + 1


codecs.register_error(_HANDLER, _plain)


@contextlib.contextmanager
def printing_any_text() -> Iterator[None]:
    """Make standard output and standard error spell out what they cannot encode, and not fail."""
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    with contextlib.ExitStack() as restoring:
        for stream in streams:
            # With this pair nothing fails as it is, and a file's name that is no text is printed exactly.
            if (stream.encoding, stream.errors) != ("utf-8", "surrogateescape"):
                restoring.callback(_set_handler, stream, stream.errors)
                _set_handler(stream, _HANDLER)
        yield


def _set_handler(stream: io.TextIOWrapper, errors: str | None) -> None:
    with contextlib.suppress(
        OSError, ValueError
    ):  # the stream is flushed first, and its reader may have gone
        stream.reconfigure(errors=errors)
