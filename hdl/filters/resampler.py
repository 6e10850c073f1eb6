"""A polyphase filter that lowers the sample rate by a fraction."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import memory, wiring

from ...model.filters.resampler import COEFFICIENT_BITS, ResamplerDesign
from ..arithmetic import saturated
from ._samples import sample_ports


class Resampler(wiring.Component):
    """`up` outputs for every `down` inputs of each interleaved channel, at one product a clock.

    Samples are taken while it works; `i.ready` falls only when the next output is due before the
    last one has been taken.
    """

    def __init__(self, design: ResamplerDesign) -> None:
        self.design = design
        super().__init__(sample_ports(design.width))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        channels = self.design.channels
        table = self.design.coefficients.tolist()
        up = design.up
        down = design.down
        head = Signal(range((len(table) + down) // up + 2))
        wrapped = Signal()
        stored = Signal(range(channels))
        channel = Signal(range(channels))
        m.submodules.history = history = memory.Memory(
            shape=signed(design.width), depth=1 << len(head) + len(channel), init=[]
        )
        m.submodules.coefficients = rom = memory.Memory(
            shape=signed(COEFFICIENT_BITS), depth=len(table), init=table
        )
        write = history.write_port()
        read = history.read_port()
        fetch = rom.read_port()

        # How far the next output lies beyond the next input, in steps of the common rate.
        ahead = Signal(range(down))
        busy = Signal()
        begin = Signal()
        newest = Signal.like(head)
        phase = Signal(range(up))
        due = ahead < up
        m.d.comb += [self.i.ready.eq(~(busy & due)), write.en.eq(self.i.valid & self.i.ready)]
        m.d.comb += [write.addr.eq(Cat(stored, head)), write.data.eq(self.i.payload)]
        m.d.sync += begin.eq(0)
        with m.If(write.en):
            m.d.sync += stored.eq(stored + 1)
            with m.If(stored == channels - 1):
                m.d.sync += [stored.eq(0), head.eq(head + 1), ahead.eq(ahead + Mux(due, down - up, -up))]
                with m.If(head.all()):
                    m.d.sync += wrapped.eq(1)
                with m.If(due):
                    m.d.sync += [busy.eq(1), begin.eq(1), newest.eq(head), phase.eq(ahead)]

        # Stage 0: walk back through the history, and forwards through the coefficients.
        place = Signal(len(head) + 1)
        tap = Signal(range(len(table)))
        reading = Signal()
        m.d.comb += [read.addr.eq(Cat(channel, place[:-1])), fetch.addr.eq(tap)]
        with m.If(begin):
            m.d.sync += [place.eq(newest), tap.eq(phase), reading.eq(1)]
        with m.Elif(tap >= len(table) - up):
            m.d.sync += reading.eq(0)
        with m.Elif(reading):
            m.d.sync += [place.eq(place - 1), tap.eq(tap + up)]

        # Stages 1 and 2: multiply and add. What lies before reset counts as zero.
        present = Signal()
        under_way = Signal(2)
        product = Signal(signed(design.width + COEFFICIENT_BITS))
        total = Signal(signed(design.width + design.shift + 2), init=1 << design.shift - 1)
        m.d.sync += [
            present.eq(reading & (wrapped | ~place[-1])),
            under_way.eq(Cat(reading, under_way)),
            product.eq(read.data * Mux(present, fetch.data, 0)),
            total.eq(total + product),
        ]
        m.d.comb += self.o.payload.eq(saturated(total.shift_right(design.shift), design.width))
        with m.If(under_way == 0b10):
            m.d.sync += self.o.valid.eq(1)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), total.eq(total.init)]
            with m.If(channel == channels - 1):
                m.d.sync += [channel.eq(0), busy.eq(0)]
            with m.Else():
                m.d.sync += [channel.eq(channel + 1), begin.eq(1)]
        return m
