"""The Manchester decoder's dimensions, which the gateware and its golden model share."""

from dataclasses import dataclass

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int

#: Receivers sample the line this many times in each bit.
SAMPLES_PER_BIT = 16

#: The rate correction's bits of whole phase steps, which reach ±25 % at 16 clocks per bit.
RATE_WHOLE_BITS = 6
#: The rate correction's fraction bits.
RATE_FRACTION_BITS = 6
#: The rate loop sees this many top bits of the phase error.
ERROR_BITS = 6
#: While the decoder searches, its rate loop is 2**this times as quick.
SEARCH_SHIFT = 2
#: While the decoder holds the grid, its rate loop is 2**this times as slow.
STEADY_SHIFT = 2
#: An edge within a word takes out 2**-this of the phase error: twice as much in a bus message, and half
#: as much on a held grid.
WORD_SHIFT = 3
#: A bus message starts after a rest of five half-bits, and has at most this many words.
MESSAGE_WORDS = 33
#: The search ends after this many intact words. One is too few: the rate may not have settled.
WORDS_TO_LOCK = 2
#: After this many edges with no intact word the search begins; twice as many start it from nominal.
PATIENCE = 64
#: A word with this many faint bits is noise, and is dropped.
FAINT_LIMIT = 3
#: This many syncs in a row on the grid make a receiver hold it, and this many bad words in a row release it.
GRID_WORDS = 3
#: This many intact words in a row with the wrong parity mean that the line is inverted.
INVERSION_WORDS = 4


@dataclass(frozen=True, kw_only=True)
class DecoderDesign:
    """A decoder's options, and what follows from the number of samples in a bit."""

    clocks_per_bit: int = SAMPLES_PER_BIT
    #: The bit times from word to word of a sender that keeps a steady grid; None for any other sender.
    frame: int | None = None
    #: 2 for a bus transceiver, whose words are followed for one more bit to see that they have ended.
    wires: int = 1
    #: Whether words are flagged from the time that noise is heard until a clear word comes.
    squelch: bool = False
    #: Whether each half-bit is sampled only once, with no vote and no rate loop.
    small: bool = False

    def __post_init__(self) -> None:
        check_int("clocks_per_bit", self.clocks_per_bit, 8, 100)
        check_choice("frame", self.frame, (None, 20, 21))
        check_choice("wires", self.wires, (1, 2))
        check_choice("small", self.small, (False, True))
        if self.small and self.wires != 1:
            raise ParameterError("small=1 is for one clean wire, so it needs wires=1")

    @property
    def window(self) -> int:
        """The samples that vote on a half-bit: an odd number, so that there is no tie."""
        return (self.clocks_per_bit // 2 - 1) | 1

    @property
    def doubt(self) -> int:
        """A half-bit is firm if no more samples than this dissent."""
        return (self.window - 1) // 3

    @property
    def faint_lead(self) -> int:
        """A bit is faint if its halves' votes differ by no more than this."""
        return (self.window + 1) // 3

    @property
    def clear_lead(self) -> int:
        """A bit is clear if its halves' votes differ by this much or more."""
        return self.window - self.doubt

    @property
    def phase_bits(self) -> int:
        """The phase accumulator wraps once in each half-bit."""
        return 6 + int(self.clocks_per_bit - 1).bit_length()

    @property
    def step(self) -> int:
        """The phase step at the nominal rate, from 128 to 255."""
        return round(2 ** (self.phase_bits + 1) / self.clocks_per_bit)
