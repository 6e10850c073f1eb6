"""The decoder's last stage: half-bits to words."""

import itertools
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.design import decoder as design

WORD = data.StructLayout({"data": 16, "command": 1, "error": 1})


class Framer(wiring.Component):
    """Finds syncs among the half-bits, and reads each bit by comparing its two halves' votes.

    On `strobe`, `level` and `ones` describe one half-bit. `o.valid` follows a word's last strobe by a
    clock; `o.payload` holds until the next strobe. `invert` complements the words that start after it.

    While `steady` is high a word starts when `due`, and parity is left to catch a wrong bit. The word is
    `violated` only if its sync has two wrong half-bits, or if three bits, or two in a row, are doubtful.
    `clear` says that every bit so far was beyond doubt.
    """

    def __init__(self, size: design.DecoderDesign) -> None:
        self._size = size
        #: The levels of the last five half-bits. It starts as no part of a sync.
        self.history = Signal(5, init=0b11110)
        #: The bits so far, under a leading one that counts them.
        self.bits = Signal(17)
        self.second_half = Signal()
        self.first_ones = Signal(range(size.window + 1))
        self.odd = Signal()
        self.violated = Signal()
        self.faint_bits = Signal(range(design.FAINT_LIMIT))
        #: The bit before was doubtful.
        self._doubted = Signal(name="doubted")
        #: The bit after the parity is being watched, which only a bus with two wires needs.
        self._overrun = Signal(name="overrun") if size.wires == 2 else Const(0)
        inputs = {"strobe": In(1), "level": In(1), "ones": In(range(size.window + 1)), "invert": In(1)}
        inputs |= {"steady": In(1), "due": In(1)}
        outputs = dict.fromkeys(("in_word", "long_run", "rested", "intact", "data_sync", "clear"), Out(1))
        super().__init__(inputs | outputs | {"o": Out(stream.Signature(WORD, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        halves = Cat(self.level, self.history)
        wrong_halves = Signal(6)
        m.d.comb += wrong_halves.eq(halves ^ 0b000111 ^ self.invert.replicate(6))
        m.d.comb += self.data_sync.eq(wrong_halves == 0)

        m.d.sync += self.o.valid.eq(0)
        with m.If(self.strobe):
            m.d.sync += [self.history.eq(halves), self.first_ones.eq(self.ones)]
            m.d.sync += self.second_half.eq(~self.second_half)
            # The latest sync wins: an idle line and half of a sync look like a whole sync of the other kind.
            word_begins = Mux(self.steady, self.due, halves.matches("000111", "111000"))
            with m.If(word_begins):
                m.d.sync += [self.in_word.eq(1), self.second_half.eq(0), self.bits.eq(1)]
                m.d.sync += [self.odd.eq(0), self.faint_bits.eq(0), self._doubted.eq(0)]
                if self._size.wires == 2:
                    m.d.sync += self._overrun.eq(0)
                m.d.sync += self.violated.eq(self.steady & ~wrong_halves.matches(0, 1, 2, 4, 8, 16, 32))
                m.d.sync += [
                    self.o.p.command.eq(~self.steady & (self.level == self.invert)),
                    self.clear.eq(1),
                ]
            with m.Elif(self.in_word & self.second_half):
                self._read_bit(m)

        m.d.comb += [self.o.p.data.eq(self.bits), self.o.p.error.eq(self.violated | ~self.odd)]
        m.d.comb += self.intact.eq(self.o.valid & ~self.violated)
        m.d.comb += self.long_run.eq(self.history[:3].matches("000", "111"))
        m.d.comb += self.rested.eq(self.history.matches("00000", "11111"))
        return m

    def _read_bit(self, m: Module) -> None:
        is_one, violation, faint = self._judge(m)
        bit = is_one ^ self.invert
        third = self.faint_bits == design.FAINT_LIMIT - 1
        doubtful = faint | (self.steady & violation)
        finish = [self.in_word.eq(0), self.o.valid.eq(1)]
        with m.If(self._overrun):
            # A sync or an idle line holds its level here, and only a further bit changes it.
            m.d.sync += [*finish, self.violated.eq(self.violated | (self.level != self.history[0]))]
        with m.Else():
            m.d.sync += [self.odd.eq(self.odd ^ bit), self.faint_bits.eq(self.faint_bits + doubtful)]
            m.d.sync += [self._doubted.eq(doubtful), self.clear.eq(self.clear & self._is_clear())]
            with m.If(Mux(self.steady, doubtful & (third | self._doubted), violation)):
                m.d.sync += self.violated.eq(1)
            with m.If(faint & third & ~self.steady):
                m.d.sync += self.in_word.eq(0)
            with m.Elif(self.bits[-1]):
                m.d.sync += self._overrun.eq(1) if self._size.wires == 2 else finish
            with m.If(~self.bits[-1]):
                m.d.sync += self.bits.eq(Cat(bit, self.bits))

    def _is_clear(self) -> Value:
        window = self._size.window
        least = self._size.clear_lead
        pairs = itertools.product(range(window + 1), repeat=2)
        clear = [first | second << len(self.ones) for first, second in pairs if abs(first - second) >= least]
        return Cat(self.first_ones, self.ones).matches(*clear) if self._size.squelch else Const(1)

    def _judge(self, m: Module) -> tuple[Signal, Signal, Signal]:
        """Whether the last two half-bits make a one, are firmly alike, or else differ too little."""
        first = self.first_ones
        second = self.ones
        doubt = self._size.doubt
        narrow = self._size.faint_lead
        is_one = Signal()
        violation = Signal()
        faint = Signal()
        low = range(doubt + 1)
        high = range(self._size.window - doubt, self._size.window + 1)
        both_low = first.matches(*low) & second.matches(*low)
        both_high = first.matches(*high) & second.matches(*high)
        lead = second - first
        m.d.comb += [is_one.eq(lead < 0), violation.eq(both_low | both_high)]
        m.d.comb += faint.eq(lead.matches(*range(-narrow, narrow + 1)) & ~violation)
        return is_one, violation, faint
