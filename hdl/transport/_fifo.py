"""The byte FIFO between the packer and the serial line."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

#: A packet's byte; `last` marks the end of the trailer.
PacketByte = data.StructLayout({"data": 8, "last": 1})


class Fifo(wiring.Component):
    """A ring in block RAM, of a power-of-two `depth`, that holds up to `depth - 1` bytes.

    It cannot refuse a byte: the writer watches `level`. A byte is offered two clocks after it is written.
    """

    def __init__(self, *, depth: int) -> None:
        # No place is read as it is written, so synthesis need add no bypass.
        self.ring = memory.Memory(shape=PacketByte, depth=depth, init=[], attrs={"no_rw_check": 1})
        self.head = Signal(range(depth))
        self.tail = Signal(range(depth))
        super().__init__(
            {
                "i": In(stream.Signature(PacketByte, always_ready=True)),
                "o": Out(stream.Signature(PacketByte)),
                "level": Out(range(depth)),
            }
        )
        self._write = self.ring.write_port()
        self._read = self.ring.read_port()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.ring = self.ring
        m.d.comb += [
            self.level.eq(self.head - self.tail),
            self._write.addr.eq(self.head),
            self._write.data.eq(self.i.payload),
            self._write.en.eq(self.i.valid),
            self._read.addr.eq(self.tail),
            self._read.en.eq((self.level != 0) & (self.o.ready | ~self.o.valid)),
            self.o.payload.eq(self._read.data),
        ]
        with m.If(self.i.valid):
            m.d.sync += self.head.eq(self.head + 1)
        with m.If(self._read.en):
            m.d.sync += [self.tail.eq(self.tail + 1), self.o.valid.eq(1)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m
