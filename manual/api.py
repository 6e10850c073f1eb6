"""The public API, as the modules' `__all__` give it: its index in docs/api.md, and its pages on the site."""

import functools
import importlib
import importlib.util
import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .blocks import ROOT, table
from .docstrings import sections

#: Each package, in the order of the reference, with its heading.
PACKAGES = {
    "heartwire": "The main functions",
    "systems": "Simulating, recording and decoding",
    "host": "Files, analysis and reports",
    "boards": "Building for a board",
    "hdl": "Gateware",
    "sim": "Simulators and testbenches",
    "testbench": "Models of chips, for cocotb",
    "model": "Golden models and parameters",
    "support": "Errors, parameter checks and progress",
    "cli": "The command line",
}
#: The methods that Amaranth or the exporter calls, which need no description of their own.
_HOOKS = ("elaborate", "resolved")
#: The length in characters from which a constant's value is too long to show.
_LONG_VALUE = 100


def _modules(package: str) -> list[str]:
    """The full names of a package and of its modules that have no leading underscore."""
    if package == "heartwire":
        return [package]
    top = importlib.import_module(f"heartwire.{package}")
    below = pkgutil.walk_packages(top.__path__, f"{top.__name__}.")
    return [top.__name__, *sorted(info.name for info in below if "._" not in info.name)]


@functools.cache
def public() -> dict[str, dict[str, Any]]:
    """Every public module's names, each with its value."""
    found = {}
    for package in PACKAGES:
        for name in _modules(package):
            # The cocotb test modules can be imported only inside a simulator, and export nothing.
            spec = importlib.util.find_spec(name)
            if spec and spec.origin and "__all__" in Path(spec.origin).read_text(encoding="utf-8"):
                module = importlib.import_module(name)
                found[name] = {each: getattr(module, each) for each in sorted(module.__all__, key=str.lower)}
    return {name: members for name, members in found.items() if members}


def hidden_members(kind: type) -> tuple[str, ...]:
    """The members of a public class that have plain names, but are not for users to call."""
    return (*_HOOKS, *getattr(kind, "_internal", ()))


def _by_package() -> Iterator[tuple[str, str, dict[str, dict[str, Any]]]]:
    """Each package, its heading, and its part of `public()`."""
    for package, heading in PACKAGES.items():
        yield package, heading, {name: public()[name] for name in _modules(package) if name in public()}


def _summary(module: str, name: str, value: Any) -> str:
    """One line that describes a public name."""
    if callable(value):
        return sections(value)[""].splitlines()[0]
    # A constant is described by the `#:` comment above its definition, somewhere in its package.
    sources = sorted((ROOT / module.split(".")[1]).rglob("*.py"))
    for path in sources:
        text = path.read_text(encoding="utf-8")
        comment = re.search(rf"^#: (.*)\n(?:\w+, )*{name}\b", text, re.M)
        if comment:
            return comment[1]
    return f"The value `{value!r}`."


def index() -> str:
    """Every public name, with the first line of its docstring."""
    parts = []
    for _, heading, modules in _by_package():
        rows = [
            [f"`{module}.{name}`".replace("heartwire.", "", 1), _summary(module, name, value)]
            for module, names in modules.items()
            for name, value in names.items()
        ]
        parts += [f"## {heading}", table(["Name, under `heartwire.`", "What it is"], rows)]
    return "\n\n".join(parts)


def _directive(module: str, name: str, value: Any) -> list[str]:
    """The lines of reStructuredText that document one public name."""
    if inspect.isclass(value):
        # A named tuple's fields are already among its arguments.
        hidden = ", ".join([*hidden_members(value), *getattr(value, "_fields", ())])
        lines = [f".. autoclass:: {name}", "   :members:", f"   :exclude-members: {hidden}"]
        if module == "heartwire":
            # These classes are also public in their own packages, and a link must have only one target.
            lines.append("   :no-index:")
        return lines
    if callable(value):
        return [f".. autofunction:: {name}"]
    lines = [f".. data:: {name}"]
    if len(repr(value)) < _LONG_VALUE:
        lines.append(f"   :value: {value!r}")
    return [*lines, "", f"   {_summary(module, name, value)}"]


def reference_pages() -> dict[str, str]:
    """A page of Sphinx's autodoc directives for each package."""
    pages = {}
    for package, heading, modules in _by_package():
        lines = [heading, "=" * len(heading)]
        for module, names in modules.items():
            title = f"``{module}``"
            lines += ["", title, "-" * len(title), "", f".. module:: {module}"]
            for name, value in names.items():
                lines += ["", *_directive(module, name, value)]
        pages[package] = "\n".join(lines) + "\n"
    return pages
