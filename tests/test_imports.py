"""No package imports another's private modules or names, and no modules import each other in a circle."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PACKAGES = ("boards", "cli", "hdl", "host", "model", "sim", "support", "systems", "testbench")
SOURCES = {
    path.relative_to(ROOT): path.read_text() for top in PACKAGES for path in (ROOT / top).rglob("*.py")
}
#: These packages export through their `__init__`, so all their modules are private, with no underscore.
SEALED = {
    tuple(package.split("."))
    for package in """
        boards cli hdl.tidy host.analysis host.denoising host.files host.localisation host.logic host.plotting
        host.scope host.storage host.study systems
    """.split()  # noqa: SIM905
}


def imports(path, text):
    """Each name that the file imports from Heartwire, even inside a function, as a tuple of its parts."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = ["heartwire", *path.parts][: -node.level] if node.level else []
            names = [
                [*base, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names
            ]
        else:
            continue
        yield from (tuple(name[1:]) for name in names if name[0] == "heartwire")


def is_private(name, importer):
    """Whether `name` is hidden from the file `importer`, by an underscore or by a sealed package."""
    for depth, part in enumerate(name):
        is_module = (ROOT.joinpath(*name[:depth]) / f"{part}.py").is_file() or ROOT.joinpath(
            *name[:depth], part
        ).is_dir()
        hidden = re.match("_[a-z]", part, re.I) or (name[:depth] in SEALED and is_module)
        if hidden and importer.parts[:depth] != name[:depth]:
            return True
    return False


def private_imports(sources):
    return [
        f"{path}: {'.'.join(name)}"
        for path, text in sources.items()
        for name in imports(path, text)
        if is_private(name, path)
    ]


def check_for_cycles(sources):
    modules = {(p.parent if p.stem == "__init__" else p.with_suffix("")).parts: p for p in sources}
    graph = {
        module: {name if name in modules else name[:-1] for name in imports(path, sources[path])} - {module}
        for module, path in modules.items()
    }
    graphlib.TopologicalSorter(graph).prepare()


def test_nothing_private_crosses_a_package():
    assert private_imports(SOURCES) == []


def test_there_is_no_cycle():
    check_for_cycles(SOURCES)


@pytest.mark.parametrize(
    "line",
    [
        "from ..host._ports import connect",
        "from ..host import _ports",
        "from ..host.files import opening",
        "from ..host.recorder import _hidden",
        "def f():\n    import heartwire.host.files.text.table",
    ],
)
def test_a_private_import_would_be_caught(line):
    assert len(private_imports({Path("cli/_new.py"): line})) == 1


def test_a_cycle_would_be_caught():
    figure = Path("host/plotting/style.py")
    with pytest.raises(graphlib.CycleError):
        check_for_cycles(SOURCES | {figure: "def f():\n    from .plots import envelope"})
