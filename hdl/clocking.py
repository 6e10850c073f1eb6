"""A clock enable at any rate up to the clock's own."""

import math
from fractions import Fraction
from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ..support.errors import ParameterError
from ..support.parameters import check_real

__all__ = ["ClockEnable"]


class ClockEnable(wiring.Component):
    """A clock enable, `tick`, at any rate up to the clock's own, spread as evenly as whole clocks allow.

    Tick n, counted from 0, comes on clock ceil(n / `ratio`) after reset. At a ratio of 1 there is no logic.

    Args:
        clock_hz: The frequency of the clock.
        rate_hz: The ticks a second that are wanted.
        tolerance: The relative error that is allowed in that rate. A larger one needs fewer flip-flops.

    Attributes:
        ratio: The share of clocks on which `tick` is high: the simplest fraction within the tolerance.
        achieved_hz: The rate that results.

    Raises:
        ParameterError: The rate is above the clock's, or a value is out of range.
    """

    def __init__(self, *, clock_hz: float, rate_hz: float, tolerance: float = 1e-6) -> None:
        check_real("clock_hz", clock_hz, 1, 1e10)
        check_real("rate_hz", rate_hz, 1e-3, 1e10)
        check_real("tolerance", tolerance, 0, 0.5)
        wanted = Fraction(rate_hz) / Fraction(clock_hz)
        slack = Fraction(tolerance)
        if wanted * (1 - slack) > 1:
            raise ParameterError(f"clock_hz must be at least {rate_hz:,.10g}, not {clock_hz:,.10g}")
        self.ratio = _simplest_between(wanted * (1 - slack), wanted * (1 + slack))
        self.achieved_hz = float(Fraction(clock_hz) * self.ratio)
        super().__init__({"tick": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ticks, clocks = self.ratio.as_integer_ratio()
        if ticks == clocks:
            m.d.comb += self.tick.eq(1)
            return m
        # Runs from -ticks to clocks - ticks - 1, so that its sign bit is the tick.
        wait = Signal(signed(1 + (max(ticks, clocks - ticks) - 1).bit_length()), init=-1)
        m.d.comb += self.tick.eq(wait[-1])
        m.d.sync += wait.eq(wait + Mux(self.tick, clocks - ticks, -ticks))
        return m


def _simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator from `low` to `high`, by continued fractions."""
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / _simplest_between(1 / (high - whole), 1 / (low - whole))
