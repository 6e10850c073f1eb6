"""The two clock phases never overlap, whatever `speed` and `rst` do."""

from _formal import cover, prove, refute
from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.hdl import Assert, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from heartwire.hdl.filters.two_phase_clock import TwoPhaseClock


class Harness(wiring.Component):
    """Neither phase is high until the other has been low for `gap` clocks. The watcher is never reset."""

    speed: In(2)
    reset: In(1)

    def __init__(self, gap, **parameters):
        self.gap = gap
        self.dut = TwoPhaseClock(**parameters)
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.domains.inner = inner = ClockDomain(local=True)
        m.submodules.dut = DomainRenamer("inner")(self.dut)
        m.d.comb += [inner.clk.eq(ClockSignal()), inner.rst.eq(self.reset), self.dut.speed.eq(self.speed)]
        for phase, other in (self.dut.phi1, self.dut.phi2), (self.dut.phi2, self.dut.phi1):
            lately = Signal(self.gap)
            m.d.sync += lately.eq(lately << 1 | other)
            m.d.comb += Assert(~(phase & (other | lately.any())))
        m.d.comb += Cover(self.dut.phi2)
        return m


SHORT = {"clock_hz": 32e3, "phase_hz": 1e3, "gap_s": 2 / 32e3}


def test_the_gap_holds_for_ever_at_the_default_rates():
    prove(Harness(3), 8)


def test_the_second_phase_does_come():
    cover(Harness(2, **SHORT), 12)


def test_a_longer_gap_is_refuted():
    refute(Harness(3, **SHORT), 12)
