"""The bit clock and the count that the single-clock heart-sound sensors share."""

from amaranth import Cat, Module, Signal, Value


class FrameCounter:
    """Adds to `m` a count from `first` to `last` that steps once a bit, as `bit_clock` falls.

    `bit_clock` is low for the first half of each count. A state that is out of range, as after an
    upset, ends its half bit or its frame at once.
    """

    def __init__(self, m: Module, bit_clock: Signal, *, clocks_per_bit: int, first: int, last: int) -> None:
        half = clocks_per_bit // 2
        #: Clocks into the present half bit.
        self.tick = tick = Signal(range(half))
        self.count = count = Signal(5, init=first)
        #: The count after this one.
        self.following = following = Signal(5)
        #: High through the last count.
        self.wraps = wraps = Signal()
        #: High on the clocks that end with `bit_clock` rising, and with it falling.
        self.rises = Signal(name="rises")
        self.falls = Signal(name="falls")

        half_ends = _at_least(tick, half - 1)
        m.d.comb += [self.rises.eq(half_ends & ~bit_clock), self.falls.eq(half_ends & bit_clock)]
        m.d.comb += [wraps.eq(_at_least(count, last)), following.eq(plus_one(count))]
        with m.If(wraps):
            m.d.comb += following.eq(first)

        m.d.sync += bit_clock.eq(bit_clock ^ half_ends)
        if half > 1:
            m.d.sync += tick.eq(plus_one(tick) & ~half_ends.replicate(len(tick)))
        with m.If(self.falls):
            m.d.sync += count.eq(following)


# Both are spelt out in gates: `+` and `>=` would take carry chains, which cost more at these widths.
def plus_one(value: Value) -> Value:
    return Cat(value[n] ^ value[:n].all() if n else ~value[0] for n in range(len(value)))


def _at_least(value: Value, limit: int) -> Value:
    result = Value.cast(1)
    for n in range(len(value)):
        result = value[n] & result if limit >> n & 1 else value[n] | result
    return result
