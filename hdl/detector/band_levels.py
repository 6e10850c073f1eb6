"""From samples to the levels of nine frequency bands."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, stream
from amaranth.lib.wiring import In, Out

from ...model.detector.band_levels import BANDS, EDGES, FLOOR, FRAME, HOP, MEMORY, RANGE, TURN, WINDOW
from ..arithmetic import log2_sixteenths, saturated
from ..core import Core

__all__ = ["BandLevels"]

#: The clocks of one frame while neither stream stalls.
FRAME_CLOCKS = 7_300


class BandLevels(Core):
    """Measures the levels of nine frequency bands from 23 to 445 Hz, 50 times a second.

    The input is sound at 2,000 samples a second. A frame is the last 128 samples. The first frame ends with
    the 128th sample, and another ends with every 40th sample after it.

    Ports:
        i_valid, i_ready, i_data: Signed samples.
        o_valid, o_ready, o_data: 18 signed, saturated levels for each frame, in steps of 0.38 dB. From the
            lowest band up, each band gives two: its level relative to its own mean over about 1.3 s, and then
            relative to the mean of the loudest band.

    Timing:
        A frame takes about 7,300 clocks, during which `i_ready` is low.
    """

    core_name = "band_levels"

    i: In(stream.Signature(signed(16)))
    o: Out(stream.Signature(signed(8)))

    def __init__(self) -> None:
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # The RAM holds the last samples and then the windowed frame; the ROM a cosine and then the window.
        samples = memory.Memory(shape=signed(16), depth=2 * FRAME, init=[], attrs={"no_rw_check": 1})
        table = memory.Memory(shape=signed(16), depth=2 * FRAME, init=[*TURN.tolist(), *WINDOW.tolist()])
        m.submodules.samples = samples
        m.submodules.table = table
        read = samples.read_port()
        write = samples.write_port()
        look_up = table.read_port()

        head = Signal(range(FRAME))
        due = Signal(range(FRAME), init=FRAME - 1)
        index = Signal(range(FRAME + 1))
        angle = Signal(range(FRAME))
        fetched = Signal()
        product = Signal(signed(32))
        total = Signal(signed(37))
        bin = Signal(range(EDGES[-1] + 1), init=EDGES[0])
        imaginary = Signal()
        real = Signal(23)
        size = Signal(23)
        band = Signal(26, init=FLOOR)
        m.d.comb += [product.eq(read.data * look_up.data), size.eq(abs(total.shift_right(14)))]
        m.d.comb += [read.addr.eq(Cat(index[:-1], 1)), look_up.addr.eq(angle)]
        m.d.sync += [index.eq(0), fetched.eq(0)]

        def sweep() -> Value:
            """Read a frame's words, which arrive a clock later. True as the last one arrives."""
            m.d.sync += [index.eq(Mux(index[-1], 0, index + 1)), fetched.eq(~index[-1])]
            return index[-1]

        with m.FSM():
            with m.State("take"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid)]
                m.d.comb += [write.addr.eq(head), write.data.eq(self.i.payload)]
                with m.If(self.i.valid):
                    m.d.sync += [head.eq(head + 1), due.eq(Mux(due == 0, HOP - 1, due - 1))]
                    with m.If(due == 0):
                        m.next = "window"
            with m.State("window"):
                m.d.comb += [read.addr.eq((head + index)[: len(head)]), look_up.addr.eq(Cat(index[:-1], 1))]
                m.d.comb += [write.en.eq(fetched), write.data.eq(product[14:])]
                m.d.comb += write.addr.eq(Cat((index - 1)[: len(head)], 1))
                with m.If(sweep()):
                    m.next = "begin"
            with m.State("begin"):
                m.d.sync += [total.eq(0), angle.eq(imaginary * (FRAME // 4))]
                m.next = "transform"
            with m.State("transform"):
                m.d.sync += angle.eq(angle + bin)
                with m.If(fetched):
                    m.d.sync += total.eq(total + product)
                with m.If(sweep()):
                    m.next = "gather"
            with m.State("gather"):
                m.d.sync += [real.eq(size), imaginary.eq(~imaginary)]
                m.next = "begin"
                with m.If(imaginary):
                    # The larger part and half the smaller is within 12 % of the magnitude.
                    larger = size > real
                    magnitude = Mux(larger, size, real) + Mux(larger, real, size)[1:]
                    m.d.sync += [band.eq(band + magnitude), bin.eq(bin + 1)]
                    with m.If(bin.matches(*(edge - 1 for edge in EDGES[1:]))):
                        m.next = "level"
            self._compare_with_means(m, band, bin)
        return m

    def _compare_with_means(self, m: Module, band: Signal, bin: Signal) -> None:
        """The states that turn a finished band into its two levels. The means go round in a ring."""
        level = Signal(9)
        loudest = Signal(9)  # the greatest of the bands' means, in the last frame
        loudest_next = Signal(9)
        means = [Signal(9 + MEMORY, name=f"mean_{n}") for n in range(BANDS)]
        frames = Signal(MEMORY + 1, init=1)
        step = Signal(signed(10 + MEMORY))
        memory_bits = log2_sixteenths(m, frames, "frames_log")[4:7]
        mean = means[-1][MEMORY:]
        logarithm = log2_sixteenths(m, band, "logarithm")
        least = loudest - RANGE
        m.d.comb += step.eq((level << MEMORY) - means[0])
        with m.State("level"):
            m.d.sync += [level.eq(Mux(logarithm > least, logarithm, least)), band.eq(FLOOR)]
            m.next = "average"
        with m.State("average"):
            m.d.sync += Cat(means).eq(Cat(*means[1:], means[0] + (step >> memory_bits)))
            m.next = "give_over_own_mean"
        with m.State("give_over_own_mean"):
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(saturated(level - mean, 8))]
            with m.If(mean > loudest_next):
                m.d.sync += loudest_next.eq(mean)
            with m.If(self.o.ready):
                m.next = "give_over_loudest"
        with m.State("give_over_loudest"):
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(saturated(level - loudest, 8))]
            with m.If(self.o.ready):
                m.next = "begin"
                with m.If(bin == EDGES[-1]):
                    m.d.sync += [bin.eq(EDGES[0]), frames.eq(frames + ~frames[-1])]
                    m.d.sync += [loudest.eq(loudest_next), loudest_next.eq(0)]
                    m.next = "take"
