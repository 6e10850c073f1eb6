"""From a plan to a bitstream."""

import dataclasses
import hashlib
import json
import re
import subprocess
from pathlib import Path
from typing import Any

from ..model.systems.logged import Logged
from ..support.errors import HeartwireError, ToolError
from ..support.progress import notice
from .clocks import Clock
from .families import NETLIST, ROUTED, Family
from .picture import wiring_picture
from .pins import DoesNotFit
from .plan import Plan
from .toolchain import fastest_mhz, find_tool, run_tool

_REPORT = "report.json"
#: How each family's placer complains of a pin that the package lacks.
_NO_SUCH_PIN = re.compile(r"pin named '(\w+)'|pin '(\w+)', which does not exist|Pin (\w+) not found")


def bitstream_name(plan: Plan) -> str:
    return plan.design.name + plan.board.family.bitstream_suffix


def fingerprint(plan: Plan) -> str:
    """A hash of all that decides the bitstream, the tools apart."""
    family = plan.board.family
    commands = [family.synthesis(), family.placing(), family.packing("")]
    inputs = [plan.sources, plan.radio, commands, plan.clock.fastest_hz]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


def synthesise(plan: Plan, folder: Path, then: str = "") -> None:
    """Write the sources and their netlist, top.json, into `folder`. `then` holds further Yosys commands."""
    for name, text in plan.sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    family = plan.board.family
    arguments = ["-q", "-l", "yosys.log", "-p", f"{family.synthesis()}; {then}", "design.v", "top.v"]
    done = run_tool("yosys", arguments, folder, family.oldest_yosys)
    if done.returncode:
        # The WebAssembly build may exit before its last words have been printed.
        log = folder / "yosys.log"
        written = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
        raise ToolError(f"yosys failed: {_first_error(done, written)}")


def build(plan: Plan, folder: Path, then: str = "") -> dict[str, Any]:
    """Write the sources, the logs and the bitstream into `folder`, and give the summary.

    The placer's seed is fixed and no path or date enters, so the same tools give the same bits. `then` is as
    for `synthesise`.
    """
    board = plan.board
    family = board.family
    tools = {"yosys": find_tool("yosys", family.oldest_yosys)}
    tools |= {name: find_tool(name) for name in (family.placer, family.packer)}
    what = f"{plan.design.name} on {board.title}"
    (folder / "wiring.svg").write_text(wiring_picture(plan), encoding="utf-8")
    notice(f"Synthesising {what}")
    synthesise(plan, folder, then)

    notice("Placing and routing")
    report = _place(family, plan.clock, folder, what)
    fmax_mhz = _check_timing(report, plan.clock, what)

    bitstream = folder / bitstream_name(plan)
    done = run_tool(family.packer, family.packing(bitstream.name), folder)
    if done.returncode:
        raise ToolError(f"{family.packer} failed: {_first_error(done)}")
    logged = {}
    if isinstance(plan.system, Logged) and plan.system.logs:
        _check_clear_of_log(bitstream, plan.system.log_start)
        logged["log_hours"] = round(plan.system.log_hours, 1)
    for name in (NETLIST, ROUTED, _REPORT):
        (folder / name).unlink()
    used = {kind: counts["used"] for kind, counts in report["utilization"].items()}
    return {
        "design": plan.design.name,
        "board": board.name,
        "device": board.device,
        "parameters": dataclasses.asdict(plan.system),
        **plan.radio,
        **logged,
        "logic_cells": sum(used[kind] for kind in family.logic_cells),
        "logic_cells_available": report["utilization"][family.logic_cells[0]]["available"],
        "block_rams": used.get(family.block_ram, 0),
        "dsp_blocks": used.get(family.dsp_block, 0),
        "fmax_mhz": round(fmax_mhz, 2),
        "clock_mhz": plan.clock.hz / 1e6,
        "clock_from": plan.clock.origin,
        "oscillator": plan.clock.oscillator,
        "baud": plan.baud,
        "pins": {wire.signal: wire.pin for wire in plan.wires},
        "bitstream": bitstream.name,
        "bitstream_sha256": hashlib.sha256(bitstream.read_bytes()).hexdigest(),
        "sources_sha256": fingerprint(plan),
        "tools": {name: Path(path).name for name, path in tools.items()},
    }


def _check_clear_of_log(bitstream: Path, log_start: int) -> None:
    # Gowin's file is text, with a character for each bit.
    size = bitstream.stat().st_size // (8 if bitstream.suffix == ".fs" else 1)
    if size > log_start:
        raise HeartwireError(f"the bitstream has {size:,} bytes, but the board's log starts at {log_start:,}")


def _place(family: Family, clock: Clock, folder: Path, what: str) -> dict[str, Any]:
    """Place and route the netlist, and give the placer's report."""
    arguments = [*family.placing(), "--json", NETLIST, "--report", _REPORT, "--log", "nextpnr.log"]
    arguments += ["--freq", f"{clock.fastest_hz / 1e6:g}", "--timing-allow-fail", "--seed", "1"]
    done = run_tool(family.placer, arguments, folder)
    if not done.returncode:
        return json.loads((folder / _REPORT).read_text(encoding="utf-8"))

    log = done.stdout + done.stderr
    resources = dict.fromkeys(family.logic_cells, "logic cells")
    resources |= {family.block_ram: "block RAMs", family.dsp_block: "DSP blocks", "SB_IO": "pins"}
    for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+)", log):
        if kind in resources and int(used) > int(available):
            raise DoesNotFit(
                f"{what} does not fit: it needs {int(used):,} {resources[kind]} of {int(available):,}"
            )
    error = _first_error(done)
    if "no BELs remaining" in error and family.block_ram in error:
        raise DoesNotFit(f"{what} does not fit: it needs block RAM")
    if "legal placement" in error or "no BELs remaining" in error:
        raise DoesNotFit(f"{what} does not fit: the part is too full to place")
    if complaint := _NO_SUCH_PIN.search(error):
        pin = next(filter(None, complaint.groups()))
        raise ToolError(f"the package does not have a pin named '{pin}'; check --pin and the board's file")
    raise ToolError(f"{family.placer} failed: {error}")


def _check_timing(report: dict[str, Any], clock: Clock, what: str) -> float:
    """The fastest clock that the design allows, in MHz. A divider before it has a faster clock of its own."""
    limits = dict(report["fmax"])
    if clock.divisor > 1:
        # The placer names a clock after its net, with prefixes and suffixes for the buffers on the way.
        for net in report["fmax"]:
            if re.match(r"(\$glbnet\$)?(clk|pll_clk)", net):
                _check_speed(f"the clock divider of {what}", limits.pop(net)["achieved"], clock.undivided_hz)
    fmax_mhz = fastest_mhz(report | {"fmax": limits})
    _check_speed(what, fmax_mhz, clock.fastest_hz)
    return fmax_mhz


def _check_speed(what: str, reached_mhz: float, needed_hz: float) -> None:
    if reached_mhz * 1e6 < needed_hz:
        raise HeartwireError(
            f"{what} misses timing: it reaches {reached_mhz:.1f} MHz, and needs {needed_hz / 1e6:g}"
        )


def _first_error(done: subprocess.CompletedProcess[str], log_file: str = "") -> str:
    log = done.stdout + done.stderr
    errors = re.findall(r"ERROR: (.*)", log + log_file) or log.strip().splitlines()[-1:]
    return errors[0] if errors else f"exit code {done.returncode}"
