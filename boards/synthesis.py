"""From a plan to a bitstream."""

import dataclasses
import hashlib
import json
import re
from pathlib import Path
from typing import Any

from ..support.errors import HeartwireError, ToolError
from ..support.progress import notice
from .picture import wiring_picture
from .plan import DoesNotFit, Plan
from .toolchain import TOOLS, USE_LARGE_RAMS, fastest_mhz, find_tool, run_tool

_RESOURCES = {
    "ICESTORM_LC": "logic cells",
    "ICESTORM_RAM": "block RAMs",
    "ICESTORM_DSP": "DSP blocks",
    "SB_IO": "pins",
}
#: Yosys 0.71 reorders a block RAM's first contents by exclusive ors, so each undefined bit, which a ROM does
#: not use, wipes out one that it does. This maps the RAMs early, and sets those bits to 0.
_DEFINE_RAM = (
    "memory_libmap -lib +/ice40/brams.txt -lib +/ice40/spram.txt -no-auto-huge; "
    "setundef -zero -params t:$__ICE40_RAM4K_"
)


def bitstream_name(plan: Plan) -> str:
    return f"{plan.design.name}.bin"


def fingerprint(plan: Plan) -> str:
    """A hash of all that decides the bitstream, the tools apart."""
    inputs = [plan.sources, plan.radio, _DEFINE_RAM, plan.board.device, plan.board.package, plan.fastest_hz]
    return hashlib.sha256(json.dumps(inputs).encode()).hexdigest()


def synthesise(plan: Plan, folder: Path, then: str = "") -> None:
    """Write the sources and their netlist, top.json, into `folder`. `then` holds further Yosys commands."""
    for name, text in plan.sources.items():
        (folder / name).write_text(text, encoding="utf-8")
    dsp = "-dsp" if plan.board.device.startswith("up") else ""
    # A tile's eight flip-flops share one enable, so rare enables become logic, or a full part will not place.
    synthesis = f"synth_ice40 {dsp} -dffe_min_ce_use 4 -top top"
    rams = f"{USE_LARGE_RAMS}; {_DEFINE_RAM}" if dsp else _DEFINE_RAM
    script = f"{synthesis} -run :map_ram; {rams}; {synthesis} -run map_ram: -json top.json; {then}"
    _run("yosys", ["-q", "-l", "yosys.log", "-p", script, "design.v", "top.v"], folder)


def build(plan: Plan, folder: Path) -> dict[str, Any]:
    """Write the sources, the logs and the bitstream into `folder`, and give the summary.

    The placer's seed is fixed and no path or date enters, so the same tools give the same bits.
    """
    tools = {name: Path(find_tool(name)).name for name in TOOLS}
    board = plan.board
    what = f"{plan.design.name} on {plan.board.title}"
    (folder / "wiring.svg").write_text(wiring_picture(plan), encoding="utf-8")
    notice(f"Synthesising {what}")
    synthesise(plan, folder)

    notice("Placing and routing")
    arguments = [f"--{board.device}", "--package", board.package, "--json", "top.json", "--pcf", "pins.pcf"]
    arguments += ["--freq", f"{plan.fastest_hz / 1e6:g}", "--timing-allow-fail", "--seed", "1"]
    arguments += ["--asc", "top.asc", "--report", "report.json", "--log", "nextpnr.log"]
    _run("nextpnr-ice40", arguments, folder, what)
    report = json.loads((folder / "report.json").read_text(encoding="utf-8"))
    fmax_mhz = fastest_mhz(report)
    if fmax_mhz * 1e6 < plan.fastest_hz:
        raise HeartwireError(
            f"{what} misses timing: it reaches {fmax_mhz:.1f} MHz, and needs {plan.fastest_hz / 1e6:g}"
        )

    bitstream = folder / bitstream_name(plan)
    _run("icepack", ["top.asc", bitstream.name], folder)
    for name in ("top.json", "top.asc", "report.json"):
        (folder / name).unlink()
    used = {kind: report["utilization"].get(kind, {"used": 0, "available": 0}) for kind in _RESOURCES}
    return {
        "design": plan.design.name,
        "board": board.name,
        "device": board.device,
        "parameters": dataclasses.asdict(plan.system),
        **plan.radio,
        "logic_cells": used["ICESTORM_LC"]["used"],
        "logic_cells_available": used["ICESTORM_LC"]["available"],
        "block_rams": used["ICESTORM_RAM"]["used"],
        "dsp_blocks": used["ICESTORM_DSP"]["used"],
        "fmax_mhz": round(fmax_mhz, 2),
        "clock_mhz": plan.clock_hz / 1e6,
        "oscillator": plan.oscillator,
        "baud": plan.baud,
        "pins": {wire.signal: wire.pin for wire in plan.wires},
        "bitstream": bitstream.name,
        "bitstream_sha256": hashlib.sha256(bitstream.read_bytes()).hexdigest(),
        "sources_sha256": fingerprint(plan),
        "tools": tools,
    }


def _run(tool: str, arguments: list[str], folder: Path, what: str = "") -> None:
    done = run_tool(tool, arguments, folder)
    if not done.returncode:
        return
    log = done.stdout + done.stderr
    for kind, used, available in re.findall(r"(\w+): +(\d+)/ *(\d+)", log):
        if kind in _RESOURCES and int(used) > int(available):
            raise DoesNotFit(
                f"{what} does not fit: it needs {int(used):,} {_RESOURCES[kind]} of {int(available):,}"
            )
    if "ICESTORM_RAM" in log and "no BELs remaining" in log:
        raise DoesNotFit(f"{what} does not fit: it needs block RAM")
    errors = (
        re.findall(r"ERROR: (.*)", log) or log.strip().splitlines()[-1:] or [f"exit code {done.returncode}"]
    )
    if pin := re.search(r"does not have a pin named '(\w+)'", errors[0]):
        raise ToolError(f"the package does not have a pin named '{pin[1]}'; check --pin and the board's file")
    if "legal placement" in errors[0]:
        raise DoesNotFit(f"{what} does not fit: the part is too full to place")
    raise ToolError(f"{tool} failed: {errors[0]}")
