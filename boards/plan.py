"""A design fitted to a board: its clock, its baud rate, its pins and its sources."""

import contextlib
import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ..hdl.flatten import Flat, Port
from ..hdl.systems.design import Clocking, Design, Part
from ..hdl.yosys import to_verilog_text
from ..model.systems.parameters import Parameters
from ..model.transport.packet import BAUD_RATES, least_baud
from ..support.errors import HeartwireError, ParameterError
from ..support.parameters import check_real, parse_settings, settable, unknown
from .board import Board
from .radio import Fitted, Radio, fit_radio

#: The UltraPlus oscillator's frequency, divided by four.
_OSCILLATOR_HZ = 12e6
#: The oscillator's worst relative error, at industrial temperatures.
_OSCILLATOR_ERROR = 0.2
#: Seconds of reset after configuration, until block RAM can be read.
_RAM_WAKES_S = 15e-6
#: Seconds of reset after configuration, until the oscillator is steady.
_OSCILLATOR_SETTLES_S = 100e-6
#: Apple's FTDI driver goes no faster.
_APPLE_BAUD = 3_000_000
#: FTDI's bridges are unsteady at this rate, so it is used only if it is asked for.
_UNSTEADY_BAUD = 8_000_000
_ISOLATION = (
    "WARNING: electrodes make a path for current through a person. Run whatever they are wired to from a "
    "battery, and unplug USB and every other wire that leads to the mains before they touch anyone. USB "
    "gives no isolation, and nor does a wire between a sensor and its receiver: use a radio, or a "
    "medical-grade USB isolator."
)


class DoesNotFit(HeartwireError):
    """The board lacks the cells, the RAM or the pins that the design needs."""


class Wire(NamedTuple):
    """One row of a build's wiring table.

    Args:
        signal: The design's port.
        direction: "in" or "out", as the FPGA sees it.
        pin: The pin of the FPGA's package.
        place: Where that pin is on the board.
        goes_to: What to wire it to.
    """

    signal: str
    direction: str
    pin: str
    place: str
    goes_to: str


@dataclass(frozen=True, kw_only=True)
class Plan:
    design: Design
    system: Parameters
    board: Board
    oscillator: bool
    clock_hz: float
    baud: float | None
    wires: list[Wire]
    parts: list[Part]
    notes: list[str]
    #: The radio's part of summary.json; empty for a design with no line.
    radio: dict[str, Any]
    #: The text of design.v, top.v and pins.pcf.
    sources: dict[str, str]

    @property
    def fastest_hz(self) -> float:
        """The clock that timing must be met at."""
        error = _OSCILLATOR_ERROR if self.oscillator else 0.0
        return self.clock_hz * (1 + error)


def make_plan(
    design: Design,
    board: Board,
    *,
    settings: Mapping[str, str] | None = None,
    pins: Mapping[str, str] | None = None,
    oscillator: bool = False,
    clock_hz: float | None = None,
    baud: float | None = None,
) -> Plan:
    system, radio = _read_settings(design, {**design.settings, **(settings or {})})
    clock_hz = _choose_clock(design, board, oscillator, clock_hz)
    if "clock_hz" in settable(design.system):
        system = dataclasses.replace(system, clock_hz=clock_hz)  # type: ignore[call-arg]

    baud_is_automatic = baud is None
    baud = _choose_baud(design, system, board, clock_hz, baud) if design.has_uart else None
    bridge_is_slow = bool(baud and baud_is_automatic and board.uart_pin and baud > board.max_baud)
    if bridge_is_slow:
        board = dataclasses.replace(board, uart_pin=None)

    clocking = Clocking(clock_hz, baud or 0)
    fitted = Fitted(design.make(system, clocking), {}, [], [], {})
    if design.line:
        line = design.line(system, clocking)
        clock_error = _OSCILLATOR_ERROR if oscillator else 0.0
        fitted = fit_radio(fitted.component, radio, line, system, clock_hz, clock_error)
    flat = Flat(fitted.component)

    own_parts = list(design.parts(system) if callable(design.parts) else design.parts)
    # A port keeps its place in the design's own list, even where the radio says what it is wired to.
    targets = _targets(own_parts) | dict(design.pins) | fitted.pins | _targets(fitted.parts)
    wires = _assign_pins(design.name, targets, board, flat.ports, pins or {}, oscillator)

    notes = [*design.notes, *fitted.notes]
    if board.clock_note and not oscillator:
        notes.append(board.clock_note)
    if baud:
        notes += _serial_notes(system, board, clock_hz, baud, bridge_is_slow)
    if design.electrodes:
        notes.append(_ISOLATION)

    plan = Plan(
        design=design,
        system=system,
        board=board,
        oscillator=oscillator,
        clock_hz=clock_hz,
        baud=baud,
        wires=wires,
        parts=own_parts + fitted.parts,
        notes=notes,
        radio=fitted.summary,
        sources={},
    )
    verilog = to_verilog_text(flat, design.name)
    plan.sources["design.v"] = verilog
    plan.sources["top.v"] = _top_module(plan, flat.ports, verilog)
    plan.sources["pins.pcf"] = _pin_constraints(plan)
    return plan


def _choose_clock(design: Design, board: Board, oscillator: bool, wanted_hz: float | None) -> float:
    """The clock in hertz: the oscillator's, or else the one that was asked for, or else the board's."""
    if not oscillator:
        clock_hz = board.clock_hz if wanted_hz is None else wanted_hz
        check_real("the clock in hertz", clock_hz, 1e3, 275e6)
        return clock_hz
    if not board.device.startswith("up"):
        raise ParameterError(
            f"only UltraPlus parts have an oscillator; {board.title} has an {board.device.upper()}"
        )
    if not design.tolerates_oscillator:
        raise ParameterError(
            f"{design.name} needs a crystal: the oscillator may be 10 % off, which only a sensor tolerates"
        )
    if wanted_hz:
        raise ParameterError("--clock-hz is for a clock on a pin, so it cannot go with --oscillator")
    return _OSCILLATOR_HZ


def _serial_notes(
    system: Parameters, board: Board, clock_hz: float, baud: float, bridge_is_slow: bool
) -> list[str]:
    """What the user must know to get the stream into a computer."""
    notes = []
    if board.uart_pin is None:
        problem = "has a bridge that may be too slow" if bridge_is_slow else "has no serial bridge"
        notes.append(
            f"{board.title} {problem}: wire uart_tx and ground to a 3.3 V adapter for {baud:,.0f} baud."
        )
    if board.uart_note:
        notes.append(board.uart_note)
    if baud > _APPLE_BAUD:
        allowed = [rate for rate in _usual_rates(clock_hz) if rate <= _APPLE_BAUD]
        cure = _how_to_fit(system, max(allowed, default=_APPLE_BAUD))
        notes.append(f"Apple's FTDI driver stops at {_APPLE_BAUD:,} baud. To record on macOS, {cure}.")
    return notes


def _top_module(plan: Plan, ports: list[Port], verilog: str) -> str:
    """The text of top.v, which gives the design in `verilog` its clock, its reset and its pins."""
    template = jinja2.Template(Path(__file__).with_name("top.v.j2").read_text("utf-8"), trim_blocks=True)
    return template.render(
        plan=plan,
        ports=ports,
        placed={wire.signal.partition("[")[0] for wire in plan.wires},
        reset_bits=_reset_bits(plan, verilog),
    )


def _reset_bits(plan: Plan, verilog: str) -> int:
    """The width of the counter that holds reset after configuration; 0 if nothing needs that wait."""
    has_ram = re.search(r"^\s*reg \[\d+:0\] \S+ +\[\d+:0\];", verilog, re.M)
    if plan.oscillator:
        wait_s = _OSCILLATOR_SETTLES_S
    elif has_ram:
        wait_s = _RAM_WAKES_S
    else:
        return 0
    return max(math.ceil(math.log2(wait_s * plan.fastest_hz)), 1)


def _pin_constraints(plan: Plan) -> str:
    """The text of pins.pcf."""
    placed = [(wire.signal, wire.pin) for wire in plan.wires]
    placed += [(f"tied{number}", pin) for number, pin in enumerate(plan.board.tied)]
    for signal, pin in placed:
        if not re.fullmatch(r"[A-Z]?\d+", pin):
            raise ParameterError(f"{pin!r}, given for {signal}, is not a package pin such as 35 or B2")
    return "".join(f"set_io {signal} {pin}\n" for signal, pin in placed)


def _read_settings(design: Design, settings: Mapping[str, str]) -> tuple[Parameters, Radio]:
    own = settable(design.system)
    of_radio = settable(Radio)
    for name in settings.keys() - own.keys():
        if design.line and name not in of_radio:
            raise unknown("parameter", name, [*own, *of_radio])
        if not design.line and name in of_radio:
            raise ParameterError(
                f"{design.name} is neither a sensor nor a receiver, so it has no radio to set"
            )
    theirs = {name: text for name, text in settings.items() if name in of_radio and name not in own}
    system = design.system.from_settings({name: settings[name] for name in settings if name not in theirs})
    return system, Radio(**parse_settings(Radio, theirs))


def _targets(parts: list[Part]) -> dict[str, str]:
    """For each net, the pins that are on it."""
    found: dict[str, list[str]] = {}
    for part in parts:
        for pin, net in part.pins.items():
            found.setdefault(net, []).append(f"{part.name} {pin}")
    return {net: ", ".join(pins) for net, pins in found.items()}


def _how_to_fit(system: Parameters, baud: float) -> str:
    """How to make a stream fit `baud`."""
    if least_baud(system.stream_format()) <= baud:
        return f"give --baud {baud:.0f}"
    if "sample_hz" in settable(type(system)):
        for sample_hz in range(int(vars(system)["sample_hz"]) // 1000 * 1000, 0, -1000):
            with contextlib.suppress(ParameterError):
                slower = dataclasses.replace(system, sample_hz=sample_hz)  # type: ignore[call-arg]
                if least_baud(slower.stream_format()) <= baud:
                    return f"give --set sample_hz={sample_hz}"
    return "lower the sample rate or the number of channels"


def _usual_rates(clock_hz: float) -> list[int]:
    """The baud rates that `build` may choose with this clock, the preferred one first."""
    rates = [baud for baud in BAUD_RATES if baud != _UNSTEADY_BAUD and baud <= clock_hz]
    return [baud for baud in rates if abs(clock_hz / round(clock_hz / baud) / baud - 1) < 0.01]


def _choose_baud(
    design: Design, system: Parameters, board: Board, clock_hz: float, wanted: float | None
) -> float:
    """The first rate that carries the stream, that the clock makes and, if any, that the bridge takes."""
    least = least_baud(system.stream_format())
    if wanted is not None:
        if wanted < least:
            raise ParameterError(
                f"{design.name} needs at least {least:,.0f} baud, not {wanted:,.0f}; "
                f"to keep that rate, {_how_to_fit(system, wanted)}"
            )
        return wanted
    made = _usual_rates(clock_hz)
    if not (possible := [baud for baud in made if baud >= least]):
        cure = f"; {_how_to_fit(system, max(made))}" if made else ""
        raise ParameterError(
            f"{design.name} needs {least:,.0f} baud, and a {clock_hz / 1e6:g} MHz clock cannot make a "
            f"usual rate that high{cure}"
        )
    return next((baud for baud in possible if baud <= board.max_baud), possible[0])


def _assign_pins(
    design: str,
    targets: Mapping[str, str],
    board: Board,
    ports: list[Port],
    moved: Mapping[str, str],
    oscillator: bool,
) -> list[Wire]:
    """`targets` says what each port is wired to, in the order that pins are given out."""
    targets = {**targets, "uart_tx": "a serial bridge's RX", "led": "an LED"} | dict(targets)
    if unwired := [port.name for port in ports if port.name not in targets]:
        raise ParameterError(
            f"{design} does not say what {unwired[0]} is wired to; add it to its parts or pins"
        )
    order = list(targets)
    signals = {} if oscillator else {"clk": ("in", "the clock")}
    for port in sorted(ports, key=lambda port: order.index(port.name)):
        for name in [port.name] if port.width == 1 else [f"{port.name}[{bit}]" for bit in range(port.width)]:
            signals[name] = ("in" if port.is_input else "out", targets[port.name])
    for name in moved.keys() - signals.keys():
        raise unknown("signal", name, signals)
    on_board = {"clk": board.clock_pin, "uart_tx": board.uart_pin, "led": board.led_pin}
    chosen = {
        name: pin.upper()
        for name, pin in {**on_board, **board.pins, **moved}.items()
        if pin and name in signals
    }
    if "led" not in chosen:
        signals.pop("led", None)
    users = dict.fromkeys(board.tied, "a fixed level")
    for name, pin in chosen.items():
        if users.setdefault(pin, name) != name:
            raise ParameterError(f"pin {pin} is given to both {users[pin]} and {name}")
    free = [pin for pin in board.header if pin not in users]
    waiting = [name for name in signals if name not in chosen]
    if len(waiting) > len(free):
        raise DoesNotFit(f"{design} needs {len(waiting)} header pins, and {board.title} has {len(free)}")
    chosen |= dict(zip(waiting, free, strict=False))
    wires = []
    for name, (direction, goes_to) in signals.items():
        pin = chosen[name]
        place = "on the board" if pin == on_board.get(name) else board.header.get(pin, "")
        wires.append(Wire(name, direction, pin, place, goes_to))
    return wires
