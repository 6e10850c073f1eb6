"""The FLAC encoder's memory: one block of samples fills while the one before it is encoded."""

from typing import Any

from amaranth import Cat, Module, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.flac import FlacFormat


def sample_stream(width: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"data": signed(width), "last": 1}))


class Blocks(wiring.Component):
    """`complete` says that a block waits, and `take` makes it the one that is read.

    A block that ends a stream is `short`, and its last sample is at `last_position`. The input then waits
    for `done`. `sample` is that of the `channel` and `position` of the clock before.
    """

    def __init__(self, format: FlacFormat) -> None:
        self._format = format
        super().__init__(
            {
                "i": In(sample_stream(format.width)),
                "complete": Out(1),
                "take": In(1),
                "done": In(1),
                "short": Out(1),
                "last_position": Out(range(format.block)),
                "channel": In(1),
                "position": In(range(format.block)),
                "sample": Out(signed(format.width)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        format = self._format
        size = format.block * format.channels
        channel_bits = format.channels - 1
        # The two halves are never read and written together, so synthesis need add no bypass.
        m.submodules.samples = samples = memory.Memory(
            shape=signed(format.width), depth=2 * size, init=[], attrs={"no_rw_check": 1}
        )
        write = samples.write_port()
        read = samples.read_port()
        filling_half = Signal()
        written = Signal(range(size))
        ends_stream = Signal()
        is_last = self.i.p.last & written[:channel_bits].all()
        m.d.comb += [
            self.i.ready.eq(~self.complete),
            write.addr.eq(Cat(written, filling_half)),
            write.data.eq(self.i.p.data),
            write.en.eq(self.i.valid & self.i.ready),
            read.addr.eq(Cat(self.channel[:channel_bits], self.position, ~filling_half)),
            self.sample.eq(read.data),
            self.last_position.eq(written[channel_bits:]),
        ]
        with m.If(write.en):
            m.d.sync += ends_stream.eq(is_last)
            with m.If(is_last | written.all()):
                m.d.sync += self.complete.eq(1)
            with m.Else():
                m.d.sync += written.eq(written + 1)
        with m.If(self.take):
            m.d.sync += [filling_half.eq(~filling_half), self.short.eq(ends_stream)]
        with m.If((self.take & ~ends_stream) | (self.done & self.short)):
            m.d.sync += [self.complete.eq(0), written.eq(0)]
        return m
