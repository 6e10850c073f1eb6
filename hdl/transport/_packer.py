"""Records in, packet bytes out, with every loss counted."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.transport.packet import TRAILER_BYTES, StreamFormat
from ._fifo import PacketByte


class Packer(wiring.Component):
    """Groups unbroken runs of records into packets, one byte per clock.

    Neither side can stall. A record that comes while the last is still held, or while `room` is low,
    is dropped and counted. `room` must promise space for a record and two trailers. With `flush_clocks`,
    a packet also ends when that many clocks pass in which the ticks have ended none.
    """

    def __init__(self, format: StreamFormat, flush_clocks: int | None = None) -> None:
        self._format = format
        self._flush_clocks = flush_clocks
        super().__init__(
            {
                "i": In(stream.Signature(8 * format.record_bytes, always_ready=True)),
                "tick": In(1),
                "flagged": In(1),
                "status": In(8),
                "room": In(1),
                "o": Out(stream.Signature(PacketByte, always_ready=True)),
            }
        )
        # The state that the proof's invariants speak of.
        self.overflowed = Signal(16)
        self.held = Signal(8 * format.record_bytes, reset_less=True)
        self.holding = Signal()
        self.broken = Signal()  # something has gone missing since the last record was taken
        self.starts_run = Signal()  # ... or before the record that is held
        self.count = Signal(range(format.max_records + 1))
        self.index = Signal(range(max(format.record_bytes, TRAILER_BYTES)))
        self.in_record = Signal()
        self.in_trailer = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        format = self._format
        time = Signal(32)
        flagged = Signal(16)
        sequence = Signal(16)
        broken = self.broken
        starts_run = self.starts_run
        flush = Signal()
        # The trailer's changing fields, frozen at the last record and then shifted out.
        stamp = Signal(32, reset_less=True)
        first_stamp = Signal(16, reset_less=True) if format.period > 1 else Cat()
        counters = Signal(40, reset_less=True)
        freeze = [stamp.eq(time), counters.eq(Cat(flagged, self.overflowed, self.status))]

        m.d.comb += self.o.valid.eq(self.in_record | self.in_trailer)
        with m.If(self.o.valid):
            m.d.sync += self.index.eq(self.index + 1)

        with m.If(self.in_record):
            m.d.comb += self.o.payload.data.eq(self.held[:8])
            m.d.sync += self.held.eq(self.held >> 8)
            with m.If(self.index == format.record_bytes - 1):
                m.d.sync += [self.in_record.eq(0), self.holding.eq(0), self.index.eq(0)]
        with m.Elif(self.in_trailer):
            frozen = Cat(stamp, counters, first_stamp)
            m.d.comb += self.o.payload.data.eq(self._trailer_byte(m, frozen, sequence))
            m.d.sync += frozen.eq(frozen >> 8)
            with m.If(self.index == TRAILER_BYTES - 1):
                m.d.comb += self.o.payload.last.eq(1)
                m.d.sync += [
                    self.in_trailer.eq(0),
                    self.index.eq(0),
                    self.count.eq(0),
                    sequence.eq(sequence + 1),
                ]
        with m.Else():
            m.d.sync += flush.eq(0)
            run_ended = Mux(self.holding, starts_run, broken)
            with m.If((self.count != 0) & (run_ended | flush | (self.count == format.max_records))):
                m.d.sync += self.in_trailer.eq(1)
            with m.Elif(self.holding):
                m.d.sync += [*freeze, self.in_record.eq(1), self.count.eq(self.count + 1)]
                with m.If(self.count == 0):
                    m.d.sync += first_stamp.eq(time)
            with m.Elif(flush & self.room):
                m.d.sync += [*freeze, first_stamp.eq(time), self.in_trailer.eq(1)]

        with m.If(self.tick):
            m.d.sync += time.eq(time + 1)
        flush_due = self.tick & time[: format.flush_ticks.bit_length() - 1].all()
        if self._flush_clocks:
            since_flush = Signal(range(self._flush_clocks))
            flush_due = flush_due | (since_flush == self._flush_clocks - 1)
            m.d.sync += since_flush.eq(Mux(flush_due, 0, since_flush + 1))
        with m.If(flush_due):
            m.d.sync += flush.eq(1)

        if format.late_ticks:
            silence = Signal(range(format.late_ticks))
            with m.If(self.i.valid):
                m.d.sync += silence.eq(0)
            with m.Elif(self.tick):
                m.d.sync += silence.eq(silence + 1)
                with m.If(silence == format.late_ticks - 1):
                    m.d.sync += broken.eq(1)

        with m.If(self.i.valid & ~self.holding & self.room):
            m.d.sync += [
                self.held.eq(self.i.payload),
                self.holding.eq(1),
                starts_run.eq(broken),
                broken.eq(0),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += [self.overflowed.eq(self.overflowed + 1), broken.eq(1)]
        with m.If(self.flagged):
            m.d.sync += [flagged.eq(flagged + 1), broken.eq(1)]
        return m

    def _trailer_byte(self, m: Module, frozen: Value, sequence: Signal) -> Signal:
        """The frozen fields as they shift past, then those that stand still."""
        byte = Signal(8)
        still = [self.count, sequence[:8], sequence[8:], *self._format.to_bytes()]
        with m.Switch(self.index):
            for index, value in enumerate(still, TRAILER_BYTES - len(still)):
                with m.Case(index):
                    m.d.comb += byte.eq(value)
            with m.Default():
                m.d.comb += byte.eq(frozen[:8])
        return byte
