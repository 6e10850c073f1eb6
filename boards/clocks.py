"""The clock that a design runs from: the pin's own, the FPGA's oscillator, or a PLL's or a divider's."""

import functools
import math
from dataclasses import dataclass

from ..hdl.systems.design import USUAL_CLOCK_HZ, Design
from ..support.errors import ParameterError
from ..support.parameters import check_real
from .board import Board
from .families import Family, Pll

#: The oscillator's worst relative error, at industrial temperatures.
_OSCILLATOR_ERROR = 0.2
#: A pin's clock above this is brought down, since the larger designs would miss timing on a UP5K.
_FASTEST_DIRECT_HZ = 16e6
#: A PLL is not set above this, so that a divider in the slowest family's logic can follow it.
_FASTEST_PLL_HZ = 110e6
#: The relative error within which a clock counts as the one that was wanted. A UART tolerates as much.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class Clock:
    """The source, then perhaps a PLL, and then a counter that divides by `divisor`."""

    source_hz: float
    pll: Pll | None = None
    divisor: int = 1
    #: Whether the source is the FPGA's own oscillator, and not a pin.
    oscillator: bool = False

    @property
    def undivided_hz(self) -> float:
        return self.pll.output_hz if self.pll else self.source_hz

    @property
    def hz(self) -> float:
        """The design's clock, rounded so that an exact ratio gives a whole number."""
        return round(self.undivided_hz / self.divisor, 3)

    @property
    def error(self) -> float:
        """By how much it may run fast or slow, as a share of `hz`."""
        return _OSCILLATOR_ERROR if self.oscillator else 0.0

    @property
    def fastest_hz(self) -> float:
        """The clock that timing must be met at."""
        return self.hz * (1 + self.error)

    @property
    def origin(self) -> str:
        """Words that follow "from"; none for a clock that comes straight from its pin."""
        if self.oscillator:
            return "the oscillator"
        stages = []
        if self.pll:
            stages.append("a PLL")
        if self.divisor > 1:
            stages.append("a divider")
        return f"{self.source_hz / 1e6:g} MHz by {' and '.join(stages)}" if stages else ""


def possible_clocks(
    design: Design, board: Board, *, oscillator: bool, pin_hz: float | None, design_hz: float | None
) -> list[Clock]:
    """The clocks that the design could be given, the best first. `pin_hz` replaces the board's own."""
    if oscillator:
        _check_oscillator(design, board, pin_hz, design_hz)
        return [Clock(USUAL_CLOCK_HZ, oscillator=True)]
    direct = Clock(board.clock_hz if pin_hz is None else pin_hz)
    check_real("the clock in hertz", direct.source_hz, 1e3, 275e6)
    if design_hz is not None:
        check_real("the design's clock in hertz", design_hz, 1e3, 275e6)
    wanted_hz = design_hz or USUAL_CLOCK_HZ
    nearest = _nearest(board.family, board.clock_pin, direct.source_hz, wanted_hz)
    is_near = abs(nearest.hz / wanted_hz - 1) <= _TOLERANCE
    if design_hz:
        if not is_near:
            raise ParameterError(
                f"{board.title} cannot make {design_hz:,.0f} Hz from its {direct.source_hz:,.0f} Hz clock; "
                f"the nearest is {nearest.hz:,.0f}"
            )
        return [nearest]
    if not is_near:
        nearest = Clock(direct.source_hz, divisor=max(math.floor(direct.source_hz / USUAL_CLOCK_HZ), 1))
    suits = direct.source_hz <= _FASTEST_DIRECT_HZ and not design.needs_usual_clock
    return list(dict.fromkeys([direct, nearest] if suits else [nearest, direct]))


@functools.cache
def _nearest(family: Family, clock_pin: str, source_hz: float, wanted_hz: float) -> Clock:
    """Of equally near clocks, one with no divider is the best, and then one with no PLL."""

    def divided(pll: Pll | None) -> Clock:
        undivided_hz = pll.output_hz if pll else source_hz
        return Clock(source_hz, pll, max(round(undivided_hz / wanted_hz), 1))

    def cost(clock: Clock) -> tuple[float, bool, bool, int]:
        return abs(clock.hz - wanted_hz), clock.divisor > 1, clock.pll is not None, clock.divisor

    plain = divided(None)
    if source_hz == wanted_hz:
        return plain
    fastest_hz = max(_FASTEST_PLL_HZ, wanted_hz * (1 + _TOLERANCE))
    plls = [pll for pll in family.plls(source_hz, clock_pin) if pll.output_hz <= fastest_hz]
    return min([plain, *map(divided, plls)], key=cost)


def _check_oscillator(design: Design, board: Board, pin_hz: float | None, design_hz: float | None) -> None:
    if not board.family.oscillator():
        raise ParameterError(
            f"only UltraPlus parts have an oscillator that is supported; "
            f"the FPGA of {board.title} is {board.device.upper()}"
        )
    if not design.tolerates_oscillator:
        raise ParameterError(
            f"{design.name} needs a crystal: the oscillator may be 10 % off, which only a sensor tolerates"
        )
    if pin_hz or design_hz:
        flag = "--clock-hz" if pin_hz else "--design-hz"
        raise ParameterError(f"{flag} is for a clock on a pin, so it cannot go with --oscillator")
