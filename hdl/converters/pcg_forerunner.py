"""The heart-sound sensor's one-channel forerunner, around an LTC1285."""

from typing import Any

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib.wiring import In, Out

from ...model.converters.pcg_sensor import TAGS, check_timing
from ..core import Core
from ..link.manchester_encoder import ManchesterEncoder
from ._pcg_counter import FrameCounter

__all__ = ["PcgForerunner", "PcgForerunnerSync"]


class PcgForerunner(Core):
    """A one-channel heart-sound sensor: it reads an LTC1285, and sends each sample as a Manchester word.

    A frame is one conversion and one word. It lasts 20 bit times, called counts 0 to 19. The word is the tag
    0xF and the 12-bit sample.

    Args:
        clocks_per_bit: The clocks in each bit: any even number from 2. By default a 160 kHz clock gives 2,000
            samples a second.

    Ports:
        adc_clk: To the converter's CLK. It has one period in each count, and is low in the first half.
        adc_cs_n: To its CS. It is low in counts 5 to 19.
        adc_dout: From its D_OUT, read as `adc_clk` rises in counts 8 to 19. At any other time it may float or
            change.
        tx: The line: data words with no gap between them. It is high until the first.

    Timing:
        A sample's word starts one clock into count 1 of the next frame. Every output comes straight from a
        flip-flop.
    """

    core_name = "pcg_forerunner"

    adc_cs_n: Out(1, init=1)
    adc_clk: Out(1)
    adc_dout: In(1)
    tx: Out(1)

    def __init__(self, *, clocks_per_bit: int = 4) -> None:
        check_timing(20, clocks_per_bit)
        self.clocks_per_bit = clocks_per_bit
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        counter = _read_converter(m, self, self.clocks_per_bit)
        m.submodules.encoder = encoder = ManchesterEncoder(clocks_per_bit=self.clocks_per_bit)
        sample = Signal(12, reset_less=True)
        with m.If(counter.rises & counter.count[3:].any()):
            m.d.sync += sample.eq(Cat(self.adc_dout, sample[:-1]))
        # The encoder's bits and words are as long as ours, so it is always ready at the end of count 0.
        with m.If(counter.falls):
            m.d.sync += encoder.i.valid.eq(counter.wraps)
        m.d.comb += [encoder.i.p.data.eq(TAGS[1] << 12 | sample), self.tx.eq(encoder.tx)]
        return m


class PcgForerunnerSync(Core):
    """Keeps an LTC1285 converter in step with an external HI-15530 encoder, which sends its samples.

    A frame lasts 20 bit times, called counts 0 to 19. Connect `clk` to the encoder's SEND CLK IN, which is
    twice the bit rate: 80 kHz for 2,000 samples a second. Do not use ENCODER SHIFT CLK, which `master_reset`
    stops. Tie ENCODER ENABLE high and SYNC SELECT low, and take the line from BIPOLAR ZERO OUT.

    Ports:
        adc_clk: To the converter's CLK. It has one period in each count, and is low in the first half.
        adc_cs_n: To its CS. It is low in counts 5 to 19.
        adc_dout: From its D_OUT, which is passed on in counts 8 to 19. At any other time it may float.
        serial_data: To the encoder's SERIAL DATA IN: 0, then the tag 0xF in counts 4 to 7, then `adc_dout`.
        send_data: From its SEND DATA, which must be high for exactly counts 4 to 19.
        master_reset: To its MASTER RESET. It is high during reset and for one clock after, and for one clock
            whenever `send_data` is wrong. Count 0 follows.

    Timing:
        There is no latency: `adc_dout` reaches `serial_data` through gates.
    """

    core_name = "pcg_forerunner_sync"

    adc_cs_n: Out(1, init=1)
    adc_clk: Out(1)
    adc_dout: In(1)
    serial_data: Out(1)
    send_data: In(1)
    master_reset: Out(1, init=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        frame = Module()
        count = _read_converter(frame, self, 2).count
        m.submodules.frame = ResetInserter(self.master_reset)(frame)
        m.d.comb += self.serial_data.eq(Mux(count[3:].any(), self.adc_dout, count[2]))
        m.d.sync += self.master_reset.eq(~self.master_reset & (self.send_data != count[2:].any()))
        return m


def _read_converter(m: Module, pins: Any, clocks_per_bit: int) -> FrameCounter:
    """CS falls as count 4 becomes 5, which puts the null bit in count 7 and B11 to B0 in 8 to 19."""
    counter = FrameCounter(m, pins.adc_clk, clocks_per_bit=clocks_per_bit, first=0, last=19)
    with m.If(counter.falls):
        m.d.sync += pins.adc_cs_n.eq(counter.wraps | (pins.adc_cs_n & ~counter.count[2]))
    return counter
