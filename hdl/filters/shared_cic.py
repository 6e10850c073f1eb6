"""Many CIC decimators on one set of adders, with their state in block RAM."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.filters.cic import CicDesign


class SharedCic(wiring.Component):
    """Two channels for each of `pairs`, with the same results as a `cic_decimator` each.

    `i` brings a bit of every channel, holds it, and may come every `pairs + 2` clocks. The integrators
    take a pair a clock. The combs take a subtraction every other clock, and must have finished with all
    channels before the next block ends.
    """

    def __init__(self, design: CicDesign, *, pairs: int) -> None:
        self._design = design
        self._pairs = pairs
        super().__init__(
            {
                "i": In(stream.Signature(2 * pairs, always_ready=True)),
                "o": Out(stream.Signature(signed(design.width))),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pair_of_sums = data.ArrayLayout(self._design.width, 2)
        m.submodules.sums = sums = _ram(pair_of_sums, self._pairs)
        self._comb(m, sums.read_port(), block_done=self._integrate(m, sums.write_port()))
        return m

    def _integrate(self, m: Module, sums: Any) -> Signal:
        """Step every channel's integrators; the last round of a block leaves its results in `sums`."""
        order = self._design.order
        width = self._design.width
        ratio = self._design.ratio
        m.submodules.integrators = ram = _ram(
            data.ArrayLayout(data.ArrayLayout(width, order), 2), self._pairs
        )
        old = ram.read_port()
        new = ram.write_port()
        pair = Signal(range(self._pairs))
        running = Signal()
        first_round = Signal(init=1)  # reset does not clear the RAM
        bits = Signal(range(ratio))
        block_done = Signal()

        m.d.comb += [old.addr.eq(Mux(running, pair + 1, 0)), new.addr.eq(pair), new.en.eq(running)]
        m.d.comb += [sums.addr.eq(pair), sums.en.eq(running & (bits == ratio - 1))]
        for side in range(2):
            addend = Mux(self.i.payload.word_select(pair, 2)[side], 1, -1)
            for stage in range(order):
                total = Signal(width, name=f"total{side}_{stage}")
                m.d.comb += total.eq(Mux(first_round, 0, old.data[side][stage]) + addend)
                m.d.comb += new.data[side][stage].eq(total)
                addend = total
            m.d.comb += sums.data[side].eq(addend)

        with m.If(self.i.valid):
            m.d.sync += running.eq(1)
        with m.If(running):
            m.d.sync += pair.eq(pair + 1)
            with m.If(pair == self._pairs - 1):
                m.d.comb += block_done.eq(bits == ratio - 1)
                m.d.sync += [
                    pair.eq(0),
                    running.eq(0),
                    first_round.eq(0),
                    bits.eq(Mux(block_done, 0, bits + 1)),
                ]
        return block_done

    def _comb(self, m: Module, sums: Any, *, block_done: Signal) -> None:
        order = self._design.order
        width = self._design.width
        channel = Signal(range(2 * self._pairs))
        stage = Signal(range(order))
        first_block = Signal(init=1)
        m.submodules.combs = ram = _ram(width, 2 ** len(Cat(stage, channel)))
        old = ram.read_port()
        new = ram.write_port()
        value = Mux(stage == 0, sums.data[channel[0]], self.o.payload)

        m.d.comb += [sums.addr.eq(channel[1:]), new.data.eq(value)]
        m.d.comb += [old.addr.eq(Cat(stage, channel)), new.addr.eq(Cat(stage, channel))]
        with m.FSM():
            with m.State("waiting"):
                with m.If(block_done):
                    m.next = "fetching"
            with m.State("fetching"):
                m.next = "subtracting"
            with m.State("subtracting"):
                m.d.comb += new.en.eq(1)
                m.d.sync += [self.o.payload.eq(value - Mux(first_block, 0, old.data)), stage.eq(stage + 1)]
                m.next = "fetching"
                with m.If(stage == order - 1):
                    m.d.sync += stage.eq(0)
                    m.next = "offering"
            with m.State("offering"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += channel.eq(channel + 1)
                    m.next = "fetching"
                    with m.If(channel == 2 * self._pairs - 1):
                        m.d.sync += [channel.eq(0), first_block.eq(0)]
                        m.next = "waiting"


def _ram(shape: Any, depth: int) -> memory.Memory:
    """What is read from a place as it is written is never used, so synthesis need add no bypass."""
    return memory.Memory(shape=shape, depth=depth, init=[], attrs={"no_rw_check": 1, "ram_style": "block"})
