"""`heartwire doctor`."""

import functools
import importlib.metadata
import os
import platform
import shlex
import shutil
from collections.abc import Callable

import click

from ...support.errors import ToolError
from ...support.version import __version__
from ..printing import print_table


@click.command("doctor")
def command() -> None:
    """Say which tools are found, and how to get the rest.

    \b
    Example:
      heartwire doctor
    """
    from ...boards import FPGA_CURE, PROGRAMMERS, TOOLS, find_tool, which
    from ...host.recorder import likely_ports
    from ...sim import tools
    from ...support.cache import cache_dir

    def programmer(name: str) -> str:
        found = filter(None, (which(command.program) for command in PROGRAMMERS[name].commands))
        return _required(next(found, None), PROGRAMMERS[name].install)

    checks: list[tuple[str, str, Callable[[], str]]] = [
        ("C++ compiler", "simulate", lambda: shlex.join(tools.compiler())),
        ("Icarus Verilog", "--engine icarus", tools.icarus),
        ("Verilator", "--engine verilator", tools.verilator),
        ("cocotb", "testbenches", lambda: _package("cocotb", tools.COCOTB_CURE)),
        ("amaranth-boards", "build", lambda: _package("amaranth-boards", FPGA_CURE)),
        *((name, "build", functools.partial(find_tool, name)) for name in TOOLS),
        *((name, "flash", functools.partial(programmer, name)) for name in PROGRAMMERS),
        ("serial port", "record", lambda: _required(", ".join(likely_ports()), "plug in a board")),
        (
            "sigrok-cli",
            "tests",
            lambda: _required(shutil.which("sigrok-cli"), "Debian: apt install sigrok-cli"),
        ),
        ("recordings", "tests, bench", _recordings),
    ]
    click.echo(f"Heartwire {__version__} on Python {platform.python_version()}")
    click.echo(f"Compiled designs are kept in {cache_dir()}\n")
    print_table([("Tool", "For", "State", ""), *((name, use, *_state(check)) for name, use, check in checks)])


def _state(check: Callable[[], str]) -> tuple[str, str]:
    try:
        return "found", check()
    except ToolError as error:
        message = str(error)
        if "found; " in message:  # of "X was not found; cure", only the cure is news
            message = message.partition("; ")[2]
        return "missing", message


def _required(found: str | None, cure: str) -> str:
    if not found:
        raise ToolError(cure)
    return found


def _package(name: str, cure: str) -> str:
    try:
        return importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        raise ToolError(cure) from None


def _recordings() -> str:
    folder = os.environ.get("HEARTWIRE_DATA", "")
    return _required(
        folder if os.path.isdir(folder) else None,  # noqa: PTH112
        "set HEARTWIRE_DATA; see docs/reference/data.md",
    )
