"""Telling a capture's format."""

from pathlib import Path

from ...support.errors import InputError
from ..files import Dialect, is_text, open_text, reading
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
        return path.is_file() and _format(path) is not None


def open_capture(path: Path, dialect: Dialect) -> Capture:
    if not path.stat().st_size:
        raise InputError(f"{path} is empty")
    match _format(path):
        case "sigrok":
            return open_sigrok(path)
        case "vcd":
            return open_vcd(path)
        case "csv":
            return open_csv(path, dialect)
    raise InputError(f"{path} is not a sigrok session, a VCD or a CSV file")


def _format(path: Path) -> str | None:
    with path.open("rb") as file:
        head = file.read(4)
    suffix = path.suffix.lower()
    if head == b"PK\3\4" or suffix == ".sr":
        return "sigrok"
    if not head or not is_text(path):
        return None
    with open_text(path) as file:
        text = file.read(4096)
    if suffix == ".vcd" or "$end" in text:
        return "vcd"
    is_numeric = sum(map(str.isdecimal, text)) > len(text) / 5
    return "csv" if suffix in (".csv", ".tsv") or is_numeric else None
