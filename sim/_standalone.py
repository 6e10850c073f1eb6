"""A testbench as files that run without Heartwire: the cocotb module, and all of ours that it imports."""

import ast
import functools
import importlib.metadata
import json
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2

from ._cocotb import SLOW_PERIOD_NS

#: The copy has a name of its own, so that an installed Heartwire cannot take its place.
_PACKAGE = "heartwire_copy"


@functools.cache
def templates() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "_templates")
    return jinja2.Environment(
        loader=loader,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def testbench_files(
    module: str, entry: str, parameters: Mapping[str, Any], *, slow: bool = False
) -> dict[str, bytes]:
    """`heartwire.testbench.<module>` and what it needs, by path. cocotb is to run the module `entry`.

    `slow` gives it a clock that suits a netlist with delays.
    """
    files, outside = _copy_modules(("testbench", *module.split(".")))
    files["requirements.txt"] = _requirements(outside | {"cocotb", "pytest"}).encode()
    settings = "".join(f"    {json.dumps(name)}: {value!r},\n" for name, value in parameters.items())
    template = templates().get_template("standalone/test.py.j2")
    files[f"{entry}.py"] = template.render(
        module=f"{_PACKAGE}.testbench.{module}", settings=settings, period_ns=SLOW_PERIOD_NS if slow else None
    ).encode()
    return files


def _copy_modules(first: tuple[str, ...]) -> tuple[dict[str, bytes], set[str]]:
    """The files of a module and of all that it imports from Heartwire, and the other packages imported."""
    files = {
        f"{_PACKAGE}/__init__.py": b'"""Testbenches and golden models from Heartwire (BSD-2-Clause)."""\n'
    }
    outside = set()
    waiting = [first]
    seen = set()
    while waiting:
        name = waiting.pop()
        if not name or name in seen:
            continue
        path = _source(name)
        if path is None:  # the import named a function or a class, not a module
            continue
        seen.add(name)
        package = name if path.stem == "__init__" else name[:-1]
        source = path.read_bytes()
        for file in path.parent.iterdir():
            is_its_data = file.suffix not in ("", ".py") and file.name.encode() in source
            if file == path or is_its_data:
                files["/".join([_PACKAGE, *package, file.name])] = file.read_bytes()
        waiting.append(name[:-1])
        for level, imported in _imports(source):
            if level:
                waiting.append(package[: len(package) - level + 1] + imported)
            else:
                outside.add(imported[0])
    return files, outside


def _requirements(imported: set[str]) -> str:
    """The text of a requirements.txt that provides the `imported` packages."""
    providers = importlib.metadata.packages_distributions()
    distributions: set[str] = set()
    for name in imported - sys.stdlib_module_names:
        distributions.update(providers.get(name, [name]))
    return "".join(f"{name}{_version(name)}\n" for name in sorted(distributions))


def _source(name: tuple[str, ...]) -> Path | None:
    """The file of `heartwire.<name>`. It is not imported, since a cocotb module loads only in a simulator."""
    top = importlib.import_module(f"heartwire.{name[0]}")
    stem = Path(top.__path__[0], *name[1:])
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file():
            return path
    return None


def _imports(source: bytes) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each import's number of leading dots, and what it may name."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ((0, tuple(alias.name.split("."))) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = tuple(node.module.split(".")) if node.module else ()
            yield node.level, module
            yield from ((node.level, (*module, alias.name)) for alias in node.names)


def _version(distribution: str) -> str:
    """The range that Heartwire itself asks for."""
    for requirement in importlib.metadata.requires("heartwire") or ():
        rest = requirement.partition(";")[0].strip().lower().removeprefix(distribution.lower())
        if rest[:1] in ("<", ">", "="):
            return rest
    return ""
