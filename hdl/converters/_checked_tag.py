"""The tag of the heart-sound sensor's checked words."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ...model.link.checked_words import BLOCK_WORDS, CHECK_BITS, COUNT_REGISTER_BITS, POLYNOMIAL
from ._pcg_counter import FrameCounter, plus_one


class CheckedTag:
    """The registers of the code, and the logic that `add_to` puts round them."""

    def __init__(self) -> None:
        #: Of this block so far; and the check bits of the block before, which go out from the top.
        self.remainder = Signal(CHECK_BITS, name="remainder")
        self.checks = Signal(CHECK_BITS, name="checks")
        #: The count's shift register, and the pair of words within the block.
        self.sequence = Signal(COUNT_REGISTER_BITS)
        self.pair = Signal(range(BLOCK_WORDS // 2))

    def add_to(self, m: Module, counter: FrameCounter, *, channel: Value, bit: Value) -> Value:
        """Gives the tag's bit in each of counts 4 to 7. As a count ends, `bit` is the one just sent."""
        remainder = self.remainder
        checks = self.checks
        sequence = self.sequence
        pair = self.pair
        count = counter.count
        last_word = ~channel & pair.all()
        with m.If(counter.falls & counter.wraps):
            m.d.sync += [
                sequence.eq(Cat(sequence[-1] == sequence[-2], sequence)),
                pair.eq(plus_one(Cat(~channel, pair))[1:]),
                checks.eq(Mux(last_word, remainder, checks << 2)),
            ]
        # The remainder takes the bits of counts 6 to 19, and is cleared in the block's last count.
        from_6 = count[3] | count[4] | count[1:3].all()
        feedback = (remainder[-1] ^ bit).replicate(CHECK_BITS) & Const(POLYNOMIAL)
        with m.If(counter.falls & Mux(counter.wraps, last_word, from_6)):
            m.d.sync += remainder.eq(Mux(counter.wraps, 0, remainder << 1 ^ feedback))
        return Mux(count[1], Mux(count[0], channel, sequence[-1]), Mux(count[0], checks[-2], checks[-1]))
