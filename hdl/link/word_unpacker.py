"""From words back to a bitstream that has no time missing."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.link import word_unpacker as spec
from ..core import Core

__all__ = ["WordUnpacker"]


class WordUnpacker(Core):
    """Turns words that are sent back to back into a bitstream, and fills in for each word that is lost.

    It learns the sender's word period, which may be 20 % off, to a few parts in a million. It keeps to that
    period through a dropout, so no time goes missing.

    Ports:
        tick: From `line_receiver`: 320 ticks to a word at the nominal rate.
        i_valid, i_data: A good word. Leave out flagged ones.
        o_valid, o_bit: Its 16 bits, the most significant first. Neither side can stall.
        filled: High with the first of 16 zeros that take the place of a lost word.

    Timing:
        The bits take the 16 clocks after `i_valid`. A word counts as lost once it is 160 ticks overdue. If it
        then comes while the zeros are going out, it is dropped. The first word is due 640 ticks after reset:
        one period to gather it, and one to send it.
    """

    core_name = "word_unpacker"

    tick: In(1)
    i: In(stream.Signature(spec.WORD_BITS, always_ready=True))
    o: Out(stream.Signature(data.StructLayout({"bit": 1}), always_ready=True))
    filled: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lost = self._keep_time(m)
        word = Signal(spec.WORD_BITS)
        sent = Signal(range(spec.WORD_BITS))
        m.d.comb += self.o.payload.bit.eq(word[-1])
        m.d.sync += [self.filled.eq(lost), word.eq(word << 1)]
        with m.If(self.o.valid):
            m.d.sync += [sent.eq(sent + 1), self.o.valid.eq(~sent.all())]
        with m.Else():
            # A word that comes while its stand-in is going out is dropped, and only resets the beat.
            m.d.sync += self.o.valid.eq(self.i.valid | lost)
            with m.If(self.i.valid):
                m.d.sync += word.eq(self.i.payload)
        return m

    def _keep_time(self, m: Module) -> Value:
        """Gives a strobe for each word that does not come."""
        age = Signal(range(spec.LONGEST + spec.OVERDUE + 2))  # ticks since the last word, real or expected
        period = Signal(
            spec.LONGEST.bit_length() + spec.FRACTION_BITS, init=spec.PERIOD - 1 << spec.FRACTION_BITS
        )
        fraction = Signal(spec.FRACTION_BITS)
        carry = Signal()
        waiting = Signal()
        real = Signal()
        started = Signal()
        error = Signal(signed(len(age)))
        m.d.comb += error.eq((Cat(0, age) - Cat(carry, period[spec.FRACTION_BITS :]))[1:])
        arrived = waiting | self.i.valid
        overdue = error == spec.OVERDUE

        m.d.sync += waiting.eq(arrived & ~self.tick)
        with m.If(self.tick):
            m.d.sync += age.eq(age + 1)
            with m.If(arrived | overdue):
                m.d.sync += [age.eq(Mux(arrived, 0, spec.OVERDUE)), real.eq(arrived), started.eq(1)]
                m.d.sync += Cat(fraction, carry).eq(fraction + period[: spec.FRACTION_BITS])
            # Both limits lie on multiples of 32, so the low bits need no comparing.
            with m.If(arrived & real & age[5:].matches(*range(spec.SHORTEST >> 5, (spec.LONGEST >> 5) + 1))):
                self._learn(m, period, error)
        return self.tick & overdue & ~arrived & started

    def _learn(self, m: Module, period: Signal, error: Signal) -> None:
        calm = Signal(range(spec.SEARCH_WORDS + 1))
        high = error[spec.NEAR.bit_length() - 1 :]
        near = high.all() | ~high.any()
        searching = ~calm[-1]
        m.d.sync += period.eq(period + Mux(near & ~searching, error, error.shift_left(spec.SEARCH_SHIFT)))
        m.d.sync += calm.eq(Mux(near, calm + searching, 0))
