"""Short records for a log, each with a CRC."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.beat_records import BEAT, EPOCH, LONE_BEAT, NUMBER_BITS
from ..detector.beat_combiner import EVENT
from .bit_writer import BYTES, BitWriter


class RecordWriter(wiring.Component):
    """Sends a word, high byte first, and then FLAC's CRC of 8 or 16 bits. It takes the word at the end."""

    def __init__(self, *, width: int, crc_bits: int) -> None:
        self._crc_bits = crc_bits
        super().__init__({"i": In(stream.Signature(width)), "o": Out(BYTES)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.writer = writer = BitWriter()
        wiring.connect(m, writer.o, wiring.flipped(self.o))
        crc_bit = writer.header_crc_bit if self._crc_bits == 8 else writer.frame_crc_bit
        record = Cat(crc_bit.replicate(self._crc_bits), self.i.payload)
        count = Signal(range(len(record)), init=len(record) - 1)
        m.d.comb += [
            writer.idle.eq(~self.i.valid),
            writer.write.eq(self.i.valid),
            writer.bit.eq(record.bit_select(count, 1)),
            writer.last.eq(count == 0),
            self.i.ready.eq(writer.free & writer.last),
        ]
        with m.If(self.i.valid & writer.free):
            m.d.sync += count.eq(Mux(writer.last, count.init, count - 1))
        return m


class BeatRecords(wiring.Component):
    """Turns a detector's events into records. `epoch` is high for one clock as each epoch ends."""

    i: In(stream.Signature(EVENT))
    epoch: In(1)
    o: Out(BYTES)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.writer = writer = RecordWriter(width=NUMBER_BITS + 2, crc_bits=8)
        wiring.connect(m, writer.o, wiring.flipped(self.o))
        event = self.i.payload
        epochs = Signal(NUMBER_BITS)
        begun = Signal()
        # An epoch that has ended is counted between records, so that no record changes while it is sent.
        ended = Signal()
        unlogged = Signal(init=1)
        is_epoch = Signal()
        has_interval = event.interval.any()
        is_wanted = ~event.t_wave & (begun | has_interval)
        beat = Cat(event.time[:NUMBER_BITS], Mux(has_interval, BEAT, LONE_BEAT))
        m.d.comb += [
            writer.i.payload.eq(Mux(is_epoch, Cat(epochs, Const(EPOCH, 2)), beat)),
            self.i.ready.eq(~is_wanted | (writer.i.ready & ~is_epoch)),
        ]
        with m.If(writer.i.valid):
            m.d.sync += writer.i.valid.eq(~writer.i.ready)
        with m.Elif(ended):
            m.d.sync += [epochs.eq(epochs + 1), ended.eq(0), unlogged.eq(1)]
        with m.Elif((self.i.valid & is_wanted) | (begun & unlogged)):
            m.d.sync += [writer.i.valid.eq(1), is_epoch.eq(unlogged), unlogged.eq(0), begun.eq(1)]
        with m.If(self.epoch):
            m.d.sync += ended.eq(1)
        return m
