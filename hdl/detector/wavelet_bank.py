"""The five-scale gaus1 filter bank."""

import enum
from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream
from amaranth.lib.wiring import In, Out

from ...model.detector.wavelet_bank import ALIGNMENT, GUARD, LAGS, WIDTH
from ..core import Core

__all__ = ["WaveletBank"]

#: A wavelet coefficient, and the scale that it belongs to.
COEFFICIENT = data.StructLayout({"data": signed(WIDTH), "scale": range(len(LAGS))})
_DEPTH = 256


class _Does(enum.IntEnum):
    TAKE = 0
    DIFFERENCE = 1
    AVERAGE = 2
    SUM = 3
    GIVE = 4


def _steps() -> list[tuple[_Does, int, int]]:
    """What each step does, the length of its delay line, and its scale."""
    steps = [(_Does.DIFFERENCE, 1, 0)]
    for scale, (first, *rest) in enumerate(LAGS):
        steps.append((_Does.SUM if scale else _Does.AVERAGE, first, scale))
        steps += [(_Does.AVERAGE, lag, scale) for lag in rest]
        steps.append((_Does.GIVE, ALIGNMENT[scale], scale))
    # The lines lie end to end round the RAM. A lap is one word short, which shifts them all by a sample.
    return [(_Does.TAKE, _DEPTH - 1 - sum(lag for _, lag, _ in steps), 0), *steps]


class WaveletBank(Core):
    """Five band-pass filters, or wavelet scales, each shaped like the first derivative of a Gaussian (gaus1).

    At 500 samples a second they are centred at 96, 48, 24, 12 and 6 Hz, and at another rate the centres move
    in proportion. The gain is 0.38 at the centre, and exactly 0 at 0 Hz. It needs one adder and no
    multiplier.

    Ports:
        i_valid, i_ready, i_data: Signed samples. No input can overflow the filters, and an offset at reset
            makes no step.
        o_valid, o_ready, o_data: Five signed coefficients for each sample.
        o_scale: The coefficient's scale, from 0 (96 Hz) to 4 (6 Hz), in that order.

    Timing:
        Every scale lags the input by 38.5 samples. A sample takes 48 clocks, and more if the output is kept
        waiting.
    """

    core_name = "wavelet_bank"

    i: In(stream.Signature(signed(WIDTH)))
    o: Out(stream.Signature(COEFFICIENT))

    def __init__(self) -> None:
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.lines = lines = memory.Memory(
            shape=signed(WIDTH + GUARD), depth=_DEPTH, init=[], attrs={"no_rw_check": 1}
        )
        write = lines.write_port()
        read = lines.read_port()

        steps = _steps()
        step = Signal(range(len(steps)))
        does = Signal(_Does)
        lag = Signal(range(64))
        with m.Switch(step):
            for number, (action, length, scale) in enumerate(steps):
                with m.Case(number):
                    m.d.comb += [does.eq(action), lag.eq(length), self.o.p.scale.eq(scale)]

        wave = Signal(signed(WIDTH + GUARD))
        address = Signal(range(_DEPTH))
        fetched = Signal()
        # Reset leaves the RAM as it was, so a line reads as zero until it has filled.
        samples = Signal(range(max(ALIGNMENT) + 1))
        filled = Signal()
        delayed = Mux(filled, read.data, 0)
        subtract = does == _Does.DIFFERENCE
        total = Signal(signed(len(wave) + 1))
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(wave),
            write.en.eq(~fetched),
            read.addr.eq(address + lag),
            read.en.eq(~fetched),
            total.eq(wave + Mux(subtract, ~delayed, delayed) + subtract),
            self.i.ready.eq(fetched & (does == _Does.TAKE)),
            self.o.valid.eq(fetched & (does == _Does.GIVE)),
            self.o.p.data.eq(delayed >> GUARD),
        ]

        with m.If(~fetched):
            m.d.sync += [fetched.eq(1), address.eq(read.addr), filled.eq(samples >= lag)]
        with m.Elif(~(self.i.ready & ~self.i.valid) & ~(self.o.valid & ~self.o.ready)):
            m.d.sync += [fetched.eq(0), step.eq(step + 1)]
            with m.Switch(does):
                with m.Case(_Does.TAKE):
                    m.d.sync += wave.eq(self.i.payload << (GUARD - 1))
                with m.Case(_Does.DIFFERENCE, _Does.SUM):
                    # The first sample has no difference, so an offset makes no step.
                    m.d.sync += wave.eq(Mux(samples.any(), total, 0))
                with m.Case(_Does.AVERAGE):
                    m.d.sync += wave.eq(total >> 1)
            with m.If(step == len(steps) - 1):
                m.d.sync += [step.eq(0), samples.eq(samples + (samples != max(ALIGNMENT)))]
        return m
