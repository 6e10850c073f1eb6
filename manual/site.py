"""Building the site with Sphinx.

The pages in docs/ are plain Markdown, so that they read well in the repository. What only Sphinx understands
is added to a copy of them: the tables of contents, and the API reference.
"""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from sphinx.cmd.build import build_main

from . import api
from .blocks import DOCS


def _add_contents(page: Path, targets: Iterable[str], caption: str = "") -> None:
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    with page.open("a", encoding="utf-8") as file:
        file.write("\n".join(["", "```{toctree}", *options, *targets, "```", ""]))


def _stage(source: Path) -> None:
    shutil.copytree(DOCS, source)
    # Each section of the first page whose lines start with links becomes a part of the navigation.
    for section in (source / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        links = re.findall(r"^- \[(.*?)\]\((.*?)\)", section, re.M)
        _add_contents(source / "index.md", (f"{a} <{b}>" for a, b in links), section.partition("\n")[0])
    _add_contents(
        source / "reference/cores.md",
        sorted(f"cores/{path.stem}" for path in source.glob("reference/cores/*.md")),
    )
    (source / "api").mkdir()
    for package, text in api.reference_pages().items():
        (source / f"api/{package}.rst").write_text(text, encoding="utf-8")
    index = source / "api.md"
    linked = re.sub(
        r"^\| `(.*?)` \|", r"| {py:obj}`\1 <heartwire.\1>` |", index.read_text("utf-8"), flags=re.M
    )
    index.write_text(linked, encoding="utf-8")
    _add_contents(index, (f"api/{package}" for package in api.PACKAGES))


def build(folder: Path) -> int:
    """Build the site in `folder`/html, and give Sphinx's exit code. Any warning or broken link fails it."""
    shutil.rmtree(folder, ignore_errors=True)
    _stage(folder / "source")
    options = ["--fail-on-warning", "--quiet", "--jobs", "auto", "--conf-dir", str(Path(__file__).parent)]
    places = "--doctree-dir", folder / "doctrees", folder / "source", folder / "html"
    return build_main([*options, *map(str, places)])
