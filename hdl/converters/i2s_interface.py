"""The pins of I2S microphones."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from ...model.converters.i2s_interface import SLOT_BITS, WORD_BITS, I2sSettings
from ..core import Core

__all__ = ["I2sInterface"]

WORDS = stream.Signature(data.StructLayout({"data": signed(WORD_BITS), "right": 1}), always_ready=True)


class I2sInterface(Core):
    """Clocks one or two I2S microphones (INMP441, ICS-43434 or SPH0645), and reads their 24-bit words.

    Args:
        clock_hz: The frequency of `clk`. 12 MHz gives 46,875 words a second from each microphone.
        startup_s: Words are discarded for this long after reset. The slowest part, the INMP441, wakes in 87
            ms.

    Ports:
        i2s_sck: The bit clock, from a flip-flop. It is `clock_hz` divided by the least even number that gives
            3.2 MHz or less, and must be at least 2.048 MHz.
        i2s_ws: The word select: low for the 32 bit periods of the left slot, then high for the right slot. It
            changes as `i2s_sck` falls.
        i2s_sd: The data of both microphones, read on the clock edge that raises `i2s_sck`. It floats between
            words, so pull it low with a resistor.
        o_valid: High for one clock for each word. It cannot stall.
        o_data: The signed word. It holds for nine periods of `i2s_sck`.
        o_right: 1 for the microphone whose select pin is high.

    Timing:
        `o_valid` comes with the rise of `i2s_sck` on which the word's last bit is read.
    """

    core_name = "i2s_interface"

    i2s_sck: Out(1)
    i2s_ws: Out(1)
    i2s_sd: In(1)
    o: Out(WORDS)

    def __init__(self, *, clock_hz: float = 12e6, startup_s: float = 0.1) -> None:
        self.settings = I2sSettings(clock_hz=clock_hz, startup_s=startup_s)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        half = self.settings.divider // 2
        startup = self.settings.startup_frames
        count = Signal(range(max(half, 2)))
        bit = Signal(range(SLOT_BITS))
        place = Cat(bit, self.i2s_ws)
        word = self.o.payload.data
        turning = count == half - 1

        awake = 1
        if startup:
            asleep = Signal(signed(startup.bit_length() + 1), init=startup - 1)
            awake = asleep[-1]
            with m.If(turning & self.i2s_sck & place.all() & ~awake):
                m.d.sync += asleep.eq(asleep - 1)

        m.d.comb += self.o.payload.right.eq(self.i2s_ws)
        m.d.sync += [count.eq(Mux(turning, 0, count + 1)), self.i2s_sck.eq(self.i2s_sck ^ turning)]
        m.d.sync += self.o.valid.eq(turning & ~self.i2s_sck & (bit == WORD_BITS) & awake)
        with m.If(turning & self.i2s_sck):
            m.d.sync += place.eq(place + 1)
        with m.If(turning & ~self.i2s_sck & (bit != 0) & (bit <= WORD_BITS)):
            m.d.sync += word.eq(Cat(self.i2s_sd, word))
        return m
