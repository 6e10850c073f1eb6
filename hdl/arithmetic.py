"""Small pieces of integer arithmetic that cores in several folders share."""

from amaranth import Cat, Const, Module, Mux, Signal, Value


def log2_sixteenths(m: Module, value: Value, name: str) -> Signal:
    """Sixteen times the base-2 logarithm of an unsigned `value` of up to 32 bits; 0 for 0.

    The place of the highest one is the whole part, and the four bits after it are the fraction.
    """
    bits = Cat(Const(0, 4), value, Const(0, 32 - len(value)))
    lower: list[Signal] = []
    for half in 16, 8, 4, 2, 1:
        upper = Signal(name=f"{name}_over_{half}")
        kept = Signal(half + 4, name=f"{name}_top_{half}")
        m.d.comb += [upper.eq(bits[half + 4 :].any()), kept.eq(Mux(upper, bits[half:], bits[: half + 4]))]
        bits = kept
        lower = [upper, *lower]
    result = Signal(9, name=name)
    m.d.comb += result.eq(Cat(bits[:4], *lower))
    return result


def rounded(value: Value, bits: int) -> Value:
    """`value` without its low `bits`, rounded half up."""
    return (value.shift_right(bits - 1) + 1).shift_right(1) if bits else value


def overflows(value: Value, width: int) -> Value:
    """Whether the signed `value` needs more than `width` bits."""
    top = value[width - 1 :]
    return top.any() & ~top.all()


def saturated(value: Value, width: int) -> Value:
    """The signed `value`, limited to `width` bits."""
    rail = Mux(value[-1], 1 << width - 1, (1 << width - 1) - 1)
    return Mux(overflows(value, width), rail, value[:width]).as_signed()
