"""Choosing a baud rate that carries the stream, that the clock makes and that the bridge takes."""

import contextlib
import dataclasses

from ..model.systems.parameters import Parameters
from ..model.transport.packet import BAUD_RATES, least_baud
from ..support.errors import ParameterError
from ..support.parameters import check_real, settable
from .board import Board
from .pins import ON_BOARD, Wire

#: Apple's FTDI driver goes no faster.
_APPLE_BAUD = 3_000_000
#: FTDI's bridges are unsteady at this rate, so it is used only if it is asked for.
_UNSTEADY_BAUD = 8_000_000
#: The relative error that a bridge's rate may have. The design's own may add as much again.
_BRIDGE_TOLERANCE = 0.02


def choose_baud(design: str, system: Parameters, clock_hz: float, wanted: float | None, most: float) -> float:
    """The `wanted` rate, or else the first usual one that will do. One up to `most` is preferred."""
    least = least_baud(system.stream_format())
    if wanted is not None:
        check_real("the baud rate", wanted, 0, 1e10)
        if wanted < least:
            raise ParameterError(
                f"{design} needs at least {least:,.0f} baud, not {wanted:,.0f}; "
                f"to stay at the lower rate, {_how_to_fit(system, wanted)}"
            )
        return wanted
    made = _usual_rates(clock_hz)
    possible = [baud for baud in made if baud >= least]
    if not possible:
        cure = f"; {_how_to_fit(system, max(made))}" if made else ""
        raise ParameterError(
            f"{design} needs {least:,.0f} baud, and a {clock_hz / 1e6:g} MHz clock cannot make a "
            f"usual rate that high{cure}"
        )
    return next((baud for baud in possible if baud <= most), possible[0])


def bridge_carries(board: Board, baud: float) -> bool:
    if baud > board.max_baud:
        return False
    if not board.ftdi_bridge:
        return True
    # FTDI's chips divide their top rate by 1, by 1.5, or by 2 or more in steps of an eighth.
    divisors = (1, 1.5, max(round(8 * board.max_baud / baud) / 8, 2))
    return any(abs(board.max_baud / divisor / baud - 1) <= _BRIDGE_TOLERANCE for divisor in divisors)


def check_bridge(board: Board, wires: list[Wire], system: Parameters, clock_hz: float, baud: float) -> None:
    """Refuse a rate that the board's bridge cannot carry, if the stream goes there."""
    if _uart(wires).pin != board.uart_pin or bridge_carries(board, baud):
        return
    least = least_baud(system.stream_format())
    cures = [f"--baud {rate}" for rate in _usual_rates(clock_hz) if least <= rate <= board.max_baud][:1]
    used = {wire.pin for wire in wires}
    cures += [f"--pin uart_tx={pin} for a serial adapter" for pin in board.header if pin not in used][:1]
    limit = f"above {board.max_baud:,.0f}" if baud > board.max_baud else "between the steps of its divider"
    cure = f"; give {', or '.join(cures)}" if cures else ""
    raise ParameterError(f"the serial bridge of {board.title} cannot carry {baud:,.0f} baud, {limit}{cure}")


def serial_notes(
    board: Board, wires: list[Wire], system: Parameters, clock_hz: float, baud: float
) -> list[str]:
    """What the user must know to get the stream into a computer."""
    notes: list[str] = []
    adapter = f"wire uart_tx and ground to a 3.3 V adapter for {baud:,.0f} baud"
    if _uart(wires).place == ON_BOARD:
        notes += filter(None, [board.uart_note])
    elif board.uart_pin is None:
        notes.append(f"{board.title} has no serial bridge: {adapter}.")
    elif baud > board.max_baud:
        notes.append(f"{board.title} has a bridge that may be too slow: {adapter}.")
    else:
        notes.append(f"The stream does not go to the board's own bridge: {adapter}.")
    if baud > _APPLE_BAUD:
        allowed = [rate for rate in _usual_rates(clock_hz) if rate <= _APPLE_BAUD]
        cure = _how_to_fit(system, max(allowed, default=_APPLE_BAUD))
        notes.append(f"Apple's FTDI driver stops at {_APPLE_BAUD:,} baud. To record on macOS, {cure}.")
    return notes


def _uart(wires: list[Wire]) -> Wire:
    return next(wire for wire in wires if wire.signal == "uart_tx")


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
