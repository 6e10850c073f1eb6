"""The Tiny Tapeout cores as netlists of 0.35 µm cells: `./run bench gates`.

Each ASIC export is mapped by Yosys, and its own testbench runs on the netlist with the cells' delays, from X.
Each Tiny Tapeout project is mapped too, and runs the tests in its folder through `make GATES=yes`.
"""

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from heartwire.hdl.export import export_core
from heartwire.sim.testbenches import Verdict, check_core
from heartwire.sim.tiny_tapeout import PROJECTS, write_tiny_tapeout

from ._common import publish, table, yosys

LIBRARY = Path("/usr/share/qflow/tech/osu035/osu035_stdcells.lib")
MODELS = LIBRARY.with_suffix(".v")


def map_to_cells(verilog: str, top: str, folder: Path) -> Path:
    """Write `top` in the library's cells as `folder`/gate_level_netlist.v, and as top.json beside it.

    The gates of synchronous resets are mapped last, on their own. Mixed into the rest, a reset may come out
    as `q | ~q`, which works in silicon but leaves X in simulation.
    """
    flip_flops = " ".join(f"-cell $_{kind}_ x" for kind in ("DFF_?", "DFF_???", "SDFF_???"))
    mapping = "abc -liberty cells.lib -script +strash;dc2;dc2;dch;amap"
    logic_first = "" if "posedge rst" in verilog else f"dfflegalize {flip_flops}; {mapping}; "
    (folder / "top.v").write_text(verilog, encoding="utf-8")
    shutil.copy(LIBRARY, folder / "cells.lib")
    yosys(
        f"read_verilog top.v; synth -flatten -top {top}; {logic_first}"
        f"dfflibmap -liberty cells.lib; opt -purge; {mapping}; splitnets; opt_clean -purge; "
        "write_json top.json; write_verilog -noattr -noexpr gate_level_netlist.v",
        folder,
    )
    return folder / "gate_level_netlist.v"


def check_netlist(core: str, folder: Path) -> Verdict:
    netlist = map_to_cells(export_core(core, asic=True), core, folder)
    return check_core(core, verilog=[netlist, MODELS], delays=True)


def map_project(core: str, folder: Path) -> Path:
    """Write the Tiny Tapeout project of `core`, with a netlist where its Makefile looks for one."""
    write_tiny_tapeout(core, folder)
    verilog = "".join(path.read_text(encoding="utf-8") for path in sorted((folder / "src").glob("*.v")))
    return map_to_cells(verilog, f"tt_um_heartwire_{core}", folder / "test")


def make(folder: Path, *settings: str) -> int:
    """Run the cocotb Makefile in `folder`, and give the number of tests, all of which have passed."""
    done = subprocess.run(["make", *settings], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    cases = list(ElementTree.parse(folder / "results.xml").iter("testcase"))
    assert all(case.find("failure") is None for case in cases), done.stdout[-3000:]
    return sum(case.find("skipped") is None for case in cases)


def timing_report(netlist: Path, constraints: Path) -> str:
    """What OpenSTA says of a Tiny Tapeout netlist's clocks, of anything unconstrained, and of the slack."""
    script = netlist.with_name("timing.tcl")
    script.write_text(
        f"read_liberty cells.lib\nread_verilog {netlist.name}\nlink_design {constraints.stem}\n"
        f"source {{{constraints}}}\nreport_clock_properties\n"
        "check_setup -verbose -no_clock -multiple_clock -generated_clocks -loops\n"
        "report_checks -path_delay min_max -format end\n"
    )
    command = ["sta", "-no_splash", "-exit", script.name]
    return subprocess.check_output(
        command, cwd=script.parent, text=True, stderr=subprocess.STDOUT, stdin=subprocess.DEVNULL
    )


def main() -> None:
    if not LIBRARY.exists():
        print(f"skipped: {LIBRARY} was not found; install Debian's qflow-tech-osu035")
        return
    areas = dict(re.findall(r"cell \((\w+)\).*?area : ([\d.]+)", LIBRARY.read_text(encoding="ascii"), re.S))
    rows = []
    for core in PROJECTS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            verdict = check_netlist(core, folder)
            if verdict.failures:
                sys.exit(f"{core}: {verdict.failures}")
            design = json.loads((folder / "top.json").read_text())["modules"][core]
            cells = [cell["type"] for cell in design["cells"].values()]
            map_project(core, folder / "project")
            wrapped = make(folder / "project" / "test", "GATES=yes", f"CELLS={MODELS}")
        area = sum(float(areas[cell]) for cell in cells)
        passed = sum(t.status == "passed" for t in verdict.tests)
        rows.append(
            [f"`{core}`", len(cells), sum("DFF" in cell for cell in cells), f"{area:,.0f}", passed, wrapped]
        )
        print(*rows[-1], file=sys.stderr)
    header = [
        "Core",
        "Cells",
        "Flip-flops",
        "Area, µm²",
        "Tests passed, with delays",
        "Tests passed, in the wrapper",
    ]
    publish("validation/asic.md", "gates", table(header, rows))
