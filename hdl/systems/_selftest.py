"""The self-test: a recorder whose converter and microphones are logic too."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import Out

from ...model.systems.pcg import MID_CODE, Pcg
from ...model.systems.selftest import SAWTOOTH, selftest_codes
from ..converters.ltc1288_stand_in import Ltc1288StandIn


class SelfTest(wiring.Component):
    """Plays a stored beat into `recorder`. The LED follows the received `words`, so it proves the link."""

    uart_tx: Out(1)
    led: Out(1)

    def __init__(self, system: Pcg, recorder: Any, *, words: Any) -> None:
        self._chest = selftest_codes(system)[:, 0].tolist()
        self._recorder = recorder
        self._words = words
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recorder = recorder = self._recorder
        m.submodules.converter = converter = Ltc1288StandIn()
        m.submodules.beat = beat = memory.Memory(shape=12, depth=len(self._chest), init=self._chest)
        chest = beat.read_port()

        conversion = Signal(range(2 * beat.depth))
        sample = conversion[1:]
        with m.If(converter.i.ready):
            m.d.sync += conversion.eq(Mux(conversion == 2 * beat.depth - 1, 0, conversion + 1))
        m.d.comb += [
            chest.addr.eq(sample),
            converter.i.valid.eq(1),
            converter.i.payload.ch0.eq(chest.data),
            converter.i.payload.ch1.eq(MID_CODE | (sample & (SAWTOOTH - 1))),
            converter.cs_n.eq(recorder.adc_cs_n),
            converter.adc_clk.eq(recorder.adc_clk),
            converter.din.eq(recorder.adc_din),
            recorder.adc_dout.eq(converter.dout),
            self.uart_tx.eq(recorder.uart_tx),
        ]

        # Lit for 255 words after a chest sample above half scale, which only S1 reaches.
        word = self._words.payload
        glow = Signal(8)
        m.d.comb += self.led.eq(glow != 0)
        with m.If(self._words.valid & ~word.error):
            m.d.sync += glow.eq(Mux(~word.data[12] & word.data[10:12].all(), -1, glow - self.led))
        return m
