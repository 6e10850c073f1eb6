"""An MCP3202 or LTC1288, for a design that uses the samples itself."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from ...model.filters.live_denoiser import WIDTH
from ...model.systems.pcg import BITS, WordLink
from ._pins import pass_pins
from .design import Clocking
from .pcg import PacedSensor

#: Signed samples of 16 bits that cannot wait.
SAMPLES = Out(stream.Signature(signed(WIDTH), always_ready=True))


class Converter(wiring.Component):
    """The heart-sound sensor drives the converter, and its results are read beside it: CH0's, then CH1's."""

    def __init__(self, system: WordLink, clocking: Clocking) -> None:
        self._sensor = PacedSensor(system, clocking)
        pins = {name: member for name, member in self._sensor.signature.members.items() if name != "tx"}
        super().__init__({**pins, "o": SAMPLES})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sensor = sensor = self._sensor
        m.d.comb += pass_pins(self, sensor, ("adc_cs_n", "adc_clk", "adc_din"))
        # One more bit follows the result before the frame ends. The first frame is CH1's, and is left out.
        bits = Signal(BITS + 1)
        was_high = Signal()
        was_selected = Signal()
        begun = Signal()
        m.d.sync += [was_high.eq(sensor.adc_clk), was_selected.eq(~sensor.adc_cs_n)]
        with m.If(sensor.adc_clk & ~was_high):
            m.d.sync += bits.eq(Cat(self.adc_dout, bits))
        with m.If(was_selected & sensor.adc_cs_n):
            m.d.sync += begun.eq(1)
            m.d.comb += self.o.valid.eq(begun)
        m.d.comb += self.o.payload.eq(Cat(Const(0, WIDTH - BITS), bits[1:-1], ~bits[-1]))
        return m
