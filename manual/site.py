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
    """Append a hidden table of contents, which puts `targets` in the site's navigation."""
    options = [":hidden:"]
    if caption:
        options.append(f":caption: {caption}")
    with page.open("a", encoding="utf-8") as file:
        file.write("\n".join(["", "```{toctree}", *options, *targets, "```", ""]))


def _add_navigation(source: Path) -> None:
    """Each section of the first page becomes a part of the navigation, with the links that it lists."""
    index = source / "index.md"
    for section in index.read_text(encoding="utf-8").split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        links = re.findall(r"^- \[(.*?)\]\((.*?)\)", section, re.M)
        _add_contents(index, [f"{title} <{target}>" for title, target in links], heading)
    sheets = sorted(f"cores/{path.stem}" for path in source.glob("reference/cores/*.md"))
    _add_contents(source / "reference/cores.md", sheets)


def _add_api_pages(source: Path) -> None:
    """Write a page for each package, and link each name in the API's index to its entry there."""
    (source / "api").mkdir()
    for package, text in api.reference_pages().items():
        (source / f"api/{package}.rst").write_text(text, encoding="utf-8")
    index = source / "api.md"
    plain = index.read_text(encoding="utf-8")
    linked = re.sub(r"^\| `(.*?)` \|", r"| {py:obj}`\1 <heartwire.\1>` |", plain, flags=re.M)
    index.write_text(linked, encoding="utf-8")
    _add_contents(index, [f"api/{package}" for package in api.PACKAGES])


def build(folder: Path) -> int:
    """Build the site in `folder`/html, and give Sphinx's exit code. Any warning or broken link fails it."""
    shutil.rmtree(folder, ignore_errors=True)
    source = folder / "source"
    shutil.copytree(DOCS, source)
    _add_navigation(source)
    _add_api_pages(source)
    options = ["--fail-on-warning", "--quiet", "--jobs", "auto", "--conf-dir", str(Path(__file__).parent)]
    options += ["--doctree-dir", str(folder / "doctrees")]
    return build_main([*options, str(source), str(folder / "html")])
