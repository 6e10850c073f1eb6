"""Giving each signal a pin, and refusing a pin that would do harm."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ..hdl.flatten import Port
from ..support.errors import HeartwireError, ParameterError
from ..support.parameters import unknown
from .board import Board
from .clocks import Clock

#: The `place` of a signal that needs no wire.
ON_BOARD = "on the board"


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


def assign_pins(
    design: str,
    targets: Mapping[str, str],
    ports: list[Port],
    board: Board,
    clock: Clock,
    moved: Mapping[str, str],
) -> list[Wire]:
    """`targets` says what each port is wired to, in the order that pins are given out."""
    signals = {} if clock.oscillator else {"clk": ("in", "the clock")}
    signals |= _signals(design, targets, ports)
    for name in moved.keys() - signals.keys():
        raise unknown("signal", name, signals)
    on_board = {"clk": board.clock_pin, "uart_tx": board.uart_pin, "led": board.led_pin}
    on_board |= board.log.pins if board.log else {}
    chosen = {
        name: _package_pin(name, pin)
        for name, pin in {**on_board, **board.pins, **moved}.items()
        if pin and name in signals
    }
    if "led" not in chosen:
        signals.pop("led", None)

    users = dict.fromkeys(board.tied, "a fixed level")
    if clock.pll:
        users |= {pin: "the PLL" for pin in board.family.pins_of_pll() if pin != chosen["clk"]}
    for name, pin in chosen.items():
        if users.setdefault(pin, name) != name:
            raise ParameterError(f"pin {pin} is given to both {users[pin]} and {name}")
    free = [pin for pin in board.header if pin not in users]

    waiting = [name for name in signals if name not in chosen]
    if len(waiting) > len(free):
        cure = "" if board.header else "; list its free pins as `header` in the board's file"
        raise DoesNotFit(
            f"{design} needs {len(waiting)} header pins, and {board.title} has {len(free)}{cure}"
        )
    chosen |= dict(zip(waiting, free, strict=False))
    wires = []
    for name, (direction, goes_to) in signals.items():
        pin = _package_pin(name, chosen[name])
        place = ON_BOARD if pin == on_board.get(name) else board.header.get(pin, "")
        if place != ON_BOARD:
            _check_harmless(board, name, pin, free)
        wires.append(Wire(name, direction, pin, place, goes_to))
    return wires


def pin_constraints(board: Board, wires: list[Wire]) -> str:
    """The text of the family's file of constraints."""
    placed = [(wire.signal, wire.pin) for wire in wires]
    for number, pin in enumerate(board.tied):
        placed.append((f"tied{number}", _package_pin("a fixed level", pin)))
    return "".join(board.family.constraint(signal, pin, board.pin_volts(pin)) for signal, pin in placed)


def _signals(design: str, targets: Mapping[str, str], ports: list[Port]) -> dict[str, tuple[str, str]]:
    """Each bit of each port, with its direction and what it is wired to."""
    if unwired := [port.name for port in ports if port.name not in targets]:
        raise ParameterError(
            f"{design} does not say what {unwired[0]} is wired to; add it to its parts or pins"
        )
    order = list(targets)
    signals: dict[str, tuple[str, str]] = {}
    for port in sorted(ports, key=lambda port: order.index(port.name)):
        names = [port.name] if port.width == 1 else [f"{port.name}[{bit}]" for bit in range(port.width)]
        signals |= dict.fromkeys(names, ("in" if port.is_input else "out", targets[port.name]))
    return signals


def _package_pin(signal: str, text: str) -> str:
    """A pin's name in the one form in which pins are compared, so that 041 is known to be 41."""
    parts = re.fullmatch(r"([A-Z]{0,2})0*([0-9]+)", text.upper())
    if not parts:
        raise ParameterError(f"{text!r}, given for {signal}, is not a package pin such as 35 or B2")
    return parts[1] + parts[2]


def _check_harmless(board: Board, signal: str, pin: str, free: list[str]) -> None:
    if harm := board.harm(pin, for_led=signal == "led"):
        cure = f"; pin {free[0]} would do" if free else ""
        raise ParameterError(f"{signal} cannot go on pin {pin} of {board.title}, which {harm}{cure}")
