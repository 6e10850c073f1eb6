"""Several AD7865s that sample at one instant and share a bus."""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import cdc, data, stream
from amaranth.lib.wiring import In, Out

from ...model.converters.ad7865_controller import BITS, INPUTS, Ad7865Settings
from ..core import Core

__all__ = ["Ad7865Controller"]


class Ad7865Controller(Core):
    """Starts one to five AD7865 converters at the same instant, and reads each one's four results.

    Strap the chips for all four inputs on the internal clock: H/S SEL and INT/EXT CLK low; SL1 to SL4, WR and
    STBY high. Every delay is worked out from `clock_hz` and the chip's data sheet.

    Args:
        converters: The number of chips on the bus, 1 to 5.
        sample_hz: The sample rate. The period is rounded to whole clocks, which gives 16,620.5 Hz at 12 MHz.
            A rate that leaves no time to read the results is refused.
        clock_hz: The frequency of `clk`, 2 to 200 MHz.

    Ports:
        convst, rd_n: Shared by all chips. The rising edge of `convst` samples every input.
        cs_n: One chip select for each chip. At most one is low at a time.
        busy: One BUSY from each chip. It may be asynchronous.
        db: The shared data bus. It is read as `rd_n` rises, at least 60 ns after `rd_n` fell.
        o_valid: High for one clock for each result: chip 0's four, then chip 1's. It cannot stall.
        o_data: The result in two's complement, as the -1 and -3 variants of the chip give it.
        o_missing: That chip's BUSY did not rise, or was still high after 15 us. The chip is not selected, and
            `o_data` is 0.
        o_last: High with the last result of a sample.

    Timing:
        The bus is idle from `convst` until the last BUSY has fallen. At 12 MHz the first result comes six
        clocks after that, and the rest four clocks apart. Every output comes from a flip-flop.
    """

    core_name = "ad7865_controller"

    def __init__(self, *, converters: int = 5, sample_hz: float = 16_621.0, clock_hz: float = 12e6) -> None:
        self.settings = Ad7865Settings(converters=converters, sample_hz=sample_hz, clock_hz=clock_hz)
        result = data.StructLayout({"data": signed(BITS), "missing": 1, "last": 1})
        super().__init__(
            {
                "convst": Out(1, init=1),
                "rd_n": Out(1, init=1),
                "cs_n": Out(converters, init=2**converters - 1),
                "busy": In(converters),
                "db": In(BITS),
                "o": Out(stream.Signature(result, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        settings = self.settings
        phase = Signal(range(settings.period))
        busy = Signal.like(self.busy, name="busy_now")
        missing = Signal.like(self.busy, name="missing")
        step = Signal(range(settings.read_clocks))
        read = Signal(range(INPUTS * settings.converters))
        chip = read[2:]
        absent = missing.bit_select(chip, 1)
        last = read == INPUTS * settings.converters - 1

        m.submodules.synchroniser = cdc.FFSynchronizer(self.busy, busy, reset_less=False)
        m.d.sync += [
            phase.eq(Mux(phase == settings.period - 1, 0, phase + 1)),
            self.convst.eq(phase >= settings.convst_clocks),
            self.cs_n.eq(-1),
            self.rd_n.eq(1),
            self.o.valid.eq(0),
        ]
        with m.FSM():
            with m.State("starting"):
                with m.If(phase == settings.look):
                    m.d.sync += missing.eq(~busy)
                    m.next = "converting"
            with m.State("converting"):
                with m.If((busy == 0) | (phase == settings.deadline)):
                    m.d.sync += missing.eq(missing | busy)
                    m.next = "reading"
            with m.State("reading"):
                m.d.sync += [step.eq(step + 1), self.rd_n.eq((step == 0) | (step > settings.rd_clocks))]
                with m.If((step <= settings.rd_clocks + 1) & ~absent):
                    m.d.sync += self.cs_n.eq(~(1 << chip))
                with m.If(step == settings.rd_clocks + 1):
                    m.d.sync += [
                        self.o.valid.eq(1),
                        self.o.payload.data.eq(Mux(absent, 0, self.db)),
                        self.o.payload.missing.eq(absent),
                        self.o.payload.last.eq(last),
                    ]
                with m.If(step == settings.read_clocks - 1):
                    m.d.sync += [step.eq(0), read.eq(Mux(last, 0, read + 1))]
                    with m.If(last):
                        m.next = "starting"
        return m
