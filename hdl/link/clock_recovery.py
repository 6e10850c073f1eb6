"""Clock recovery for a bare bitstream."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.link import clock_recovery as spec
from ..core import Core

__all__ = ["ClockRecovery"]


class ClockRecovery(Core):
    """Recovers the bits of a stream that has no framing, such as a sigma-delta modulator's own output.

    A majority vote removes glitches of up to two samples. A second-order phase-locked loop follows the edges,
    with the sender's clock up to 10 % off, and keeps their rate through long runs of one level. Nothing in
    such a stream marks an error, so noise comes out as bits.

    Ports:
        rx: The line. It may be asynchronous.
        tick: A clock enable that samples the line, 16 times in each bit at the nominal rate.
        o_valid, o_bit: High for one clock for each bit, and that bit. It cannot stall.

    Timing:
        A bit comes about five ticks after its middle. While the loop locks to a clock that is far off, a few
        bits may slip.
    """

    core_name = "clock_recovery"

    rx: In(1)
    tick: In(1)
    o: Out(stream.Signature(data.StructLayout({"bit": 1}), always_ready=True))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        synchroniser = Signal(2, attrs={"ASYNC_REG": "TRUE"})
        votes = Signal(range(spec.VOTES + 1))
        level = self.o.payload.bit
        phase = Signal(range(spec.TURN), init=spec.FIRST_PHASE)
        trim = Signal(range(-spec.TRIM_LIMIT, spec.TRIM_LIMIT))

        # Edges belong at half a turn, so that the phase wraps in the middle of each bit.
        edge = votes == Mux(level, 0, spec.VOTES)
        error = Cat(phase[:-1], ~phase[-1]).as_signed()
        step = spec.STEP + trim.shift_right(spec.TRIM_FRACTION_BITS)
        advanced = phase + step - Mux(edge, error.shift_right(spec.PHASE_SHIFT), 0)
        trimmed = trim - error.shift_right(spec.TRIM_SHIFT)

        m.d.sync += self.o.valid.eq(self.tick & advanced[len(phase)])
        with m.If(self.tick):
            m.d.sync += [
                synchroniser.eq(Cat(self.rx, synchroniser)),
                phase.eq(advanced),
                level.eq(level ^ edge),
            ]
            with m.If(votes != Mux(synchroniser[1], spec.VOTES, 0)):
                m.d.sync += votes.eq(Mux(synchroniser[1], votes + 1, votes - 1))
            with m.If(edge & (trimmed[-1] == trimmed[-2])):
                m.d.sync += trim.eq(trimmed)
        return m
