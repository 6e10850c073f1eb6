"""A gain in sixteen steps."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib.wiring import In, Out

from ...support.parameters import check_int
from ..arithmetic import overflows, rounded, saturated
from ..core import Core
from ._samples import sample_ports

__all__ = ["StepGain"]


class StepGain(Core):
    """A gain of 0 to 45 dB in sixteen steps of 3 dB, which saturates and counts the clipped samples.

    It needs no multiplier. It keeps no past samples, so several channels may share it.

    Args:
        width: The bits of a sample, 4 to 32.

    Ports:
        step: The gain, 0 to 15. It is read with each sample, so each channel may have its own.
        i_valid, i_ready, i_data: A signed sample.
        o_valid, o_ready, o_data: Its result, rounded half up and saturated.
        clips: The number of samples that have saturated since reset. It wraps.

    Timing:
        A result comes one clock after its sample. The core takes a sample on every clock for as long as
        `o_ready` is high.
    """

    core_name = "step_gain"

    def __init__(self, *, width: int = 20) -> None:
        check_int("width", width, 4, 32)
        self.width = width
        super().__init__({**sample_ports(width), "step": In(4), "clips": Out(32)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sample = self.i.payload
        five = Signal(signed(self.width + 3))
        m.d.comb += five.eq(sample.shift_left(2) + sample)
        times_181 = five.shift_left(5) + five.shift_left(2) + sample
        fine = Signal(signed(self.width + 8))
        m.d.comb += fine.eq(Mux(self.step[0], times_181, sample.shift_left(7)))
        result = Signal(signed(self.width + 9))
        m.d.comb += result.eq(rounded(fine << self.step[1:], 7))

        m.d.comb += self.i.ready.eq(~self.o.valid | self.o.ready)
        with m.If(self.i.ready):
            m.d.sync += [self.o.valid.eq(self.i.valid), self.o.payload.eq(saturated(result, self.width))]
            with m.If(self.i.valid & overflows(result, self.width)):
                m.d.sync += self.clips.eq(self.clips + 1)
        return m
