"""The CIC decimator for a one-bit stream."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.filters.cic import CicDesign
from ..core import Core

__all__ = ["CicDecimator"]


class CicDecimator(Core):
    """A cascaded integrator-comb (CIC) filter that turns a sigma-delta bitstream into slower, wider samples.

    It passes the bits through `order` moving sums of `ratio` bits each, and keeps one result in every
    `ratio`. The result is exact, even at full scale.

    Args:
        order: The number of moving sums, 1 to 6.
        ratio: The input bits for each output sample: any whole number from 2 to 1,024.

    Ports:
        i_valid, i_bit: One bit, on any clock or on every clock. 1 stands for +1 and 0 for -1. The input
            before reset counts as zero.
        o_valid: High for one clock after every `ratio` bits. Neither side can stall.
        o_data: The signed, unscaled sum. Full scale is `ratio` to the power of `order`. It means nothing
            unless `o_valid` is high.

    Timing:
        `o_valid` comes a fixed time after a block's last bit, whether or not more bits follow: 24 clocks at
        the defaults, and at most `order` + `ratio`.
    """

    core_name = "cic_decimator"

    def __init__(self, *, order: int = 3, ratio: int = 64) -> None:
        self.design = CicDesign(order=order, ratio=ratio)
        super().__init__(
            {
                "i": In(stream.Signature(data.StructLayout({"bit": 1}), always_ready=True)),
                "o": Out(stream.Signature(signed(self.design.width), always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        self._comb(m, *self._integrate(m))
        return m

    def _integrate(self, m: Module) -> tuple[Signal, Signal]:
        """Give the last integrator, and a strobe for the clock on which it holds a whole block.

        The sums wrap, which the combs undo (Hogenauer 1981). Each stage runs a clock after the last.
        """
        order = self.design.order
        ratio = self.design.ratio
        width = self.design.width
        value = Cat(1, ~self.i.payload.bit).as_signed()
        valid = self.i.valid
        for stage in range(order - 1):
            total = Signal(width, name=f"integrator{stage}")
            updated = Signal(name=f"updated{stage}")
            m.d.sync += updated.eq(valid)
            with m.If(valid):
                m.d.sync += total.eq(total + value)
            value = total
            valid = updated

        # The last integrator starts afresh with each block, which does the work of the first comb.
        block = Signal(width)
        position = Signal(range(ratio))
        fresh = Signal()
        complete = Signal()
        last = position == ratio - 1
        m.d.sync += complete.eq(valid & last)
        with m.If(valid):
            m.d.sync += [block.eq(Mux(fresh, value, block + value)), fresh.eq(last)]
            m.d.sync += position.eq(position + 1 if ratio.bit_count() == 1 else Mux(last, 0, position + 1))
        return block, complete

    def _comb(self, m: Module, block: Signal, complete: Signal) -> None:
        """Pass `block` through the other combs, a digit a clock, low digit first."""
        clocks = self.design.comb_clocks
        if not clocks:
            m.d.sync += [self.o.valid.eq(complete), self.o.payload.eq(block)]
            return
        digit_bits = math.ceil(self.design.width / clocks)
        word = Signal(clocks * digit_bits)
        busy = Signal()
        step = Signal(range(clocks))
        done = step & (clocks - 1) == clocks - 1  # counting up, no earlier step has all these bits

        digit: dict[int, Value] = {0: word[:digit_bits]}  # after each comb
        borrows = {}
        for stage in range(1, self.design.order):
            previous = Signal.like(word, name=f"previous{stage}")
            borrow = Signal(name=f"borrow{stage}")
            digit[stage], borrows[stage] = _subtract(digit[stage - 1], previous[:digit_bits], borrow)
            m.d.sync += borrow.eq(busy & borrows[stage])
            with m.If(busy):
                m.d.sync += previous.eq(Cat(previous[digit_bits:], digit[stage - 1]))

        m.d.sync += [
            word.eq(Mux(busy, Cat(word[digit_bits:], digit[self.design.order - 1]), block)),
            step.eq(Mux(busy, step + 1, 0)),
            busy.eq(Mux(busy, ~done, complete)),
            self.o.valid.eq(busy & done),
        ]
        m.d.comb += self.o.payload.eq(word)


def _subtract(left: Value, right: Value, borrow: Value) -> tuple[Value, Value]:
    """One digit of a difference, and the borrow from the next. A single bit is smaller as gates."""
    if len(left) == 1:
        return left ^ right ^ borrow, Mux(left ^ right, right, borrow)
    difference = left - right - borrow
    return difference[: len(left)], difference[-1]
