"""Running a case: each of its designs in turn, and then the host's decoder."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.boards.board import find_board
from heartwire.boards.plan import make_plan
from heartwire.boards.synthesis import build
from heartwire.hdl.systems import find_design
from heartwire.sim._cocotb import Run
from heartwire.systems import decode

from ._case import Case
from ._netlist import bitstream_as_verilog, netlist_as_verilog


class Ran(NamedTuple):
    #: For each design, what was simulated.
    forms: list[str]
    clocks: int
    verdict: str


def run_case(case: Case, folder: Path) -> Ran:
    """Raises `AssertionError` if a part's model sees a violation, or the recording is wrong."""
    forms = []
    clocks = 0
    carried = folder / "carried.json"
    for design in case.designs:
        first = design == case.name
        large = design in case.large
        work = folder / design
        board = find_board("upduino_v3" if large else "icestick")
        plan = make_plan(
            find_design(design), board, settings=case.settings, clock_hz=case.clock_hz if first else None
        )
        work.mkdir()
        if large:
            verilog = netlist_as_verilog(plan, work)
        else:
            verilog = bitstream_as_verilog(work / build(plan, work)["bitstream"], board.package)
        given = {"case": case.name, "first": first, "seconds": case.seconds, "carried": str(carried)}
        given |= {"clock_hz": plan.clock_hz, "baud": plan.baud, "radio": plan.radio.get("radio")}
        given["system"] = {name: text for name, text in case.settings.items() if name not in plan.radio}
        _simulate(verilog, [wire.signal for wire in plan.wires], given, work)
        forms.append(f"{board.device.upper()} {'netlist' if large else 'bitstream'}")
        outcome = json.loads(carried.read_text(encoding="utf-8"))
        clocks += round(outcome["seconds"] * plan.clock_hz)
    (folder / "capture.bin").write_bytes(bytes.fromhex(outcome["bytes"]))
    with decode(folder / "capture.bin", output=folder / "recording", analysis=False) as result:
        assert result.system == plan.system.name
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
