"""An unbounded proof that the encoder, wired to the decoder, returns every word and nothing else."""

import pytest
from _formal import cover, prove, refute
from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.hdl import Assert, Cover
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In

from heartwire.hdl.link._demodulator import Demodulator
from heartwire.hdl.link._framer import Framer
from heartwire.hdl.link.manchester_encoder import ManchesterEncoder
from heartwire.model.design.decoder import DecoderDesign

PLACE = data.StructLayout({"sending": 1, "half": 6, "data": 16, "command": 1})
SYNC_HALVES = 6
LAST_HALF = 39
FRAMER_LAG = 5  # clocks from the encoder's count of half-bits to the framer's


def delayed(m, value, clocks):
    for _ in range(clocks):
        earlier = value
        value = Signal.like(value)
        m.d.sync += value.eq(earlier)
    return value


class Loopback(wiring.Component):
    """Both ends on one clock at 16 clocks per bit, joined by a flip-flop. Any words, offered at any times.

    With a `frame` of 20, the decoder has its word clock and its squelch, and any data words go back to back.

    `check_words` is the claim. The other checks tie each register to the word on the line, so that the
    claim is inductive.
    """

    valid: In(1)
    word: In(17)

    def __init__(self, *, example=None, goal="word", wires=1, frame=None):
        self.example = example
        self.goal = goal
        self.wires = wires
        self.frame = frame
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.submodules.encoder = encoder = ManchesterEncoder(clocks_per_bit=16, wires=self.wires)
        m.submodules.decoder = decoder = Demodulator(
            DecoderDesign(wires=self.wires, frame=self.frame, squelch=bool(self.frame))
        )
        valid, word = (self.valid, self.word) if self.example is None else (1, self.example)
        if self.frame:
            valid = 1
            word = self.word[:16]
        m.d.comb += [encoder.i.valid.eq(valid), encoder.i.payload.eq(word)]
        if self.wires == 2:
            m.d.comb += Assert(
                ~(encoder.tx_p & encoder.tx_n) & (encoder.inhibit != (encoder.tx_p | encoder.tx_n))
            )
        line = encoder.tx if self.wires == 1 else Cat(encoder.tx_p, encoder.tx_n)
        m.d.comb += decoder.rx.eq(delayed(m, line, 1))

        clock = Signal(4)
        sent = Signal(PLACE)
        m.d.sync += clock.eq(clock + 1)
        with m.If(sent.sending & clock[:3].all()):
            m.d.sync += sent.half.eq(sent.half + 1)
            with m.If(sent.half == LAST_HALF):
                m.d.sync += [sent.sending.eq(0), sent.half.eq(0)]
        with m.If(encoder.i.valid & encoder.i.ready):
            m.d.comb += Assert(~sent.sending | (sent.half == LAST_HALF))
            m.d.sync += [sent.sending.eq(1), sent.half.eq(0), Cat(sent.data, sent.command).eq(word)]
        read = delayed(m, sent, FRAMER_LAG)

        watching = self.check_words(m, decoder, read, clock)
        self.check_encoder(m, encoder, clock, sent)
        self.check_timing(m, decoder, clock)
        self.check_framer(m, decoder.framer, read, watching)
        if self.wires == 2:
            self.check_held_level(m, decoder, clock, idle=~sent.sending & ~read.sending)
        if self.frame:
            self.check_grid(m, decoder, sent, read)
        if self.goal == "sync":
            m.d.comb += Cover(decoder.framer.in_word & (read.half == SYNC_HALVES))
        else:
            for next_follows in (1,) if self.frame else (0, 1):
                m.d.comb += Cover(decoder.o.valid & (read.sending == next_follows) & (read.data == 0xA555))
        return m

    def check_words(self, m, decoder, read, clock):
        """Gives a signal that is high while a two-wire decoder watches the bit after a word."""
        o = decoder.o
        framer = decoder.framer
        before = delayed(m, read, 1)
        due = (before.half == LAST_HALF) & (read.half == 0)
        word = before
        watching = Const(0)
        if self.wires == 2:
            age = Signal(5)
            kept = Signal(PLACE)
            word = Signal(PLACE)
            m.d.comb += word.eq(Mux(due, before, kept))
            m.d.sync += [kept.eq(word), age.eq(Mux(due, 1, Mux((age == 0) | (age == 16), 0, age + 1)))]
            m.d.comb += Assert((age <= 16) & ((age == 0) | (clock == (age + FRAMER_LAG)[:4])))
            m.d.comb += Assert((age[:4] == 0) | (read.half == Mux(read.sending, age[3], 0)))
            watching = due | age[:4].any()
            due = age == 16
            with m.If(watching):
                m.d.comb += Assert(framer._overrun & (framer.second_half == age[3]) & ~o.p.error)
                m.d.comb += Assert((o.p.data == word.data) & (o.p.command == word.command))
        m.d.comb += Assert(o.valid == due)
        with m.If(o.valid):
            m.d.comb += Assert((o.p.data == word.data) & (o.p.command == word.command) & ~o.p.error)
            m.d.comb += Assert(~decoder.muted)
        return watching

    def check_held_level(self, m, decoder, clock, idle):
        framer = decoder.framer
        started = Signal()
        m.d.sync += started.eq(started | framer.strobe)
        with m.If(~started):
            m.d.comb += Assert((framer.history == framer.history.init) & (clock < 8))
            m.d.comb += Assert(~idle | decoder.vote.samples[0])
        with m.Elif(idle):
            m.d.comb += Assert(decoder.vote.samples[0] == framer.history[0])

    def check_grid(self, m, decoder, sent, read):
        clock = decoder.clock
        framer = decoder.framer
        m.d.comb += Assert(~sent.command & (clock.against < 3) & (~clock.steady | (clock.against == 0)))
        with m.If(clock.steady | clock.wait.any()):
            wait = Mux((read.half < SYNC_HALVES) & ~framer.o.valid, SYNC_HALVES - read.half, 0)
            m.d.comb += Assert(sent.sending & read.sending & (clock.wait == wait))
        with m.If(read.half >= SYNC_HALVES):
            m.d.comb += Assert(framer.clear)
        m.d.comb += Cover(clock.steady & decoder.o.valid)

    def check_encoder(self, m, encoder, clock, sent):
        bit = sent.half[1:]
        m.d.comb += Assert((encoder._clock == clock) & (encoder._busy == sent.sending))
        with m.If(~sent.sending):
            m.d.comb += Assert(encoder._last & (encoder._count == 0) & (sent.half == 0))
        with m.Else():
            m.d.comb += Assert((sent.half <= LAST_HALF) & (sent.half[0] == clock[3]))
            m.d.comb += Assert((encoder._count == (bit + 13)[:5]) & (encoder._last == (bit == 19)))
            with m.If(bit < 3):
                m.d.comb += Assert((encoder._shifter == sent.data) & (encoder._spare == sent.command))
            for done in range(17):
                with m.If(bit == 3 + done):
                    m.d.comb += Assert(encoder._shifter == (sent.data << done)[:16])
                    m.d.comb += Assert(encoder._spare != sent.data[16 - done :].xor())

    def check_timing(self, m, decoder, clock):
        m.d.comb += Assert(decoder.vote.ones == sum(decoder.vote.samples))
        m.d.comb += Assert(decoder.loop.rate == 0)
        m.d.comb += Assert(decoder.loop.phase.as_unsigned() == clock[:3] * 128)

    def check_framer(self, m, framer, read, watching):
        history = framer.history
        bits = [*read.data[::-1], ~read.data.xor()]
        levels = Cat(*[read.command] * 3, *[~read.command] * 3, *[Cat(bit, ~bit) for bit in bits])
        expected = Cat(Const(0, 5), levels).bit_select(read.half, 5)[::-1]
        for age in range(5):
            m.d.comb += Assert((read.half <= age) | (history[age] == expected[age]))
        m.d.comb += Assert(framer.first_ones == 7 * history[0])

        # Nothing before a word makes a sync, until the word's own sync is half done.
        with m.If(read.half == 0):
            m.d.comb += Assert(~history.matches("-0001"))
            if self.wires == 1:  # two wires hold the last level, which may be low
                m.d.comb += Assert(~history.matches("--000"))
            m.d.comb += Assert(~(read.sending & history.matches("-1110")))
        with m.If(read.half < 2):
            m.d.comb += Assert(~history.matches("00011", "11100"))
        with m.If(read.half < SYNC_HALVES // 2):
            m.d.comb += Assert(framer.in_word == watching)
        for half in range(SYNC_HALVES // 2, SYNC_HALVES):
            m.d.comb += Assert(~(framer.in_word & (read.half == half) & framer._overrun))
            m.d.comb += Assert(~(framer.in_word & (read.half == half) & framer.bits[half:].any()))

        with m.If(read.half >= SYNC_HALVES):
            m.d.comb += Assert(framer.in_word & (framer.second_half == read.half[0]))
            m.d.comb += Assert(~framer.violated & (framer.faint_bits == 0) & ~framer._overrun)
            m.d.comb += Assert(framer.o.p.command == read.command)
        for done in range(17):
            with m.If(read.half[1:] == 3 + done):
                so_far = read.data[16 - done :]
                m.d.comb += Assert((framer.bits == Cat(so_far, Const(1))) & (framer.odd == so_far.xor()))


@pytest.mark.parametrize("options", [{}, {"wires": 2}, {"frame": 20}], ids=str)
def test_encoder_into_decoder_returns_every_word(options):
    prove(Loopback(**options), 15)


def test_a_word_starts_to_come_through():
    cover(Loopback(example=0x1A555, goal="sync"), 72)


@pytest.mark.parametrize("options", [{}, {"wires": 2}, {"frame": 20}], ids=str)
def test_a_word_ends_in_a_state_that_the_invariants_allow(options):
    # From reset this is 340 clocks deep, which the solver takes a minute over.
    cover(Loopback(**options), 4, free="*", script="chformal -assert2assume")


def test_a_framer_that_misreads_a_bit_fails_the_proof(monkeypatch):
    judge = Framer._judge

    def misjudge(self, m):
        is_one, violation, faint = judge(self, m)
        return Mux(self.bits == 1, 0, is_one), violation, faint

    monkeypatch.setattr(Framer, "_judge", misjudge)
    refute(Loopback(example=0x1A555), 90)
