"""The pins of PDM microphones."""

from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.converters.pdm_interface import PdmSettings
from ..core import Core

__all__ = ["PdmInterface"]


class PdmInterface(Core):
    """Clocks PDM microphones, two to a data wire, and reads one bit from each in every period.

    A PDM (pulse-density modulation) microphone gives a sigma-delta bitstream with an offset of several per
    cent. Follow this core with a `cic_decimator` for each microphone, and then a `dc_blocker`.

    Args:
        wires: The number of data wires, 1 to 32.
        clock_hz: The frequency of `clk`. It must be `microphone_hz` times 2, or times a whole number from 4.
        microphone: The part whose clock range is enforced: `mp34dt05` (1.2 to 3.25 MHz), `mp34dt01` (1 to
            3.25 MHz) or `sph0641` (1.024 to 2.475 MHz).
        microphone_hz: The microphones' clock.
        startup_s: Bits are discarded for this long after reset, while the microphones wake.

    Ports:
        pdm_clk: The microphones' clock, from a flip-flop. With an odd divider, its low half is the longer.
        pdm_data: One pin for each wire. It is read at the end of each half period, on the edge that changes
            `pdm_clk`.
        o_valid: High for one clock in each period. It cannot stall.
        o_data: Bit 2w is what wire w carried while `pdm_clk` was low, and bit 2w + 1 is what it carried while
            that was high. 1 stands for +1 and 0 for -1.

    Timing:
        `o_valid` comes as `pdm_clk` falls, and `o_data` holds until the next `o_valid`.
    """

    core_name = "pdm_interface"

    def __init__(
        self,
        *,
        wires: int = 1,
        clock_hz: float = 12e6,
        microphone: str = "mp34dt05",
        microphone_hz: float = 2.4e6,
        startup_s: float = 0.05,
    ) -> None:
        self.settings = PdmSettings(
            wires=wires,
            clock_hz=clock_hz,
            microphone=microphone,
            microphone_hz=microphone_hz,
            startup_s=startup_s,
        )
        super().__init__(
            {
                "pdm_clk": Out(1),
                "pdm_data": In(wires),
                "o": Out(stream.Signature(2 * wires, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        divider = self.settings.divider
        startup = self.settings.startup_bits
        count = Signal(range(divider))
        asleep = Signal(range(startup + 1), init=startup)
        early = Signal.like(self.pdm_data)

        m.d.sync += [count.eq(count + 1), self.o.valid.eq(0)]
        # A microphone drives the wire from soon after one edge until the next, and then lets it float.
        with m.If(count == (divider - 1) // 2):
            m.d.sync += [self.pdm_clk.eq(1), early.eq(self.pdm_data)]
        with m.If(count == divider - 1):
            pairs = Cat(Cat(pair) for pair in zip(early, self.pdm_data, strict=True))
            m.d.sync += [count.eq(0), self.pdm_clk.eq(0), self.o.payload.eq(pairs)]
            with m.If(asleep == 0):
                m.d.sync += self.o.valid.eq(1)
            with m.Else():
                m.d.sync += asleep.eq(asleep - 1)
        return m
