"""Finding and running Yosys, the placers and the packers, native or from YoWASP."""

import functools
import math
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any, NamedTuple

from ..support.errors import ToolError
from ..support.progress import log, slow_notice


class _Tool(NamedTuple):
    #: The extra of Heartwire that brings it.
    extra: str
    #: The oldest native version that is preferred to YoWASP's. The packers report none.
    oldest: tuple[int, int] | None = None


_TOOLS = {
    "yosys": _Tool("fpga", (0, 40)),
    "nextpnr-ice40": _Tool("fpga", (0, 7)),
    "icepack": _Tool("fpga"),
    "nextpnr-himbaechel-gowin": _Tool("gowin", (0, 11)),
    "gowin_pack": _Tool("gowin"),
    "nextpnr-ecp5": _Tool("ecp5", (0, 7)),
    "ecppack": _Tool("ecp5"),
}
TOOLS = tuple(_TOOLS)
_CURE = 'install the {0} extra: pip install ".[{0}]" in Heartwire\'s source folder'
FPGA_CURE = _CURE.format("fpga")
#: A Yosys command that puts each RAM that is marked no_init into an UltraPlus's large single-port blocks.
USE_LARGE_RAMS = 'setattr -set ram_style "huge" a:no_init'
#: The longest delay through a DSP block that uses none of its registers, from IceStorm's UP5K timings.
_DSP_NS = 11.3


def which(command: str) -> str | None:
    """Look beside this Python's own scripts too, since its environment need not be activated."""
    return shutil.which(command) or shutil.which(command, path=sysconfig.get_path("scripts"))


def find_tool(name: str, oldest: tuple[int, int] | None = None) -> str:
    """The command in a variable such as NEXTPNR_ICE40; else a recent native one; else that of the extra."""
    variable = name.upper().replace("-", "_")
    if chosen := os.environ.get(variable):
        if found := which(chosen):
            return found
        raise ToolError(f"{variable} names {chosen}, which was not found")
    tool = _TOOLS[name]
    oldest = oldest or tool.oldest
    native = which(name)
    if native and (oldest is None or _version(native) >= oldest):
        return native
    if found := which(f"yowasp-{name}"):
        return found
    raise ToolError(f"{name} {'is too old' if native else 'was not found'}; {_CURE.format(tool.extra)}")


def run_tool(
    name: str, arguments: list[str], folder: Path, oldest: tuple[int, int] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a tool in `folder`. Paths must be relative: YoWASP's sandbox has its own temporary folder."""
    command = [find_tool(name, oldest), *arguments]
    log.debug(f"Running {shlex.join(command)}")
    with slow_notice(f"{name} is still working; its first run on a machine takes a few minutes", after_s=20):
        return subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
        )


def fastest_mhz(report: dict[str, Any]) -> float:
    """The fastest clock that nextpnr's `report` allows, or NaN for a design with no clock.

    nextpnr ends every path at a DSP block, and gives one that has no clock a false clock named after ground.
    So the worst paths into, between and out of such blocks are added up here, with the blocks' own delay.
    """
    limits = [clock["achieved"] for clock in report["fmax"].values()]
    worst_ns: dict[tuple[bool, bool], float] = {}
    for path in report["critical_paths"]:
        ends = "GND_NET" in path["from"], "GND_NET" in path["to"]
        if any(ends) and "<async>" not in (path["from"], path["to"]):
            worst_ns[ends] = max(worst_ns.get(ends, 0), sum(step["delay"] for step in path["path"]))
    if worst_ns:
        blocks = 2 if (True, True) in worst_ns else 1
        limits.append(1000 / (sum(worst_ns.values()) + blocks * _DSP_NS))
    return min(limits, default=math.nan)


@functools.cache
def _version(command: str) -> tuple[int, ...]:
    done = subprocess.run([command, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"(?:Yosys |Version (?:nextpnr-)?)(\d+)\.(\d+)", done.stdout + done.stderr)
    return tuple(map(int, found.groups())) if found else ()
