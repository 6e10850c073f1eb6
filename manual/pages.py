"""Every generated block of the manual, and what it should hold."""

from pathlib import Path

from heartwire.hdl.export import cores

from . import api, datasheets
from .blocks import DOCS, ROOT, read_block, write_block
from .headline import headline


def _generated() -> list[tuple[Path, str, str]]:
    """Each generated block's page, its name, and the text that it should hold."""
    sheets = [
        (DOCS / f"reference/cores/{name}.md", "head", datasheets.head(core)) for name, core in cores().items()
    ]
    return [*sheets, (DOCS / "api.md", "api", api.index()), (ROOT / "README.md", "headline", headline())]


def stale() -> list[Path]:
    """The pages whose generated block is out of date."""
    return [path for path, name, text in _generated() if read_block(path, "generated", name) != text]


def refresh() -> None:
    """Write every generated block afresh."""
    for path, name, text in _generated():
        write_block(path, "generated", name, text)


def refresh_headline() -> None:
    """Write the README's table afresh, after a benchmark has changed the figures behind it."""
    write_block(ROOT / "README.md", "generated", "headline", headline())
