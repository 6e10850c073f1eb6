"""Telling a capture's format."""

from collections.abc import Callable
from pathlib import Path

from ...support.errors import InputError
from ..files import is_text, open_text, reading
from .capture import Capture
from .csv import open_csv
from .sigrok import open_sigrok
from .vcd import open_vcd


def is_logic_capture(path: str | Path) -> bool:
    """Tell a logic analyser's capture from a receiver's bytes.

    Args:
        path: The file.

    Returns:
        Whether it is a sigrok session, a VCD or a text table.

    Raises:
        InputError: The file cannot be read.
    """
    path = Path(path)
    with reading(path):
        return path.is_file() and _opener(path) is not None


def open_capture(path: Path) -> Capture:
    if not path.stat().st_size:
        raise InputError(f"{path} is empty")
    if not (opener := _opener(path)):
        raise InputError(f"{path} is not a sigrok session, a VCD or a CSV file")
    return opener(path)


def _opener(path: Path) -> Callable[[Path], Capture] | None:
    with path.open("rb") as file:
        head = file.read(4)
    suffix = path.suffix.lower()
    if head == b"PK\3\4" or suffix == ".sr":
        return open_sigrok
    if not head or not is_text(path):
        return None
    with open_text(path) as file:
        text = file.read(4096)
    if suffix == ".vcd" or "$end" in text:
        return open_vcd
    return open_csv if suffix in (".csv", ".tsv") or sum(map(str.isdecimal, text)) > len(text) / 5 else None
