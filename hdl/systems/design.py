"""What a system offers to put on a board. Each system's module lists its `DESIGNS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amaranth.lib import wiring

from ...model.systems.parameters import Parameters
from ...support.parameters import check_real

__all__ = ["GROUND", "SUPPLY", "Clocking", "Design", "Line", "Part"]

#: The names of the board's two power nets.
SUPPLY = "3.3 V"
GROUND = "GND"
#: The clock for which the designs' rates are stated, in hertz.
USUAL_CLOCK_HZ = 12e6


@dataclass(frozen=True)
class Clocking:
    """The rates at which a design is built.

    Args:
        clock_hz: The design's clock.
        baud: The bit rate of its serial port; 0 for a design that has none.

    Raises:
        ParameterError: A value is out of range.
    """

    clock_hz: float
    baud: float

    def __post_init__(self) -> None:
        check_real("clock_hz", self.clock_hz, 1, 1e10)
        check_real("baud", self.baud, 0, 1e10)


class Part(NamedTuple):
    """Something that is wired to the board. The wiring table and the wiring picture are made from these.

    Args:
        name: What the table and the picture call it.
        pins: Each of its pins, and what that is wired to: a port of the design, `SUPPLY`, `GROUND`, or any
            other name, which joins the pins that share it.
    """

    name: str
    pins: Mapping[str, str]


class Line(NamedTuple):
    """What a radio must carry between a sensor's `tx` and a receiver's `rx`.

    Args:
        symbol_hz: Levels a second, as the design makes them from its clock. For Manchester code, twice the
            bit rate.
        setting: The parameter to which `symbol_hz` is proportional, for the advice when a radio is too slow.
        preamble_s: For a sensor with a `radio_on` port: the seconds from its rise to the first word that
            matters.
        shortcut: Another way to slow the line: a setting as text, and the factor by which it multiplies
            `symbol_hz`.
    """

    symbol_hz: float
    setting: str
    preamble_s: float = 0.0
    shortcut: tuple[str, float] | None = None


@dataclass(frozen=True, kw_only=True)
class Design:
    """Gateware that `build` can put on a board: a component whose ports are all pins, and its wiring.

    `uart_tx` goes to the board's serial bridge, and `led` (high is lit) to its LED. Every other port is given
    a header pin. It must be named in `parts` or in `pins`, or be the `tx`, `radio_on` or `rx` of a `line`.

    Args:
        name: The name to give to `build`.
        summary: A few words for `heartwire build --list`.
        system: The class of its system's parameters.
        make: Makes the component from those parameters and a `Clocking`.
        pins: Ports, each with a few words on what to wire it to.
        parts: What is wired to it; or a function of the parameters that gives that.
        line: For either end of a link: its `Line`, from the same arguments as `make`. The design then takes
            `radio`.
        settings: `--set` values that the design starts from.
        has_uart: Whether the component has the port `uart_tx`.
        tolerates_oscillator: Whether it works from a clock that is 10 % off, as a sensor on the Manchester
            link does.
        needs_usual_clock: Whether its sample rate would follow the clock. It is then given 12 MHz wherever a
            PLL or a divider can make that, and not only where the board's clock is too fast or is refused.
        electrodes: Whether electrodes could be wired to it, if only through a link. `build` then warns.
        notes: Lines to print under the wiring table.
    """

    name: str
    summary: str
    system: type[Parameters]
    make: Callable[[Any, Clocking], wiring.Component]
    pins: Mapping[str, str] = field(default_factory=dict)
    parts: Sequence[Part] | Callable[[Any], Sequence[Part]] = ()
    line: Callable[[Any, Clocking], Line] | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    has_uart: bool = True
    tolerates_oscillator: bool = False
    electrodes: bool = False
    notes: tuple[str, ...] = ()
    needs_usual_clock: bool = False
