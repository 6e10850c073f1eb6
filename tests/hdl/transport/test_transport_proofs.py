"""Unbounded proofs that the FIFO and the packer lose nothing uncounted."""

import pytest
from _formal import cover, prove, refute
from amaranth import Module, Mux, Signal
from amaranth.hdl import Assert, Assume, Cover
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from heartwire.hdl.transport._fifo import Fifo
from heartwire.hdl.transport._packer import Packer
from heartwire.model.transport.packet import TRAILER_BYTES, StreamFormat, reserve_bytes

COUNT_FIELD = 11


class FifoHarness(wiring.Component):
    """Follows any one byte that the solver picks: it comes out unchanged, after exactly those before it."""

    write: In(1)
    byte: In(9)
    take: In(1)
    pick: In(1)

    def __init__(self, *, limit=7):
        self.limit = limit
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.dut = dut = Fifo(depth=8)
        taken = self.take & dut.o.valid
        inside = Signal(4)
        ahead = Signal(4)
        following = Signal()
        value = Signal(9)
        m.d.comb += [dut.i.valid.eq(self.write), dut.i.payload.eq(self.byte), dut.o.ready.eq(self.take)]
        m.d.comb += Assume(~self.write | (dut.level < self.limit))
        m.d.sync += inside.eq(inside + self.write - taken)
        m.d.comb += Assert(inside == dut.level + dut.o.valid)
        with m.If(~following & self.write & self.pick):
            m.d.sync += [following.eq(1), value.eq(self.byte), ahead.eq(inside - taken)]
        with m.If(following):
            m.d.comb += Assert(ahead < inside)
            with m.If(dut.o.valid & (ahead == 0)):
                m.d.comb += [Assert(dut.o.payload.as_value() == value), Cover(taken & (inside == 8))]
            with m.Else():
                port = dut.ring.read_port(domain="comb")
                m.d.comb += [
                    port.addr.eq(dut.tail + ahead - dut.o.valid),
                    Assert(port.data.as_value() == value),
                ]
            with m.If(taken):
                m.d.sync += [ahead.eq(ahead - 1), following.eq(ahead != 0)]
        return m


class PackerHarness(wiring.Component):
    """For any inputs and any drain of the FIFO:

    - every record offered is written out whole and unchanged, or is counted as an overflow;
    - each trailer gives the number of records before it, and none was dropped between them;
    - the FIFO never overfills.
    """

    valid: In(1)
    record: In(16)
    tick: In(1)
    flagged: In(1)
    drain: In(1)

    def __init__(self, *, packer=Packer):
        self.packer = packer
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        format = StreamFormat(record_bytes=2, tick_hz=40, period=4)
        depth = 64
        m.submodules.dut = dut = self.packer(format)
        level = Signal(8)
        m.d.sync += level.eq(level + dut.o.valid - (self.drain & (level != 0)))
        m.d.comb += [
            dut.i.valid.eq(self.valid),
            dut.i.payload.eq(self.record),
            dut.tick.eq(self.tick),
            dut.flagged.eq(self.flagged),
            dut.room.eq(level < depth - reserve_bytes(format)),
        ]

        # The books: `owed` is records offered, less those written or counted.
        counted = Signal(16)
        owed = Signal(2)
        expected = Signal(16)
        in_packet = Signal(8)
        offered = Signal()
        last_offer = Signal(16)
        dropped_before_held = Signal()
        dropped_since = Signal()
        dropped = dut.overflowed != counted
        taken = offered & ~dropped
        finished = dut.in_record & (dut.index == 1)
        m.d.sync += [counted.eq(dut.overflowed), offered.eq(self.valid), last_offer.eq(self.record)]
        m.d.sync += owed.eq(owed + taken - finished)
        m.d.comb += Assert(~dropped | (offered & (dut.overflowed == (counted + 1)[:16])))
        m.d.comb += Assert(owed + taken == dut.holding)
        with m.If(taken):
            m.d.sync += [expected.eq(last_offer), dropped_before_held.eq(dropped_since), dropped_since.eq(0)]
        with m.If(dropped):
            m.d.sync += dropped_since.eq(1)
        with m.If(dut.in_record):
            m.d.comb += Assert(dut.o.payload.data == expected.word_select(dut.index[0], 8))
            m.d.comb += Assert(~dropped_before_held | (in_packet == 0))
        with m.If(finished):
            m.d.sync += in_packet.eq(in_packet + 1)
        with m.If(dut.in_trailer & (dut.index == COUNT_FIELD)):
            m.d.comb += Assert(dut.o.payload.data == in_packet)
        with m.If(dut.o.payload.last):
            m.d.sync += in_packet.eq(0)
        m.d.comb += [
            Assert(level < depth),
            Cover(dut.o.payload.last & (in_packet == 2) & (dut.overflowed != 0)),
        ]

        # Invariants that carry the induction.
        trailer_left = Mux(dut.in_trailer, TRAILER_BYTES - dut.index, Mux(dut.count != 0, TRAILER_BYTES, 0))
        to_write = trailer_left + Mux(dut.in_record, 2 - dut.index, Mux(dut.holding, 2 + TRAILER_BYTES, 0))
        m.d.comb += [
            Assert(level + to_write < depth),
            Assert(~(dut.in_record & dut.in_trailer)),
            Assert(~dut.in_record | (dut.holding & ~taken)),
            Assert(dut.index < Mux(dut.in_record, 2, Mux(dut.in_trailer, TRAILER_BYTES, 1))),
            Assert(dut.count == in_packet + dut.in_record),
            Assert(dut.count <= format.max_records),
            Assert(~(dropped_since & ~taken | dropped) | dut.broken),
        ]
        with m.If(dut.holding & ~dut.in_record):
            m.d.comb += Assert(dut.held == Mux(taken, last_offer, expected))
            m.d.comb += Assert(~Mux(taken, dropped_since, dropped_before_held) | dut.starts_run)
        with m.If(dut.in_record & (dut.index == 0)):
            m.d.comb += Assert(dut.held == expected)
        return m


class SilentPacker(Packer):
    """The planted fault: a record that comes during a trailer may be dropped without being counted."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        with m.If(self.in_trailer):
            m.d.sync += self.overflowed.eq(self.overflowed)
        return m


def test_the_fifo_keeps_every_byte_in_order():
    prove(FifoHarness(), 2)
    cover(FifoHarness(), 12)


def test_the_packer_writes_or_counts_every_record():
    prove(PackerHarness(), 2)
    cover(PackerHarness(), 42)


@pytest.mark.parametrize(
    "faulty",
    [lambda: FifoHarness(limit=8), lambda: PackerHarness(packer=SilentPacker)],
    ids=["fifo", "packer"],
)
def test_a_planted_fault_breaks_the_proof(faulty):
    refute(faulty(), 12)
