"""Events as short radio messages."""

import functools
import operator
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out

from ...model.detector.event_sender import CHECK, COUNT_BITS, PREAMBLE, PREAMBLE_WORD, WORDS, check_sender
from ..core import Core
from ..link.manchester_encoder import ManchesterEncoder
from .beat_combiner import EVENT

__all__ = ["EventSender"]


class EventSender(Core):
    """Wakes a radio for each event, and sends the event as a preamble and three Manchester words.

    Args:
        clocks_per_bit: The clocks in each bit on the line, 2 or more.
        preamble: The words that wake the radio, 1 to 60. A receiver needs four to learn that the line is
            inverted.

    Ports:
        i_valid, i_ready: An event. Hold it until it is taken, which is when its last word begins.
        i_time, i_interval, i_t_wave: The event's fields, as `qrs_detector` gives them.
        radio_on: The transmitter's enable.
        tx: The line. It is low while `radio_on` is low.

    Timing:
        `radio_on` rises one clock after `i_valid`, and falls as the last word ends. That takes at most 20 x
        (`preamble` + 3) + 2 bit times.
    """

    core_name = "event_sender"

    i: In(stream.Signature(EVENT))
    radio_on: Out(1)
    tx: Out(1)

    def __init__(self, *, clocks_per_bit: int = 2, preamble: int = PREAMBLE) -> None:
        check_sender(clocks_per_bit, preamble)
        self.clocks_per_bit = clocks_per_bit
        self.preamble = preamble
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.encoder = encoder = ManchesterEncoder(clocks_per_bit=self.clocks_per_bit)
        count = Signal(COUNT_BITS)
        body = Cat(self.i.p.time, self.i.p.interval, count, self.i.p.t_wave)
        check = functools.reduce(operator.xor, (body[at : at + 8] for at in range(0, len(body), 8)), CHECK)
        message = Signal(16 * WORDS)
        data = Signal(16)

        # Words count up through the preamble to 0. Two more steps see the last word out of the encoder;
        # any idle high after it would make a command sync with the low that follows.
        word = Signal(range(-self.preamble, WORDS + 2), init=-self.preamble)
        m.d.comb += [
            encoder.i.valid.eq(self.radio_on & (word < WORDS)),
            encoder.i.p.command.eq(word == 0),
            encoder.i.p.data.eq(data),
            message.eq(Cat(check, body)),
            data.eq(PREAMBLE_WORD),
            self.i.ready.eq(encoder.i.ready & (word == WORDS - 1)),
            self.tx.eq(encoder.tx & self.radio_on),
        ]
        with m.Switch(word):
            for number in range(WORDS):
                with m.Case(number):
                    m.d.comb += data.eq(message.word_select(WORDS - 1 - number, 16))

        with m.If(~self.radio_on):
            m.d.sync += self.radio_on.eq(self.i.valid)
        with m.Elif(word == WORDS + 1):
            m.d.sync += [self.radio_on.eq(0), word.eq(word.init), count.eq(count + 1)]
        with m.Elif(encoder.i.ready):
            m.d.sync += word.eq(word + 1)
        return m
