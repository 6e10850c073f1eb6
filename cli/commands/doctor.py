"""`heartwire doctor`."""

import functools
import importlib.metadata
import os
import platform
import shlex
import shutil
import textwrap
from collections.abc import Callable, Mapping
from typing import NamedTuple

import click

from ...support.errors import ToolError
from ...support.version import __version__

#: Says where a tool is, or raises a `ToolError` that says how to get it.
_Check = Callable[[], str]


class _Task(NamedTuple):
    """Something that a user may want to do, and how this computer stands for it."""

    title: str
    found: list[str]
    cures: list[str]


@click.command("doctor")
def command() -> None:
    """Say what this computer is ready for, and how to set up the rest.

    \b
    Example:
      heartwire doctor
    """
    from ...support.cache import cache_dir

    tasks = [_examine(title, checks) for title, checks in _needs().items()]
    click.echo(f"Heartwire {__version__} on Python {platform.python_version()}")
    click.echo(f"Compiled designs are kept in {cache_dir()}")
    _show("You are ready to", [task for task in tasks if not task.cures])
    _show("The rest is optional. If you want to", [task for task in tasks if task.cures])


def _needs() -> dict[str, dict[str, _Check]]:
    """For each task, the tools that it needs."""
    from ...boards import FPGA_CURE, TOOLS, find_tool
    from ...host.recorder import likely_ports
    from ...sim import tools

    cocotb = {"cocotb": lambda: _package("cocotb", tools.COCOTB_CURE)}

    def building(*families: str) -> dict[str, _Check]:
        names = [name for name in TOOLS if name == "yosys" or any(part in name for part in families)]
        checks: dict[str, _Check] = {name: functools.partial(find_tool, name) for name in names}
        return checks | {"amaranth-boards": lambda: _package("amaranth-boards", FPGA_CURE)}

    return {
        "listen to a microphone, analyse recordings, run the demo and export Verilog": {},
        "simulate the gateware itself, and not only its model": {
            "C++ compiler": lambda: shlex.join(tools.compiler())
        },
        "run a core's testbench under Icarus": {"Icarus Verilog": tools.icarus, **cocotb},
        "run a core's testbench under Verilator": {"Verilator": tools.verilator, **cocotb},
        "build for an iCE40 board, such as the iCEBreaker": building("ice"),
        "build for a Tang Nano": building("gowin"),
        "build for a ULX3S": building("ecp"),
        "load a design onto a board": {"programmer": _programmers},
        "record from a board": {
            "serial port": lambda: _required(", ".join(likely_ports()), "plug the board in")
        },
        "run all of Heartwire's own tests and benchmarks": {
            "sigrok-cli": lambda: _required(
                shutil.which("sigrok-cli"), "install sigrok-cli (Debian: apt install sigrok-cli)"
            ),
            "recordings": _recordings,
        },
    }


def _examine(title: str, checks: Mapping[str, _Check]) -> _Task:
    found = []
    cures = []
    for name, check in checks.items():
        try:
            found.append(f"{name}: {check()}")
        except ToolError as error:
            # Of "X was not found; cure", only the cure is news.
            cures.append(str(error).split("found; ", 1)[-1])
    if any("gowin extra" in cure or "ecp5 extra" in cure for cure in cures):
        cures = [cure for cure in cures if "fpga extra" not in cure]  # which those two include
    return _Task(title, found, list(dict.fromkeys(cures)))


def _show(heading: str, tasks: list[_Task]) -> None:
    if tasks:
        click.echo(f"\n{heading}")
    for task in tasks:
        click.echo(f"  {task.title}")
        for line in task.cures or task.found:
            click.echo(textwrap.indent(line, "      "))


def _required(found: str | None, cure: str) -> str:
    if not found:
        raise ToolError(cure)
    return found


def _package(name: str, cure: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        raise ToolError(cure) from None


def _programmers() -> str:
    """A board needs only one of them, so any that is found will do."""
    from ...boards import PROGRAMMERS, which

    found = []
    cures = []
    for name, programmer in PROGRAMMERS.items():
        paths = [path for command in programmer.commands if (path := which(command.program))]
        if paths:
            found.append(paths[0])
        else:
            cures.append(f"  {name}: {programmer.install}")
    if not found:
        raise ToolError("\n".join(["install the one programmer that your board needs:", *cures]))
    others = ["your board may need another:", *cures] if cures else []
    return "\n".join([", ".join(dict.fromkeys(found)), *others])


def _recordings() -> str:
    folder = os.environ.get("HEARTWIRE_DATA", "")
    return _required(
        folder if os.path.isdir(folder) else None,  # noqa: PTH112
        "put the public recordings in a folder named by HEARTWIRE_DATA; see docs/reference/data.md",
    )
