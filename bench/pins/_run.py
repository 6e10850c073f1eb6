"""Running a case: each of its designs in turn, and then the host's decoder."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.boards.board import find_board
from heartwire.boards.plan import make_plan
from heartwire.boards.synthesis import bitstream_name, build, synthesise
from heartwire.hdl.systems import find_design
from heartwire.model.systems.logged import Logged
from heartwire.sim._cocotb import Run
from heartwire.systems import decode

from ._case import Case
from ._netlist import WRITE_NETLIST, bitstream_as_verilog, netlist_as_verilog, simulated_pll


class Ran(NamedTuple):
    #: For each design, what was simulated.
    forms: list[str]
    clocks: int
    verdict: str


def run_case(case: Case, folder: Path, board: str | None = None) -> Ran:
    """Raises `AssertionError` if a part's model sees a violation, or the recording is wrong.

    On a `board` that is named, each design is built in full, and simulated from its netlist.
    """
    forms = []
    clocks = 0
    carried = folder / "carried.json"
    for design in case.designs:
        first = design == case.designs[0]
        large = design in case.large
        work = folder / design
        found = find_board(board or ("upduino_v3" if large else "icestick"))
        own_hz = case.clock_hz if first else None
        plan = make_plan(
            find_design(design), found, settings=case.settings, clock_hz=own_hz, design_hz=own_hz
        )
        if first:
            first_clock_hz = plan.clock.hz
        work.mkdir()
        if large and not board:
            synthesise(plan, work, WRITE_NETLIST)
        else:
            build(plan, work, WRITE_NETLIST)
        if large or board:
            verilog = netlist_as_verilog(plan, work)
        else:
            verilog = bitstream_as_verilog(work / bitstream_name(plan), found.package)
        pll = simulated_pll(work, plan.clock.source_hz)
        given = {"case": case.name, "first": first, "seconds": case.seconds, "carried": str(carried)}
        given |= {"clock_hz": plan.clock.source_hz, "pll": pll, "baud": plan.baud}
        given["radio"] = plan.radio.get("radio")
        given["system"] = {name: text for name, text in case.settings.items() if name not in plan.radio}
        pins = [wire.signal for wire in plan.wires]
        if pll:
            pins += [pll["input"], pll["output"], pll["lock"]]
        given["flash_clock"] = None
        if isinstance(plan.system, Logged) and plan.system.logs:
            given["flash_clock"] = "flash_sck" if "flash_sck" in pins else "flash_clock_port_USRMCLKI"
            given["log_end"] = plan.system.log_end
            pins.append(str(given["flash_clock"]))
        _simulate(verilog, pins, given, work)
        forms.append(f"{found.device.upper()} {'netlist' if large or board else 'bitstream'}")
        outcome = json.loads(carried.read_text(encoding="utf-8"))
        clocks += round(outcome["seconds"] * plan.clock.hz)
    (folder / "capture.bin").write_bytes(bytes.fromhex(outcome["bytes"]))
    with decode(folder / "capture.bin", output=folder / "recording", analysis=False) as result:
        assert result.system == plan.system.name
        result.summary["first_clock_hz"] = first_clock_hz
        return Ran(forms, clocks, case.check(result, plan.system))


def _simulate(verilog: str, pins: list[str], given: dict[str, Any], folder: Path) -> None:
    """Only the pins are kept visible. With every net visible, as is usual, it takes many times as long."""
    rules = (f'public_flat_rw -module "chip" -var "{pin.partition("[")[0]}"\n' for pin in pins)
    (folder / "pins.vlt").write_text("`verilator_config\n" + "".join(rules), encoding="utf-8")
    (folder / "chip.v").write_text(verilog, encoding="utf-8")
    (outcome,) = Run(
        sources=[folder / "chip.v"],
        top="chip",
        module="bench.pins._bench",
        simulator="verilator",
        parameters=given,
        arguments=["--no-public-flat-rw", "pins.vlt", "-CFLAGS", "-O1"],
    ).execute(folder)
    assert outcome.status == "passed", outcome.message
