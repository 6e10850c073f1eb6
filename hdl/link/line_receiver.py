"""The Manchester decoder, on any clock and for either polarity."""

from typing import Any

from amaranth import Cat, EnableInserter, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.design.decoder import INVERSION_WORDS, SAMPLES_PER_BIT, DecoderDesign
from ...support.parameters import check_real
from ..clocking import ClockEnable
from ..core import Core
from ._demodulator import Demodulator
from ._framer import WORD

__all__ = ["LineReceiver"]


class LineReceiver(Core):
    """A `manchester_decoder` for a radio, with a squelch, for either polarity and any fast enough clock.

    The squelch keeps noise from passing for words. It shuts after 64 edges with no intact word, as when a
    radio hears no sender. The first word in which every bit is clear opens it, and is not flagged.

    Args:
        clock_hz: The frequency of `clk`, at least 16 times `bit_rate`. The core is smallest at exactly that.
        bit_rate: The sender's nominal bits a second.
        frame: 20 or 21 for a sender whose data words start exactly that many bit times apart. The receiver
            then keeps the words' timing through damaged syncs, and leaves a single doubtful bit to the parity
            check. It still reads any other sender, without that help.

    Ports:
        rx: The line. It may be asynchronous.
        tick: High on the clocks that sample the line: 16 in each bit, within one part in a million.
        inverted: The line is being read upside down. This changes with the fourth word in a row whose only
            fault is its parity; those four are flagged.
        o_valid: High for one clock at the end of each word. It cannot stall.
        o_data: The word. It and the two flags mean nothing unless `o_valid` is high.
        o_command: 1 after a command sync; 0 after a data sync.
        o_error: The parity is even, a bit had no transition in its middle, or the squelch is shut.

    Timing:
        `o_valid` comes four or five ticks after the word's end.
    """

    core_name = "line_receiver"

    def __init__(
        self, *, clock_hz: float = 12e6, bit_rate: float = 84_000.0, frame: int | None = None
    ) -> None:
        check_real("bit_rate", bit_rate, 1, 1e8)
        self._enable = ClockEnable(clock_hz=clock_hz, rate_hz=SAMPLES_PER_BIT * bit_rate)
        self._decoder = Demodulator(DecoderDesign(frame=frame, squelch=True))
        #: With `o.valid`, for a receiver that corrects words: it came on the held grid; its parity is even.
        self.on_grid = Signal()
        self.even = Signal()
        #: The rate of `tick`.
        self.tick_hz = self._enable.achieved_hz
        super().__init__(
            {
                "rx": In(1),
                "tick": Out(1),
                "inverted": Out(1),
                "o": Out(stream.Signature(WORD, always_ready=True)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        decoder = self._decoder
        m.submodules.enable = self._enable
        m.submodules.decoder = EnableInserter(self.tick)(decoder)
        m.d.comb += [
            self.tick.eq(self._enable.tick),
            self.o.p.data.eq(decoder.o.p.data),
            self.o.p.command.eq(decoder.o.p.command),
        ]
        m.d.comb += self.o.p.error.eq(decoder.o.p.error | decoder.muted)
        m.d.sync += self.on_grid.eq(decoder.steady)
        m.d.comb += self.even.eq(~decoder.framer.odd)
        m.d.comb += [decoder.rx.eq(self.rx), decoder.invert.eq(self.inverted)]
        m.d.sync += self.o.valid.eq(self.tick & decoder.o.valid)

        # Turning the line over keeps the code legal, but complements 17 bits and so spoils the parity.
        suspects = Signal(range(INVERSION_WORDS))
        with m.If(self.tick & decoder.intact):
            with m.If(decoder.o.p.error & ~decoder.steady):
                count = Cat(suspects, self.inverted)
                m.d.sync += count.eq(count + 1)
            with m.Else():
                m.d.sync += suspects.eq(0)
        return m
