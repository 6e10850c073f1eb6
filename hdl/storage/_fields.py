"""The fields of a FLAC frame that take more than a constant or a register to write."""

from amaranth import Cat, Const, Module, Mux, Signal, signed

from ...model.storage.flac import FlacFormat
from ...model.storage.flac_encoder import PARTITION, PRECISION, PREDICTORS, parameter_bits


def utf8(m: Module, number: Signal) -> tuple[Signal, Signal]:
    """A frame's number in UTF-8's code, in the low bytes of a word, and how many bytes follow the first."""
    following = Signal(2, name="following_bytes")
    for count, bits in enumerate((7, 11, 16), 1):
        with m.If(number[bits:].any()):
            m.d.comb += following.eq(count)
    coded = Signal(32, name="coded_number")
    m.d.comb += coded.eq(
        Cat(
            Cat(number[:6], Mux(following, 0b10, number[6])),
            Cat(number[6:12], following == 1, Const(1, 1)),
            Cat(number[12:17], number[17] | (following == 2), following == 2, Const(1, 1)),
            Cat(number[18:], Const(0b11110, 5)),
        )
    )
    return coded, following


def coding_fields(format: FlacFormat) -> tuple[Const, int]:
    """All that lies between the warm-up samples and the first Rice parameter, for the linear predictor.

    The fixed predictors take only its last bits, whose number is given too.
    """
    linear = PREDICTORS[-1]
    coefficients = [Const(value, signed(PRECISION)) for value in linear.coefficients]
    method = Const(parameter_bits(format.width) - 4, 2)
    partition_order = Const((format.block // PARTITION).bit_length() - 1, 4)
    fields = [Const(PRECISION - 1, 4), Const(linear.shift, 5), *coefficients, method, partition_order]
    return Const.cast(Cat(reversed(fields))), len(method) + len(partition_order)
