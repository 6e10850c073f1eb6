"""The decoder for a clean wire, which takes one sample of each half-bit."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ._framer import WORD


class SmallDecoder(wiring.Component):
    """Every edge restarts the count to the middle of a half-bit, so rate errors do not add up."""

    rx: In(1)
    o: Out(stream.Signature(WORD, always_ready=True))

    def __init__(self, clocks_per_bit: int) -> None:
        self._clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Two flip-flops synchronise the line, and the third shows its edges.
        line = Signal(3, init=0b111)
        level = line[2]
        m.d.sync += line.eq(Cat(self.rx, line))

        # The clocks since the last edge, modulo a bit.
        phase = Signal(range(self._clocks_per_bit))
        restart = (line[1] != level) | (phase == self._clocks_per_bit - 1)
        m.d.sync += phase.eq(Mux(restart, 0, phase + 1))
        middle = phase.matches(self._clocks_per_bit // 4, 3 * self._clocks_per_bit // 4)

        # The levels of the last five half-bits. It starts as no part of a sync.
        history = Signal(5, init=0b00010)
        halves = Cat(level, history)
        # The bits so far, under a leading one that counts them.
        bits = Signal(17)
        in_word = Signal()
        second_half = Signal()
        odd = Signal()
        violated = Signal()
        m.d.sync += self.o.valid.eq(0)
        with m.If(middle):
            m.d.sync += [history.eq(halves), second_half.eq(~second_half)]
            # The latest sync wins: an idle line and half of a sync look like a whole sync of the other kind.
            with m.If(halves.matches("000111", "111000")):
                m.d.sync += [in_word.eq(1), second_half.eq(0), bits.eq(1), odd.eq(0), violated.eq(0)]
                m.d.sync += self.o.p.command.eq(~level)
            with m.Elif(in_word & second_half):
                bit = history[0]
                m.d.sync += [odd.eq(odd ^ bit), violated.eq(violated | (bit == level))]
                with m.If(bits[-1]):
                    m.d.sync += [in_word.eq(0), self.o.valid.eq(1)]
                with m.Else():
                    m.d.sync += bits.eq(Cat(bit, bits))
        m.d.comb += [self.o.p.data.eq(bits), self.o.p.error.eq(violated | ~odd)]
        return m
