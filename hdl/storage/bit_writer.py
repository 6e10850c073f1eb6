"""The FLAC encoder's output: bits to bytes, with the two CRCs."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.flac import FRAME_POLYNOMIAL, HEADER_POLYNOMIAL

#: Bytes, with a mark on the last one of each frame or record.
BYTES = stream.Signature(data.StructLayout({"data": 8, "last": 1}))


def crc_step(crc: Value, bit: Value, polynomial: int) -> Value:
    """A CRC after one more bit. Feeding it its own top bit shifts it out, and leaves it at 0."""
    return Cat(Const(0, 1), crc[:-1]) ^ Mux(crc[-1] ^ bit, polynomial, 0)


class BitWriter(wiring.Component):
    """Takes `bit` while `write` and `free` are high. The byte that ends with `last` high is so marked."""

    bit: In(1)
    write: In(1)
    last: In(1)
    free: Out(1)
    #: High between frames, to start the header's CRC afresh.
    idle: In(1)
    #: Whether the bits so far fill whole bytes.
    aligned: Out(1)
    #: The top bit of each CRC.
    header_crc_bit: Out(1)
    frame_crc_bit: Out(1)
    o: Out(BYTES)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bits = Signal(3)
        header_crc = Signal(8, reset_less=True)
        frame_crc = Signal(16)
        m.d.comb += [
            self.free.eq(~self.o.valid),
            self.aligned.eq(bits == 0),
            self.header_crc_bit.eq(header_crc[-1]),
            self.frame_crc_bit.eq(frame_crc[-1]),
        ]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.write & self.free):
            m.d.sync += [
                bits.eq(bits + 1),
                self.o.valid.eq(bits == 7),
                self.o.p.data.eq(Cat(self.bit, self.o.p.data)),
                self.o.p.last.eq(self.last),
                header_crc.eq(crc_step(header_crc, self.bit, HEADER_POLYNOMIAL)),
                frame_crc.eq(crc_step(frame_crc, self.bit, FRAME_POLYNOMIAL)),
            ]
        with m.If(self.idle):
            m.d.sync += header_crc.eq(0)
        return m
