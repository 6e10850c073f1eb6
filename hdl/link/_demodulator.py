"""The decoder's stages, wired together."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.design.decoder import DecoderDesign
from ._framer import WORD, Framer
from ._phase_loop import PhaseLoop
from ._vote import SlidingVote
from ._word_clock import WordClock


class Demodulator(wiring.Component):
    """The Manchester decoder, with further ports for a receiver.

    invert   Read the line upside down.
    intact   With `o.valid`: the word has no Manchester error, whatever its parity.
    steady   The word clock is being held.
    muted    With `o.valid`: noise has been heard, and no clear word since.
    """

    def __init__(self, size: DecoderDesign) -> None:
        self._squelch = size.squelch
        self.vote = SlidingVote(size.window, size.wires)
        self.loop = PhaseLoop(size)
        self.framer = Framer(size)
        self.clock = WordClock(size.frame) if size.frame else None
        outputs = dict.fromkeys(("intact", "steady", "muted"), Out(1))
        words = Out(stream.Signature(WORD, always_ready=True))
        super().__init__({"rx": In(size.wires), "invert": In(1), **outputs, "o": words})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.vote = vote = self.vote
        m.submodules.loop = loop = self.loop
        m.submodules.framer = framer = self.framer
        m.d.comb += [vote.rx.eq(self.rx), loop.level.eq(vote.level)]
        m.d.comb += [framer.strobe.eq(loop.strobe), framer.level.eq(loop.last_level)]
        m.d.sync += framer.ones.eq(vote.ones)  # in step with the strobe
        m.d.comb += [loop.in_word.eq(framer.in_word), loop.long_run.eq(framer.long_run)]
        m.d.comb += [loop.intact.eq(framer.intact), self.intact.eq(framer.intact)]
        m.d.comb += [framer.invert.eq(self.invert), loop.rested.eq(framer.rested)]
        clock = self.clock
        if clock:
            m.submodules.clock = clock
            m.d.comb += [clock.strobe.eq(loop.strobe), clock.far.eq(loop.far), framer.due.eq(clock.due)]
            m.d.comb += [clock.data_sync.eq(framer.data_sync), clock.ended.eq(framer.o.valid)]
            m.d.comb += clock.bad.eq(framer.violated)
            m.d.comb += [part.steady.eq(clock.steady) for part in (self, loop, framer)]
        if self._squelch:
            noisy = Signal()
            signal_is_back = self.steady | (framer.o.valid & framer.clear)
            m.d.sync += noisy.eq((noisy | loop.lost) & ~signal_is_back)
            m.d.comb += self.muted.eq(noisy & ~signal_is_back)
        wiring.connect(m, framer.o, wiring.flipped(self.o))
        return m
