"""The heart-sound sensor on one clock, for FPGAs."""

from typing import Any

from amaranth import EnableInserter, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ...model.converters.pcg_sensor import check_timing, line_lag
from ...support.parameters import check_choice
from ..core import Core
from ._checked_tag import CheckedTag
from ._pcg_counter import FrameCounter

__all__ = ["PcgSensor"]


class PcgSensor(Core):
    """The heart-sound sensor: it reads both channels of an LTC1288, and sends them as Manchester words.

    A frame is one conversion and one MIL-STD-1553 data word. Its bit times are called counts 0 to 20. The
    word is a 4-bit tag and the 12-bit sample. The tags alternate: 0xF for CH1, which comes first after reset,
    and 0xA for CH0.

    Args:
        frame: The counts in a frame: 21, or 20 to leave out the idle count 0.
        clocks_per_bit: The clocks in each count: any even number from 2. By default a 336 kHz clock gives
            2,000 samples a second on each channel; with `frame=20`, 320 kHz does.
        clock_enable: 1 adds the port `en`, for a clock that is no multiple of the bit rate.
        checked: 1 puts an error-correcting code and a count in the tag. The receiver must have `checked=1`
            too.

    Ports:
        adc_clk: To the converter's CLK. It has one period in each count, and is low in the first half.
        adc_cs_n: To its CS. It is low in counts 3 to 20.
        adc_din: To its D_IN: the bits START, SGL, ODD and MSBF, in counts 3 to 6.
        adc_dout: From its D_OUT, read once in each of counts 8 to 19. At other times it may float or change.
        tx: The line: high in count 0, the sync in counts 1 to 3, the word in 4 to 19, and odd parity in 20.
        en: With `clock_enable=1`, clocks count only while this is high.

    Timing:
        `adc_dout` is read a quarter of a bit, rounded up to whole clocks, after `adc_clk` falls. That same
        edge puts the bit on `tx`, so the line lags the count by as much. Nothing is stored, and every output
        comes straight from a flip-flop.
    """

    core_name = "pcg_sensor"

    def __init__(
        self, *, frame: int = 21, clocks_per_bit: int = 4, clock_enable: bool = False, checked: bool = False
    ) -> None:
        check_choice("checked", checked, (0, 1))
        self.checked = checked
        self._tag = CheckedTag()
        self._channel = Signal(init=1, name="channel")
        check_timing(frame, clocks_per_bit)
        check_choice("clock_enable", clock_enable, (0, 1))
        self.frame = frame
        self.clocks_per_bit = clocks_per_bit
        self.clock_enable = clock_enable
        ports = {"adc_cs_n": Out(1, init=1), "adc_clk": Out(1), "adc_din": Out(1, init=1), "adc_dout": In(1)}
        super().__init__(ports | {"tx": Out(1, init=1)} | ({"en": In(1)} if clock_enable else {}))

    def elaborate(self, platform: Any) -> Any:
        m = Module()
        counter = FrameCounter(
            m, self.adc_clk, clocks_per_bit=self.clocks_per_bit, first=21 - self.frame, last=20
        )
        self._address_converter(m, counter)
        self._tag_bit = self.adc_din
        if self.checked:
            # By a count's end the line shows the bit's second half, unless that half is a single clock.
            sent = self.tx if self.clocks_per_bit == 2 else ~self.tx
            self._tag_bit = self._tag.add_to(m, counter, channel=self._channel, bit=sent)
        with m.If(counter.tick == line_lag(self.clocks_per_bit) - 1):
            self._encode(m, counter.count)
        return EnableInserter(self.en)(m) if self.clock_enable else m

    def _address_converter(self, m: Module, counter: FrameCounter) -> None:
        """CS and D_IN change as the converter's clock falls; it reads them as the clock rises."""
        channel = self._channel
        next_channel = channel ^ counter.wraps
        with m.If(counter.falls):
            m.d.sync += [
                channel.eq(next_channel),
                self.adc_cs_n.eq(counter.wraps | (self.adc_cs_n & ~counter.count[1])),
                self.adc_din.eq(next_channel | (counter.following[0] ^ counter.following[2])),
            ]

    def _encode(self, m: Module, count: Value) -> None:
        """The line's next half bit. A bit's second half is made from its first, not from D_OUT again."""
        parity = Signal(reset_less=True)
        second_half = self.adc_clk
        with m.If(count[2:] == 0):
            m.d.sync += [self.tx.eq(Mux(count[1], count[0] | second_half, ~count[0])), parity.eq(1)]
        with m.Elif(second_half):
            m.d.sync += [self.tx.eq(~self.tx), parity.eq(parity ^ self.tx)]
        with m.Elif(count[2] & ~count[3]):  # counts 4 to 7, and 20
            m.d.sync += self.tx.eq(Mux(count[4], parity, self._tag_bit))
        with m.Else():
            m.d.sync += self.tx.eq(self.adc_dout)
