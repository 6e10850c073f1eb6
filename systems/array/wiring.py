"""The array's recorder with stand-ins for what is wired to it, as one component for an engine."""

import math
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...hdl.systems.array import ArrayRecorder
from ...hdl.systems.design import Clocking
from ...model.converters.ad7865_controller import BITS, INPUTS
from ...model.converters.pdm_array import MICROPHONES
from ...model.systems.array import Array

_CONVERSIONS_S = 9.6e-6


class WiredRecorder(wiring.Component):
    """`i` is a sample of every converter's four codes, or a bit of every microphone.

    `o` gives the words of the records, `record` marks each record, and `pins` holds `watched` from bit 0 up.
    """

    def __init__(self, system: Array, *, absent: frozenset[int] = frozenset()) -> None:
        self._system = system
        self._absent = absent
        self._recorder = recorder = ArrayRecorder(system, Clocking(system.clock_hz, system.clock_hz))
        self.watched = {"uart_tx": recorder.uart_tx}
        if system.microphones == "pdm":
            payload = data.StructLayout({"bits": MICROPHONES})
            self.watched |= {"pdm_clk": recorder.pdm_clk, "pdm_data0": recorder.pdm_data[0]}
        else:
            payload = data.StructLayout({f"chip{n}": INPUTS * BITS for n in range(system.converters)})
            self.watched |= {"convst": recorder.convst, "rd_n": recorder.rd_n, "busy0": recorder.busy[0]}
            self.watched |= {f"cs_n{n}": pin for n, pin in enumerate(recorder.cs_n)}
        super().__init__(
            {
                "i": In(stream.Signature(payload)),
                "o": Out(stream.Signature(16, always_ready=True)),
                "record": Out(stream.Signature(1, always_ready=True)),
                "pins": Out(len(self.watched)),
                "uart_tx": Out(1),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recorder = recorder = self._recorder
        m.d.comb += [self.o.valid.eq(recorder.word_valid), self.o.payload.eq(recorder.word)]
        m.d.comb += [
            self.record.valid.eq(recorder.transport.i.valid),
            self.uart_tx.eq(recorder.uart_tx),
            self.pins.eq(Cat(self.watched.values())),
        ]
        if self._system.microphones == "pdm":
            self._microphones(m, recorder)
        else:
            self._converters(m, recorder)
        return m

    def _microphones(self, m: Module, recorder: Any) -> None:
        bits = self.i.payload.bits
        was_high = Signal()
        held = Signal.like(recorder.pdm_data)
        m.d.sync += [was_high.eq(recorder.pdm_clk), held.eq(recorder.pdm_data)]
        m.d.comb += [
            self.i.ready.eq(recorder.pdm_clk & ~was_high),
            recorder.pdm_data.eq(Mux(recorder.pdm_clk, Mux(was_high, held, bits[1::2]), bits[::2])),
        ]

    def _converters(self, m: Module, recorder: Any) -> None:
        """A result can be read only after its conversion, and each read moves that chip's pointer on."""
        clocks = math.floor(_CONVERSIONS_S * self._system.clock_hz)
        remaining = Signal(range(clocks + 1))
        convst_was = Signal(init=1)
        rd_was = Signal(init=1)
        m.d.sync += [convst_was.eq(recorder.convst), rd_was.eq(recorder.rd_n)]
        m.d.comb += self.i.ready.eq(recorder.convst & ~convst_was)
        m.d.sync += remaining.eq(Mux(self.i.ready, clocks, remaining - (remaining != 0)))
        present = [chip for chip in range(self._system.converters) if chip not in self._absent]
        m.d.comb += recorder.busy.eq(Mux(remaining != 0, sum(1 << chip for chip in present), 0))
        for chip in present:
            results = Signal(INPUTS * BITS, name=f"results{chip}")
            with m.If(self.i.ready):
                m.d.sync += results.eq(self.i.payload[f"chip{chip}"])
            with m.Elif(~recorder.cs_n[chip] & (remaining == 0)):
                with m.If(~recorder.rd_n):
                    m.d.comb += recorder.db.eq(results[:BITS])
                with m.Elif(~rd_was):
                    m.d.sync += results.eq(results.rotate_right(BITS))
