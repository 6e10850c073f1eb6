"""A design with its settings, its radio and its rates: all that does not depend on a board."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from amaranth.lib import wiring

from ..hdl.systems.design import Clocking, Design, Part
from ..model.systems.logged import Logged
from ..model.systems.parameters import Parameters
from ..support.errors import ParameterError
from ..support.parameters import parse_settings, settable, unknown
from . import log
from .radio import Fitted, Radio, fit_radio
from .serial import choose_baud

#: The warning for a design that electrodes could reach.
ISOLATION = (
    "WARNING: electrodes make a path for current through a person. Run whatever they are wired to from a "
    "battery, and unplug USB and every other wire that leads to the mains before they touch anyone. USB "
    "gives no isolation, and nor does a wire between a sensor and its receiver: use a radio, or a "
    "medical-grade USB isolator."
)


class Gateware(NamedTuple):
    component: wiring.Component
    system: Parameters
    #: None for a design with no UART.
    baud: float | None
    #: What each port is wired to, in the order that pins are given out.
    targets: dict[str, str]
    parts: list[Part]
    notes: list[str]
    #: The radio's part of summary.json; empty for a design with no line.
    radio: dict[str, Any]


def make_gateware(
    design: Design,
    settings: Mapping[str, str],
    *,
    clock_hz: float,
    clock_error: float = 0.0,
    baud: float | None = None,
    max_baud: float = math.inf,
) -> Gateware:
    """With no `baud`, one is chosen, which is at most `max_baud` if the stream allows."""
    system, radio = _read_settings(design, {**design.settings, **settings})
    if "clock_hz" in settable(design.system):
        system = dataclasses.replace(system, clock_hz=clock_hz)  # type: ignore[call-arg]
    baud = choose_baud(design.name, system, clock_hz, baud, max_baud) if design.has_uart else None

    clocking = Clocking(clock_hz, baud or 0)
    fitted = Fitted(design.make(system, clocking), {}, [], [], {})
    if isinstance(system, Logged) and system.logs:
        fitted = Fitted(fitted.component, log.TARGETS, [], log.notes(system), {})
    elif design.line:
        line = design.line(system, clocking)
        fitted = fit_radio(fitted.component, radio, line, system, clock_hz, clock_error)

    own_parts = list(design.parts(system) if callable(design.parts) else design.parts)
    # A port keeps its place in the design's own list, even where the radio says what it is wired to.
    targets = _targets(own_parts) | dict(design.pins) | fitted.pins | _targets(fitted.parts)
    targets.setdefault("uart_tx", "a serial bridge's RX")
    targets.setdefault("led", "an LED")
    notes = [*design.notes, *fitted.notes]
    return Gateware(fitted.component, system, baud, targets, own_parts + fitted.parts, notes, fitted.summary)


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
    if system.logs and theirs:
        raise ParameterError(
            f"a sensor with log=flash has no radio, so it has no {next(iter(theirs))} to set"
        )
    return system, Radio(**parse_settings(Radio, theirs))


def _targets(parts: list[Part]) -> dict[str, str]:
    """For each net, the pins that are on it."""
    found: dict[str, list[str]] = {}
    for part in parts:
        for pin, net in part.pins.items():
            found.setdefault(net, []).append(f"{part.name} {pin}")
    return {net: ", ".join(pins) for net, pins in found.items()}
