"""From I2S microphones' pins to filtered samples."""

import dataclasses
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.converters.i2s_front_end import CHANNELS, CLIP_BITS, Health
from ...model.design.i2s_filters import WIDTH, I2sFilters
from ..core import Core
from ._shift_add import ShiftAddFilters
from .i2s_interface import I2sInterface

__all__ = ["I2sFrontEnd"]


class I2sFrontEnd(Core):
    """Reads one or two I2S microphones, and filters their sound to the heart band or the lung band.

    It also corrects the microphones' roll-off at low frequencies. It needs no multiplier.

    Args:
        filters: `heart` passes 25 to 700 Hz, and `lung` passes 80 to 2,000 Hz. From a 12 MHz clock they give
            1,953.125 and 9,375 samples a second.
        corner_hz: The frequency below which the microphones roll off, up to 120; 0 for no correction.
        channels: 2, or 1 for the chest microphone alone.
        startup_s: No sample comes for this long after reset, while the microphones wake and their offset dies
            away.
        clock_hz: The frequency of `clk`, 8.192 MHz or more.

    Ports:
        i2s_sck, i2s_ws, i2s_sd: The microphones, as for `i2s_interface`. The chest microphone has its select
            pin low.
        o_valid: High for one clock for each output sample. It cannot stall.
        o_chest, o_ambient: Signed, saturated samples. Full scale is the microphone's own, 120 dB SPL. They
            hold until the last I2S frame of the next sample period.
        o_chest_health, o_ambient_health: With `o_valid`, the microphone's state during that period. 0 is
            good. 1 is clipped: a word came within 3 % of full scale, or the sample saturated. 2 is absent:
            nothing drove the wire. 3 is stuck: the wire stayed high.

    Timing:
        In the middle of the band, the filters delay the sound by about 1 ms for `heart` and 0.5 ms for
        `lung`.
    """

    core_name = "i2s_front_end"

    def __init__(
        self,
        *,
        filters: str = "heart",
        corner_hz: float = 60.0,
        channels: int = 2,
        startup_s: float = 0.25,
        clock_hz: float = 12e6,
    ) -> None:
        self.design = I2sFilters(
            filters=filters, corner_hz=corner_hz, channels=channels, startup_s=startup_s, clock_hz=clock_hz
        )
        self._filters = ShiftAddFilters(self.design)
        names = CHANNELS[:channels]
        frame = {**dict.fromkeys(names, signed(WIDTH)), **{f"{name}_health": 2 for name in names}}
        output = stream.Signature(data.StructLayout(frame), always_ready=True)
        super().__init__({"i2s_sck": Out(1), "i2s_ws": Out(1), "i2s_sd": In(1), "o": Out(output)})

    @classmethod
    def from_design(cls, design: I2sFilters) -> "I2sFrontEnd":
        """The core with the parameters of `design`."""
        return cls(**{field.name: getattr(design, field.name) for field in dataclasses.fields(I2sFilters)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.i2s = i2s = I2sInterface(**vars(self.design.i2s))
        m.submodules.filters = filters = self._filters
        wiring.connect(m, i2s.o, filters.i)
        m.d.comb += [self.i2s_sck.eq(i2s.i2s_sck), self.i2s_ws.eq(i2s.i2s_ws), i2s.i2s_sd.eq(self.i2s_sd)]

        startup = self.design.startup_samples
        word = i2s.o.payload
        result = filters.o.payload
        withheld = Signal(signed(startup.bit_length() + 1), init=startup - 1)
        ended = Signal()
        m.d.sync += ended.eq(filters.o.valid & (result.right == self.design.channels - 1))
        m.d.comb += self.o.valid.eq(ended & withheld[-1])
        with m.If(ended & ~withheld[-1]):
            m.d.sync += withheld.eq(withheld - 1)

        saturates = ~_all_alike(result.data[WIDTH - 1 :])
        sign = result.data[-1]
        sample = Mux(saturates, Cat((~sign).replicate(WIDTH - 1), sign), result.data)
        near_rail = _all_alike(Cat(word.data[-1 - CLIP_BITS : -1], ~word.data[-1]))
        for channel, name in enumerate(CHANNELS[: self.design.channels]):
            # What the microphone's words have been like so far in this period.
            clipped = Signal(name=f"{name}_clipped")
            driven = Signal(name=f"{name}_driven")
            low = Signal(name=f"{name}_low")
            word_arrives = i2s.o.valid & (word.right == channel)
            done = filters.o.valid & (result.right == channel)
            m.d.sync += [
                clipped.eq(~ended & (clipped | word_arrives & near_rail | done & saturates)),
                driven.eq(~ended & (driven | word_arrives & ~_all_alike(word.data))),
                low.eq(~ended & (low | word_arrives & ~word.data[-1])),
            ]
            health = Mux(
                driven, Mux(clipped, Health.CLIPPED, Health.GOOD), Mux(low, Health.ABSENT, Health.STUCK)
            )
            m.d.comb += self.o.payload[f"{name}_health"].eq(health)
            with m.If(done):
                m.d.sync += self.o.payload[name].eq(sample)
        return m


def _all_alike(bits: Value) -> Value:
    """Whether all the bits are the same."""
    return bits.all() | ~bits.any()
