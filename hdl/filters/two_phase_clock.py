"""The clock of a switched-capacitor filter."""

from typing import Any

from amaranth import Array, Module, Signal
from amaranth.lib.wiring import In, Out

from ...model.filters.two_phase_clock import TwoPhaseSettings
from ..core import Core

__all__ = ["TwoPhaseClock"]


class TwoPhaseClock(Core):
    """Makes two clock phases that never overlap, for a switched-capacitor filter.

    Args:
        clock_hz: The frequency of `clk`. A whole divider must give each of the three rates within 2 %.
        phase_hz: The slowest of the three rates.
        gap_s: The least time for which both phases are low. It is rounded up to whole clocks, and is at least
            one.

    Ports:
        speed: 0, 1 or 2 selects `phase_hz` times 1, 2 or 4; 3 acts as 2. It must be synchronous to `clk`, and
            may change on any clock.
        phi1, phi2: The phases, which are high in turn and come straight from flip-flops. Both are low for at
            least `gap_s` between pulses, even across a reset.

    Timing:
        `speed` is read two clocks before each pulse, so a change never cuts a pulse short. After reset,
        `phi1` first rises once the gap and two more clocks have passed.
    """

    core_name = "two_phase_clock"

    speed: In(2)
    phi1: Out(1)
    phi2: Out(1)

    def __init__(self, *, clock_hz: float = 12e6, phase_hz: float = 20_000.0, gap_s: float = 250e-9) -> None:
        self.settings = TwoPhaseSettings(clock_hz=clock_hz, phase_hz=phase_hz, gap_s=gap_s)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        halves = self.settings.halves
        gap = self.settings.gap
        left = Signal(range(max(halves)), init=gap)
        side = Signal(2)  # one-hot, and 0 until the first gap is over
        with m.If(left == 0):
            m.d.sync += [left.eq(Array(half - 1 for half in halves)[self.speed]), side.eq(1 << side[0])]
        with m.Else():
            m.d.sync += left.eq(left - 1)
        m.d.sync += [self.phi1.eq((side == 1) & (left >= gap)), self.phi2.eq((side == 2) & (left >= gap))]
        return m
