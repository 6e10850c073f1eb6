"""The LTC1288's serial protocol in logic, for long simulations and for the self-test."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


class Ltc1288StandIn(wiring.Component):
    """Answers a sensor on the same clock. Each conversion takes one item: both inputs at that instant.

    D_OUT changes as CLK falls. Where the chip would let it float it toggles, so that a sensor that
    listens at the wrong time gets nonsense.
    """

    i: In(stream.Signature(data.StructLayout({"ch0": 12, "ch1": 12})))
    cs_n: In(1)
    adc_clk: In(1)
    din: In(1)
    dout: Out(1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        was_high = Signal()
        noise = Signal()
        held = Signal()
        # START, SGL and ODD shift in from the right; the start bit's arrival at the top ends them.
        command = Signal(4)
        result = Signal(13)  # the null bit, then B11 to B0
        converting = command[3]

        m.d.sync += [was_high.eq(self.adc_clk), noise.eq(~noise), held.eq(self.dout)]
        m.d.comb += self.dout.eq(Mux(self.adc_clk, held, Mux(converting & ~self.cs_n, result[-1], noise)))
        with m.If(self.cs_n):
            m.d.sync += command.eq(0)
        with m.Elif(self.adc_clk & ~was_high):
            with m.If(converting):
                m.d.sync += result.eq(result << 1)
            with m.Else():
                m.d.sync += command.eq(Cat(self.din, command))
                with m.If(command[2]):
                    single_ended = command[1]
                    odd = command[0]
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += result.eq(
                        Mux(single_ended, Mux(odd, self.i.payload.ch1, self.i.payload.ch0), 0)
                    )
        return m
