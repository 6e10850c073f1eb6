"""The blocks of the published heart-sound sensor, one component each.

Names follow the description in docs/reference/pcg-circuit.md. `q` is the count: Q1 is its lowest bit.
"""

from typing import Any

from amaranth import ClockDomain, Module, ResetSignal, Signal, Value
from amaranth.lib.wiring import Component, In, Out


def _flip_flop(
    m: Module, q: Signal, d: Value, *, clock: Value, edge: str, clear: Value | None = None
) -> None:
    """A D flip-flop with a clock of its own. While `clear` is high, `q` is held at its initial value."""
    domain = ClockDomain(f"{q.name}_ff", clk_edge=edge, async_reset=True, reset_less=clear is None)
    m.domains += domain
    m.d.comb += domain.clk.eq(clock)
    if clear is not None:
        m.d.comb += domain.rst.eq(clear)
    m.d[domain.name] += q.eq(d)


class RippleCounter(Component):
    """Seven toggle flip-flops, each clocked by the fall of the one before: 2xCLK, CLK and Q1 to Q5."""

    main_clk: In(1)
    reset: In(1)
    clk_2x: Out(1)
    bit_clk: Out(1)
    q: Out(5)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        q = [Signal(name=f"q{n}") for n in range(1, 6)]
        stages = [self.clk_2x, self.bit_clk, *q]
        for before, stage in zip([self.main_clk, *stages], stages, strict=False):
            _flip_flop(m, stage, ~stage, clock=before, edge="neg", clear=self.reset)
        m.d.comb += [self.q[n].eq(stage) for n, stage in enumerate(q)]
        return m


class ResetFlipFlop(Component):
    """Makes RESET of count 21 (Q1·Q3·Q5), whose bare pulse is too short to clear every stage.

    With `long`, a rising edge of MAIN_CLK catches count 21 and RESET lasts a whole cycle, so the counter
    misses a falling edge. Otherwise the edge before catches the end of count 20, and RESET is the low
    half of that cycle: it begins where count 21 would, and is over before the next falling edge.
    `rst` sets the flip-flop, so the counter always starts half a cycle after a rising edge.
    """

    main_clk: In(1)
    clk_2x: In(1)
    bit_clk: In(1)
    q: In(5)
    reset: Out(1)

    def __init__(self, *, long: bool) -> None:
        self._long = long
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        q1, _, q3, _, q5 = self.q
        caught = Signal(init=1)
        due = q3 & q5 & (q1 if self._long else self.bit_clk & self.clk_2x)
        _flip_flop(m, caught, due, clock=self.main_clk, edge="pos", clear=ResetSignal())
        m.d.comb += self.reset.eq(caught if self._long else ResetSignal() | (caught & ~self.main_clk))
        return m


class ChipSelect(Component):
    """A J-K flip-flop on falling CLK with J = Q2 and K = 0, cleared by RESET. CS is its inverse."""

    bit_clk: In(1)
    reset: In(1)
    q: In(5)
    cs_n: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        selected = Signal()
        _flip_flop(m, selected, selected | self.q[1], clock=self.bit_clk, edge="neg", clear=self.reset)
        m.d.comb += self.cs_n.eq(~selected)
        return m


class DataIn(Component):
    """D_IN = T + (Q1 xor Q3), where T starts at 1 and toggles at every RESET, as Q5 falls."""

    q: In(5)
    d_in: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        t = Signal(init=1)
        _flip_flop(m, t, ~t, clock=self.q[4], edge="neg", clear=ResetSignal())
        m.d.comb += self.d_in.eq(t | (self.q[0] ^ self.q[2]))
        return m


class Ranges(Component):
    """Which part of the frame the count is in."""

    q: In(5)
    is_0_3: Out(1)
    is_4_7: Out(1)
    is_8_19: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        _, _, q3, q4, q5 = self.q
        m.d.comb += [
            self.is_0_3.eq(~q3 & ~q4 & ~q5),
            self.is_4_7.eq(q3 & ~q4 & ~q5),
            self.is_8_19.eq(q4 | (q5 & ~q3)),
        ]
        return m


class BinaryData(Component):
    """B_DATA: the tag from D_IN, then the sample from D_OUT, and 0 while D_OUT may float."""

    is_4_7: In(1)
    is_8_19: In(1)
    d_in: In(1)
    d_out: In(1)
    b_data: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.b_data.eq((self.is_4_7 & self.d_in) | (self.is_8_19 & self.d_out))
        return m


class Sync(Component):
    """A toggle flip-flop on falling 2xCLK, enabled in the middle of count 2 and at the end of count 3."""

    clk_2x: In(1)
    bit_clk: In(1)
    reset: In(1)
    q: In(5)
    is_0_3: In(1)
    sync: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        enable = self.is_0_3 & self.q[1] & (self.q[0] == self.bit_clk)
        _flip_flop(m, self.sync, self.sync ^ enable, clock=self.clk_2x, edge="neg", clear=self.reset)
        return m


class Parity(Component):
    """A toggle flip-flop on rising CLK, enabled by B_DATA and cleared in count 1. Parity is its inverse."""

    bit_clk: In(1)
    q: In(5)
    is_0_3: In(1)
    b_data: In(1)
    parity: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        odd = Signal()
        count_1 = self.is_0_3 & self.q[0] & ~self.q[1]
        _flip_flop(m, odd, (odd ^ self.b_data) & ~count_1, clock=self.bit_clk, edge="pos")
        m.d.comb += self.parity.eq(~odd)
        return m


class EncodeOut(Component):
    """High in count 0, SYNC in 1 to 3, then B_DATA and parity xor CLK; a flip-flop removes the glitches.

    It takes MAIN_CLK's falling edge. The rising one comes 1.49 µs after CLK falls at 336 kHz, and
    D_OUT may take 1.5 µs.
    """

    main_clk: In(1)
    bit_clk: In(1)
    q: In(5)
    is_0_3: In(1)
    sync: In(1)
    b_data: In(1)
    parity: In(1)
    line: Out(1, init=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        q1, q2, q3, _, q5 = self.q
        start = (~q1 & ~q2) | self.sync
        encoded = (self.b_data | (q3 & q5 & self.parity)) ^ self.bit_clk
        level = (self.is_0_3 & start) | (~self.is_0_3 & encoded)
        _flip_flop(m, self.line, level, clock=self.main_clk, edge="neg", clear=ResetSignal())
        return m
