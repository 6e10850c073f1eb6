"""Joining a stream that cannot stall to one that can."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..support.parameters import check_int

__all__ = ["DroppingAdapter"]


class DroppingAdapter(wiring.Component):
    """Passes a stream that cannot stall to a sink that can, and counts what it has to drop.

    A converter or a decimator gives each sample for one clock, so its stream is `always_ready`, and
    `wiring.connect` refuses to join it to a sink that may stall. This holds one item for such a sink. An item
    that comes while the last one is still waiting is dropped. For longer stalls, follow it with a FIFO.

    Args:
        shape: The shape of the payload, such as `source.payload.shape()`.
        count_width: The bits of `dropped`.

    Attributes:
        i: The stream that cannot stall.
        o: The same items, one clock later or more. It can pass one on every clock.
        dropped: The number of items dropped since reset. It stays at its highest value, and never wraps to 0.

    Raises:
        ParameterError: `count_width` is out of range.

    Example:
        >>> from amaranth import Module
        >>> from amaranth.lib import fifo, wiring
        >>> from heartwire.hdl.filters.cic import CicDecimator
        >>> from heartwire.hdl.streams import DroppingAdapter
        >>> m = Module()
        >>> m.submodules.cic = cic = CicDecimator()
        >>> m.submodules.adapter = adapter = DroppingAdapter(cic.o.payload.shape())
        >>> m.submodules.queue = queue = fifo.SyncFIFO(width=len(cic.o.payload), depth=16)
        >>> wiring.connect(m, cic.o, adapter.i)
        >>> wiring.connect(m, adapter.o, queue.w_stream)
    """

    def __init__(self, shape: Any, *, count_width: int = 16) -> None:
        check_int("count_width", count_width, 1, 64)
        super().__init__(
            {
                "i": In(stream.Signature(shape, always_ready=True)),
                "o": Out(stream.Signature(shape)),
                "dropped": Out(count_width),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
        with m.Elif(self.i.valid & ~self.dropped.all()):
            m.d.sync += self.dropped.eq(self.dropped + 1)
        return m
