"""Holding the word clock of a sender that keeps a steady grid."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.design.decoder import GRID_WORDS

#: Sixteen data bits and parity.
_WORD_HALVES = 34


class WordClock(wiring.Component):
    """Predicts the end of each sync from the end of the word before, `frame` bit times from word to word.

    strobe      A half-bit is being judged.
    data_sync   It completes a data sync.
    far         An edge was far from its place, so the sender is not on this grid.
    ended       A word has come out, and `bad` says that it looked like no word.
    due         With `strobe`: a sync should end with this half-bit.
    steady      Syncs have been coming when due, so a word starts then, whatever the sync looks like.
    """

    strobe: In(1)
    data_sync: In(1)
    far: In(1)
    ended: In(1)
    bad: In(1)
    due: Out(1)
    steady: Out(1)

    def __init__(self, frame: int) -> None:
        #: Half-bits until the sync is due; 0 once it is past.
        self.wait = Signal(range(2 * frame - _WORD_HALVES + 1))
        self._between = 2 * frame - _WORD_HALVES
        #: How many words in a row have disagreed with the present value of `steady`.
        self.against = Signal(range(GRID_WORDS))
        self.shifted = Signal()
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.d.comb += self.due.eq(self.wait == 1)
        with m.If(self.ended):
            m.d.sync += [self.wait.eq(self._between), self.shifted.eq(0)]
        with m.Elif(self.strobe & self.wait.any()):
            m.d.sync += self.wait.eq(self.wait - 1)
        with m.If(self.far):
            m.d.sync += self.shifted.eq(1)

        disagrees = Mux(self.steady, self.bad, self.data_sync & ~self.shifted)
        with m.If(Mux(self.steady, self.ended, self.strobe & self.due)):
            m.d.sync += self.against.eq(0)
            with m.If(disagrees & (self.against == GRID_WORDS - 1)):
                m.d.sync += self.steady.eq(~self.steady)
            with m.Elif(disagrees):
                m.d.sync += self.against.eq(self.against + 1)
        return m
