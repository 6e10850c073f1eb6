"""The `corsa` filters' linear-phase high-pass."""

from typing import Any

import numpy as np
from amaranth import Array, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring

from ...model.filters.linear_highpass import HighpassDesign
from ..arithmetic import rounded, saturated
from ._samples import sample_ports


class LinearHighpass(wiring.Component):
    """The delayed input less its local average, for interleaved channels, with no multiplier.

    The average's second difference has only six taps, and two integrators undo the differencing
    exactly. A result comes 9 clocks after its sample; `i.ready` is low until it has been taken.
    """

    def __init__(self, design: HighpassDesign) -> None:
        self.design = design
        super().__init__(sample_ports(design.width))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design = self.design
        channels = self.design.channels
        centre = design.delay + 1
        taps = [(weight, centre + side * half) for weight, half in design.triangles for side in (-1, 1)]
        depth = (2 * centre + 1) * channels
        m.submodules.line = line = memory.Memory(shape=signed(design.width), depth=depth, init=[])
        write = line.write_port()
        read = line.read_port()
        head = Signal(range(depth))
        wrapped = Signal()
        step = Signal(range(len(taps) + 4))  # 0 waits, 1 to 7 read, and the sums follow a clock behind

        m.d.comb += self.i.ready.eq(step == 0)
        m.d.comb += [
            write.en.eq(self.i.valid & self.i.ready),
            write.addr.eq(head),
            write.data.eq(self.i.payload),
        ]
        place = Signal(signed(len(head) + 1))
        delays = [0, *(delay for _, delay in taps), design.delay]
        m.d.comb += place.eq(head - Array(delay * channels for delay in delays)[step[:3]])
        m.d.comb += read.addr.eq(Mux(place < 0, place + depth, place))
        absent = Signal()
        sample = Signal(signed(design.width))
        m.d.sync += absent.eq((place < 0) & ~wrapped)  # from before reset
        m.d.comb += sample.eq(Mux(absent, 0, read.data))

        # The channels' integrators go round a ring, so the ones that are needed are always first.
        slope_width = design.width + _growth_bits(np.diff(np.r_[0, design.window, 0]))
        sum_width = design.width + _growth_bits(design.window)
        slopes = [Signal(signed(slope_width), name=f"slope{n}") for n in range(channels)]
        sums = [Signal(signed(sum_width), name=f"sum{n}") for n in range(channels)]
        term = Signal(signed(design.width + 3))
        for n, (weight, _) in enumerate(taps[::2]):
            with m.If(step[1:] == n + 1):
                m.d.comb += term.eq(_times(sample, weight))
        m.d.sync += slopes[0].eq(slopes[0] + term)

        total = Signal.like(sums[0])
        result = Signal(signed(design.width + 3))
        m.d.comb += [total.eq(sums[0] + slopes[0]), result.eq(sample - rounded(total, design.shift))]
        with m.If(write.en | ((step != 0) & ~self.o.valid)):
            m.d.sync += step.eq(step + 1)
        with m.If(step == len(taps) + 2):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(saturated(result, design.width))]
            for ring, last in (slopes, slopes[0]), (sums, total):
                m.d.sync += [a.eq(b) for a, b in zip(ring, [*ring[1:], last], strict=True)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), step.eq(0), head.eq(head + 1)]
            with m.If(head == depth - 1):
                m.d.sync += [head.eq(0), wrapped.eq(1)]
        return m


def _growth_bits(weights: np.ndarray) -> int:
    """The bits by which a weighted sum of samples can exceed one sample."""
    return int(np.abs(weights).sum()).bit_length()


def _times(value: Value, weight: int) -> Value:
    """A product by shifts and adds, which synthesis will not give a multiplier."""
    first, *rest = (value.shift_left(bit) for bit in range(weight.bit_length()) if abs(weight) >> bit & 1)
    return -sum(rest, first) if weight < 0 else sum(rest, first)
