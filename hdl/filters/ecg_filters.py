"""The ECG receiver's filters, from bits to flagged samples."""

from typing import Any

from amaranth import Module, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.systems.ecg import FLAGS, SAMPLE_BITS, Ecg
from .cic import CicDecimator
from .dc_notch import DcNotch
from .fir import FirDecimator

__all__ = ["EcgFilters"]


class EcgFilters(wiring.Component):
    """The ECG receiver's filters: the CIC, the FIR and, if the system has them, the high-pass and the notch.

    Neither side can stall, so the clock must be at least `system.slowest_clock_hz()`.

    Args:
        system: The `ecg` system's parameters.

    Ports:
        i: The modulator's bits.
        filled: High with the first of 16 bits that stand in for a lost word.
        o: The samples, each with the flags `filled`, `starting` and `saturated`.
    """

    i: In(stream.Signature(data.StructLayout({"bit": 1}), always_ready=True))
    filled: In(1)
    o: Out(
        stream.Signature(
            data.StructLayout({"data": signed(SAMPLE_BITS)} | dict.fromkeys(FLAGS, 1)), always_ready=True
        )
    )

    def __init__(self, system: Ecg) -> None:
        self._system = system
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        system = self._system
        out = self.o.payload
        m.submodules.cic = cic = CicDecimator(order=system.cic.order, ratio=system.cic.ratio)
        m.submodules.fir = fir = FirDecimator.from_design(system.fir)
        wiring.connect(m, wiring.flipped(self.i), cic.i)

        # Made-up bits would break the noise shaping and leave a spike. So the CIC outputs that they reach
        # are thrown away, and the last good one is repeated.
        spoilt = Signal(range(system.held_outputs + 1))
        m.d.sync += [fir.i.valid.eq(cic.o.valid), fir.i.payload.mark.eq(spoilt != 0)]
        with m.If(self.filled):
            m.d.sync += spoilt.eq(system.held_outputs)
        with m.Elif(cic.o.valid & (spoilt != 0)):
            m.d.sync += spoilt.eq(spoilt - 1)
        with m.If(cic.o.valid & (spoilt == 0)):
            m.d.sync += fir.i.payload.data.eq(cic.o.payload[1:])

        result = fir.o.payload
        flags = {"filled": result.marked, "starting": result.starting, "saturated": result.saturated}
        if system.dc_notch is None:
            m.d.comb += [self.o.valid.eq(fir.o.valid), fir.o.ready.eq(1), out.data.eq(result.data)]
            m.d.comb += [out[name].eq(flag) for name, flag in flags.items()]
            return m

        m.submodules.dc_notch = dc_notch = DcNotch.from_design(system.dc_notch)
        m.d.comb += [dc_notch.i.valid.eq(fir.o.valid), fir.o.ready.eq(dc_notch.i.ready)]
        m.d.comb += [dc_notch.i.payload.eq(result.data), dc_notch.o.ready.eq(1)]
        kept = {name: Signal(name=name) for name in ("filled", "saturated")}
        with m.If(dc_notch.i.ready):
            m.d.sync += [flag.eq(flags[name]) for name, flag in kept.items()]
        m.d.comb += [
            self.o.valid.eq(dc_notch.o.valid),
            out.data.eq(dc_notch.o.payload.data),
            out.filled.eq(kept["filled"]),
            out.starting.eq(dc_notch.o.payload.starting),
            out.saturated.eq(kept["saturated"] | dc_notch.o.payload.saturated),
        ]
        return m
