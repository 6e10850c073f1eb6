"""A design fitted to a board: its clock, its baud rate, its pins and its sources."""

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from ..hdl.flatten import Flat, Port
from ..hdl.systems.design import Design, Part
from ..hdl.yosys import to_verilog_text
from ..model.systems.logged import Logged
from ..model.systems.parameters import Parameters
from ..support.errors import ParameterError
from .board import Board
from .clocks import Clock, possible_clocks
from .gateware import ISOLATION, Gateware, make_gateware
from .pins import Wire, assign_pins, pin_constraints
from .serial import check_bridge, serial_notes

#: Seconds of reset after configuration, until block RAM can be read.
_RAM_WAKES_S = 15e-6
#: Seconds of reset after configuration, until the oscillator is steady.
_OSCILLATOR_SETTLES_S = 100e-6


@dataclass(frozen=True, kw_only=True)
class Plan:
    design: Design
    system: Parameters
    board: Board
    clock: Clock
    baud: float | None
    wires: list[Wire]
    parts: list[Part]
    notes: list[str]
    #: The radio's part of summary.json; empty for a design with no line.
    radio: dict[str, Any]
    #: The text of design.v, top.v and the pins' constraints.
    sources: dict[str, str]


def make_plan(
    design: Design,
    board: Board,
    *,
    settings: Mapping[str, str] | None = None,
    pins: Mapping[str, str] | None = None,
    oscillator: bool = False,
    clock_hz: float | None = None,
    design_hz: float | None = None,
    baud: float | None = None,
) -> Plan:
    pins = pins or {}
    clock_pin = {**board.pins, **pins}.get("clk", board.clock_pin)
    clocks = possible_clocks(
        design,
        dataclasses.replace(board, clock_pin=clock_pin),
        oscillator=oscillator,
        pin_hz=clock_hz,
        design_hz=design_hz,
    )
    settings = settings or {}
    if board.log and issubclass(design.system, Logged):
        settings = board.log.settings(settings)
    clock, gateware = _first_that_suits(clocks, design, board, settings, baud)
    flat = Flat(gateware.component)
    ports = flat.ports
    if isinstance(gateware.system, Logged) and gateware.system.logs:
        board = _with_flash_in_use(board, gateware.system)
        if board.family.flash_clock():
            ports = [port for port in ports if port.name != "flash_sck"]

    # A stream that no rate of the bridge carries goes to a header pin, for an adapter.
    needs_adapter = baud is None and (gateware.baud or 0) > board.max_baud
    wired = dataclasses.replace(board, uart_pin=None) if needs_adapter else board
    wires = assign_pins(design.name, gateware.targets, ports, wired, clock, pins)

    notes = [*gateware.notes, *filter(None, [board.note])]
    if board.clock_note and not oscillator:
        notes.append(board.clock_note)
    if gateware.baud:
        check_bridge(board, wires, gateware.system, clock.hz, gateware.baud)
        notes += serial_notes(board, wires, gateware.system, clock.hz, gateware.baud)
    if design.electrodes:
        notes.append(ISOLATION)

    plan = Plan(
        design=design,
        system=gateware.system,
        board=board,
        clock=clock,
        baud=gateware.baud,
        wires=wires,
        parts=gateware.parts,
        notes=notes,
        radio=gateware.radio,
        sources={},
    )
    verilog = to_verilog_text(flat, design.name)
    plan.sources["design.v"] = verilog
    plan.sources["top.v"] = _top_module(plan, flat.ports, verilog)
    plan.sources[board.family.constraints_file] = pin_constraints(board, wires)
    return plan


def _with_flash_in_use(board: Board, system: Logged) -> Board:
    """The board with its flash left to the design, and not held deselected."""
    area = board.log_area()
    area.check(system, board.title)
    tied = {pin: level for pin, level in board.tied.items() if pin not in area.pins.values()}
    board = dataclasses.replace(board, tied=tied | dict.fromkeys(area.high, 1), uses_flash=True)
    if "flash_sck" not in area.pins and not board.family.flash_clock():
        raise ParameterError(f"the file of {board.title} gives no sck in its log")
    return board


def _first_that_suits(
    clocks: list[Clock], design: Design, board: Board, settings: Mapping[str, str], baud: float | None
) -> tuple[Clock, Gateware]:
    """If the design refuses every clock, the error is that of the first."""
    refusals = []
    for clock in clocks:
        try:
            return clock, make_gateware(
                design,
                settings,
                clock_hz=clock.hz,
                clock_error=clock.error,
                baud=baud,
                max_baud=board.max_baud,
            )
        except ParameterError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _top_module(plan: Plan, ports: list[Port], verilog: str) -> str:
    """The text of top.v, which gives the design in `verilog` its clock, its reset and its pins."""
    template = jinja2.Template(Path(__file__).with_name("top.v.j2").read_text("utf-8"), trim_blocks=True)
    return template.render(
        plan=plan,
        clock=plan.clock,
        ports=ports,
        placed={wire.signal.partition("[")[0] for wire in plan.wires},
        reset_bits=_reset_bits(plan.clock, verilog),
    )


def _reset_bits(clock: Clock, verilog: str) -> int:
    """The width of the counter that holds reset after configuration; 0 if nothing needs that wait."""
    has_ram = re.search(r"^\s*reg \[\d+:0\] \S+ +\[\d+:0\];", verilog, re.M)
    if clock.oscillator:
        wait_s = _OSCILLATOR_SETTLES_S
    elif has_ram or clock.pll:
        wait_s = _RAM_WAKES_S
    else:
        return 0
    return max(math.ceil(math.log2(wait_s * clock.fastest_hz)), 1)
