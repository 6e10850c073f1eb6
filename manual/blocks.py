"""The parts of a Markdown page that a program writes.

Such a block lies between `<!-- KIND: NAME -->` and `<!-- /KIND -->`. Its kind is `figures` if a benchmark
measures it, and `generated` if it follows from the source or from other blocks.
"""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from .locking import lock

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _find(path: Path, text: str, kind: str, name: str) -> re.Match[str]:
    found = list(re.finditer(rf"<!-- {kind}: {re.escape(name)} -->\n(.*?)<!-- /{kind} -->", text, re.S))
    if len(found) != 1:
        sys.exit(f"{path} needs exactly one block '<!-- {kind}: {name} -->', and has {len(found)}")
    return found[0]


def read_block(path: Path, kind: str, name: str) -> str:
    """What a block holds."""
    with path.open(encoding="utf-8") as file:
        lock(file, exclusive=False)
        return _find(path, file.read(), kind, name)[1].removesuffix("\n")


def write_block(path: Path, kind: str, name: str, markdown: str) -> None:
    """Replace what a block holds. Benchmarks run side by side, so the page is locked meanwhile."""
    with path.open("r+", encoding="utf-8") as file:
        lock(file, exclusive=True)
        text = file.read()
        start, end = _find(path, text, kind, name).span(1)
        file.seek(0)
        file.write(f"{text[:start]}{markdown}\n{text[end:]}")
        file.truncate()


def read_table(page: str, name: str) -> list[list[str]]:
    """The cells of the table in a block of figures in docs/`page`, starting with its header."""
    lines = read_block(DOCS / page, "figures", name).splitlines()
    rows = [line for line in lines if line.startswith("| ") and "| --- |" not in line]
    return [row.removeprefix("| ").removesuffix(" |").split(" | ") for row in rows]
