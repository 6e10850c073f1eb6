"""The decoder's second stage: recovering the half-bit clock."""

from typing import Any

from amaranth import Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.design import decoder as design


class PhaseLoop(wiring.Component):
    """A second-order loop that holds the edges of `level` at phase 0, and strobes midway between them.

    strobe      The clock before was the middle of a half-bit, and `last_level` is its level.
    in_word     A word is being read, so the phase is known and edges move it little.
    long_run    The level has held for three half-bits, so the next edge may start a new grid.
    intact      A word has ended with no Manchester error, which is evidence of a lock.
    rested      The level has held for five half-bits, so the next edge starts a bus message.
    steady      The word clock is being held, so no edge can start a new grid.
    far         This edge, around a sync, is an eighth of a bit or more from where it was expected.
    lost        This edge comes after too many with no intact word.
    """

    def __init__(self, size: design.DecoderDesign) -> None:
        self._size = size
        self.phase = Signal(signed(size.phase_bits))
        self.rate = Signal(signed(design.RATE_WHOLE_BITS + design.RATE_FRACTION_BITS))
        #: A one for each intact word that the search still needs.
        self.words_to_lock = Signal(design.WORDS_TO_LOCK, init=(1 << design.WORDS_TO_LOCK) - 1)
        #: Edges since the last intact word.
        self.edges = Signal(range(2 * design.PATIENCE))
        inputs = dict.fromkeys(("level", "in_word", "long_run", "intact", "rested", "steady"), In(1))
        outputs = dict.fromkeys(("strobe", "far", "lost"), Out(1))
        super().__init__(inputs | outputs | {"last_level": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        phase = self.phase
        rate = self.rate
        words_to_lock = self.words_to_lock
        edges = self.edges
        searching = words_to_lock[0] & ~self.steady
        edge = self.level != self.last_level
        m.d.sync += self.last_level.eq(self.level)

        # Around a sync, a gap between words may have moved the grid.
        around_sync = (~self.in_word | self.long_run) & ~self.steady
        m.d.comb += self.far.eq(edge & around_sync & (phase[-1] != phase[-2]))
        restart = searching
        halve = self.far
        trim = ~self.far
        correction = phase >> design.WORD_SHIFT
        if self._size.frame:
            correction = Mux(
                self.steady, correction >> 1, correction
            )  # so that noise seldom slips the grid by a half-bit
        else:
            # A bus lets any zero crossing come 0.15 bit early or late, so its edges are followed closely.
            in_message = self._in_message(m, edge & self.rested)
            restart = restart | self.rested
            halve = halve | (in_message & around_sync)
            trim = ~halve | (in_message & self.long_run)
            correction = Mux(in_message, phase >> design.WORD_SHIFT - 1, correction)
        # An edge keeps all, half or none of the phase, and may then take the correction away too.
        kept = Signal.like(phase)
        taken = Signal.like(phase)
        pulled = Signal.like(phase)
        stepped = Signal.like(phase)
        with m.If(~edge):
            m.d.comb += kept.eq(phase)
        with m.Elif(~restart):
            m.d.comb += [kept.eq(Mux(halve, phase >> 1, phase)), taken.eq(Mux(trim, correction, 0))]
        m.d.comb += pulled.eq(kept - taken)
        m.d.comb += stepped.eq(pulled + (self._size.step + (rate >> design.RATE_FRACTION_BITS)))
        m.d.sync += [phase.eq(stepped), self.strobe.eq(~pulled[-1] & stepped[-1])]

        # A gap between words shifts the phase but says nothing of the rate.
        error = phase[-design.ERROR_BITS :].as_signed()
        locked = Mux(self.steady, error >> design.STEADY_SHIFT, error) if self._size.frame else error
        trimmed = rate - Mux(searching, error << design.SEARCH_SHIFT, locked)
        in_range = trimmed[-1] == trimmed[-2]
        with m.If(edge & ~self.long_run & (searching | self.in_word) & in_range):
            m.d.sync += rate.eq(trimmed)

        # Time is counted in edges, so an idle line keeps its lock however long it rests.
        with m.If(edge):
            m.d.sync += edges.eq(edges + 1)
            with m.If(edges[-1]):
                m.d.sync += words_to_lock.eq(words_to_lock.init)
            with m.If(edges.all()):
                m.d.sync += rate.eq(0)  # leave a false lock
        with m.If(self.intact):
            m.d.sync += [edges.eq(0), words_to_lock.eq(words_to_lock >> 1)]
        m.d.comb += self.lost.eq(edge & edges[-1] & ~self.intact)
        return m

    def _in_message(self, m: Module, begins: Value) -> Value:
        """High from a rest until as many intact words have come as a message can hold."""
        words = Signal(range(design.MESSAGE_WORDS + 1), init=design.MESSAGE_WORDS)
        over = (words & design.MESSAGE_WORDS) == design.MESSAGE_WORDS  # true first at that count
        with m.If(begins):
            m.d.sync += words.eq(0)
        with m.Elif(self.intact & ~over):
            m.d.sync += words.eq(words + 1)
        return ~over
