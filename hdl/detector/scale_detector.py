"""A detector after the published one, shared in turn by the five scales."""

from typing import Any

from amaranth import Array, Module, Mux, Signal
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from ...model.detector.scale_detector import (
    DECAY_EVERY,
    FLOOR,
    LARGEST_THRESHOLD,
    PATIENCE,
    PEAK_SHIFT,
    STRETCH,
)
from ...support.parameters import check_choice, check_int
from ..core import Core
from .wavelet_bank import COEFFICIENT

__all__ = ["ScaleDetector"]

#: A coefficient, and whether its scale's detector fired on it.
PULSED = data.StructLayout({**COEFFICIENT.members, "pulse": 1})
_SIZE = range(LARGEST_THRESHOLD + 1)
_STATE = data.StructLayout(
    {"peak": _SIZE, "stretch": range(max(STRETCH) + 1), "negative": 1, "waited": range(PATIENCE + 1)}
)


class ScaleDetector(Core):
    """Fires when a wavelet scale crosses one threshold and, soon after, the threshold of the opposite sign.

    So a wave of either polarity fires it, and a step does not. The five scales of `wavelet_bank` share it in
    turn.

    Args:
        floor: A coefficient up to this magnitude never counts as a crossing.
        positive_first: 1 fires only on a positive crossing followed by a negative one, as in the published
            design. 0 takes either order.

    Ports:
        i_valid, i_ready, i_data, i_scale: Signed coefficients as `wavelet_bank` gives them: scales 0 to 4 in
            turn.
        threshold: The threshold of the scale on `i_scale`, for both signs. 0 lets it adapt to the signal.
        o_valid, o_ready, o_data, o_scale: The same coefficients.
        o_pulse: High with the coefficient that makes the second crossing.

    Timing:
        A coefficient comes out two clocks after `i_valid` rises. The input waits while the output does.
    """

    core_name = "scale_detector"

    i: In(stream.Signature(COEFFICIENT))
    threshold: In(_SIZE)
    o: Out(stream.Signature(PULSED))

    def __init__(self, *, floor: int = FLOOR, positive_first: bool = False) -> None:
        check_int("floor", floor, 0, LARGEST_THRESHOLD)
        check_choice("positive_first", positive_first, (False, True))
        self.floor = floor
        self.positive_first = positive_first
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.states = states = memory.Memory(
            shape=_STATE, depth=8, init=[], attrs={"ram_style": "block", "no_rw_check": 1}
        )
        write = states.write_port()
        read = states.read_port()
        value = self.i.p.data
        scale = self.i.p.scale

        # Reset leaves the RAM as it was, so the first round reads it as zero.
        fetched = Signal()
        started = Signal()
        count = Signal(range(DECAY_EVERY))
        old = Signal(_STATE)
        new = write.data
        size = Signal(_SIZE)
        limit = Signal(_SIZE)
        crossing = Signal()
        negative = value[-1]
        adapted = Array(old.peak >> shift for shift in PEAK_SHIFT)[scale]
        m.d.comb += [
            self.i.ready.eq(fetched & (~self.o.valid | self.o.ready)),
            read.addr.eq(scale),
            read.en.eq(~fetched),
            write.addr.eq(scale),
            write.en.eq(self.i.ready),
            old.eq(Mux(started, read.data.as_value(), 0)),
            size.eq(value ^ negative.replicate(len(value))),
            limit.eq(Mux(self.threshold.any(), self.threshold, adapted)),
            crossing.eq((size > limit) & (size > self.floor)),
            new.eq(old),
        ]

        waited = Mux(crossing, 0, old.waited)
        m.d.comb += new.waited.eq(waited)
        with m.If(crossing):
            m.d.comb += [new.stretch.eq(Array(STRETCH)[scale]), new.negative.eq(negative)]
        with m.Elif(old.stretch.any()):
            m.d.comb += new.stretch.eq(old.stretch - 1)
        with m.If(size > old.peak):
            m.d.comb += new.peak.eq(size)
        with m.Elif((count == DECAY_EVERY - 1) & (waited == PATIENCE)):
            m.d.comb += new.peak.eq(old.peak >> 1)
        with m.Elif(count == DECAY_EVERY - 1):
            m.d.comb += new.peak.eq(old.peak + ~(old.peak >> 4) + (old.peak[:4] == 0))
            m.d.comb += new.waited.eq(waited + 1)

        turned = negative & ~old.negative if self.positive_first else negative != old.negative
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.i.ready):
            m.d.sync += [
                fetched.eq(0),
                self.o.valid.eq(1),
                self.o.p.data.eq(value),
                self.o.p.scale.eq(scale),
                self.o.p.pulse.eq(crossing & old.stretch.any() & turned),
            ]
            with m.If(scale == len(STRETCH) - 1):
                m.d.sync += [started.eq(1), count.eq(count + 1)]
        with m.Elif(self.i.valid):
            m.d.sync += fetched.eq(1)
        return m
