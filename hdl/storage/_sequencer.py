"""The FLAC encoder's state machine, which writes a frame a bit at a time.

A block is read once for each predictor, to find the cheapest. Then each partition is read twice more: once to
choose its Rice parameter, and once to write its codes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import enum

from ...model.storage.flac import FlacFormat
from ...model.storage.flac_encoder import (
    PARTITION,
    PREDICTORS,
    VERBATIM,
    cost_limit,
    parameter_bits,
)
from ._blocks import Blocks
from ._fields import coding_fields, utf8
from ._residual import LINEAR, TERMS, Residual
from .bit_writer import BitWriter

#: The low bits of a sample's position that count within its partition.
_PARTITION_BITS = PARTITION.bit_length() - 1


class _State(enum.Enum, shape=5):  # type: ignore[call-arg]
    IDLE = 0
    CODES = 1
    NUMBER = 2
    SIZE = 3
    RATE = 4
    HEADER_CRC = 5
    CHANNEL = 6
    NEXT_PREDICTOR = 7
    JUDGE = 8
    TYPE = 9
    FETCH = 10
    SAMPLE = 11
    CODING = 12
    PARTITION = 13
    BEGIN = 14
    READ = 15
    LAST_TERM = 16
    ADD = 17
    NORMALISE = 18
    NEXT_PARTITION = 19
    PARAMETER = 20
    DIVIDE = 21
    QUOTIENT = 22
    REMAINDER = 23
    NEXT_CHANNEL = 24
    PAD = 25
    FRAME_CRC = 26


class _Pass(enum.Enum, shape=2):  # type: ignore[call-arg]
    """Why the residuals are being worked out."""

    COMPARE_PREDICTORS = 0
    CHOOSE_PARAMETER = 1
    WRITE_CODES = 2


class Sequencer:
    """The state machine and its registers. Each method adds a group of states."""

    def __init__(
        self, m: Module, format: FlacFormat, blocks: Blocks, writer: BitWriter, number: Signal
    ) -> None:
        self.m = m
        self.format = format
        self.blocks = blocks
        self.writer = writer
        self.number = number
        self.coded_number, self.following_bytes = utf8(m, number)
        m.submodules.residual = self.residual = Residual(format.width)
        self.state = Signal(_State, name="state")
        #: Counts down: the bits of a field, the terms of a residual, or the shifts of a quotient.
        self.count = Signal(6, name="count", reset_less=True)
        self.counting = Signal(name="counting")
        self.loading = Signal(name="loading")
        self.loaded = Signal.like(self.count, name="loaded")
        self.position = Signal(range(format.block), name="position", reset_less=True)
        self.purpose = Signal(_Pass, name="purpose", reset_less=True)
        self.predictor = Signal(range(LINEAR + 1), name="predictor", reset_less=True)
        self.folded = self.residual.folded
        #: A partition's sum of folded residuals, or one of them on its way to becoming a quotient.
        self.total = Signal(len(self.folded) + _PARTITION_BITS, name="total", reset_less=True)
        self.parameter = Signal(parameter_bits(format.width), name="rice_parameter", reset_less=True)
        #: The estimated bytes of this predictor's subframe, and whether a Rice parameter was too large.
        self.cost = Signal(
            range(format.block * len(self.folded) // 8 + format.block // 4), name="cost", reset_less=True
        )
        self.uncodable = Signal(name="uncodable", reset_less=True)
        self.warming_up = Signal(name="warming_up")

    def build(self) -> None:
        m = self.m
        with m.Switch(self.state):
            self._frame_header()
            self._choice_of_predictor()
            self._subframe_header()
            self._residuals()
            self._rice_codes()
            self._frame_footer()
        with m.If(self.loading):
            m.d.sync += self.count.eq(self.loaded)
        with m.Elif(self.counting):
            m.d.sync += self.count.eq(self.count - 1)
        order = self._by_predictor(0, [len(each.coefficients) for each in PREDICTORS])
        m.d.comb += [
            self.warming_up.eq((self.position[3:] == 0) & (self.position[:3] < order)),
            self.residual.reading.eq(self.state == _State.READ),
            self.residual.term.eq(self.count),
            self.residual.is_linear.eq(self.predictor == LINEAR),
            self.residual.sample.eq(self.blocks.sample),
            self.blocks.position.eq(self.position - self.residual.lag),
        ]

    def _go(self, state: Any, bits: int | None = None) -> None:
        """Go to a state, in which `count` runs down from `bits` - 1."""
        self.m.d.sync += self.state.eq(state)
        if bits is not None:
            self._load(bits - 1)

    def _load(self, value: Value | int) -> None:
        self.m.d.comb += [self.loading.eq(1), self.loaded.eq(value)]

    @contextmanager
    def _field(self, state: Any, value: Value) -> Iterator[None]:
        """A state that writes the bits of `value` from `count` down. The block says what follows."""
        with self.m.Case(state):
            shifted = Signal(len(value), name=f"{state.name.lower()}_field")
            index = self.count[: (len(value) - 1).bit_length()]
            self.m.d.comb += [
                shifted.eq(value >> index),
                self.writer.write.eq(1),
                self.writer.bit.eq(shifted[0]),
            ]
            with self.m.If(self.writer.free):
                self.m.d.comb += self.counting.eq(1)
                with self.m.If(self.count == 0):
                    yield

    def _by_predictor(self, verbatim: int, others: list[int]) -> Value:
        return Value.cast(Array([verbatim, *others])[self.predictor])

    def _frame_header(self) -> None:
        m = self.m
        format = self.format
        blocks = self.blocks
        with m.Case(_State.IDLE):
            m.d.comb += [self.writer.idle.eq(1), blocks.take.eq(blocks.complete)]
            with m.If(blocks.complete):
                self._go(_State.CODES, 32)

        first_word = Mux(blocks.short, format.first_word(short=True), format.first_word())
        with self._field(_State.CODES, first_word):
            self._go(_State.NUMBER)
            self._load(Cat(Const(7, 3), self.following_bytes))
        after_size = (_State.RATE, 16) if format.states_rate else (_State.HEADER_CRC, 8)
        with self._field(_State.NUMBER, self.coded_number):
            with m.If(blocks.short):
                self._go(_State.SIZE, 16)
            with m.Else():
                self._go(*after_size)
        with self._field(_State.SIZE, blocks.last_position | Const(0, 16)):
            self._go(*after_size)
        if format.states_rate:
            with self._field(_State.RATE, Const(format.sample_hz, 16)):
                self._go(_State.HEADER_CRC, 8)
        with self._field(_State.HEADER_CRC, self.writer.header_crc_bit):
            self._go(_State.CHANNEL)

    def _choice_of_predictor(self) -> None:
        m = self.m
        best = Signal.like(self.predictor, name="best_predictor")
        # It is kept inverted, so that the comparison is the carry of a sum.
        least_cost_n = Signal.like(self.cost, name="least_cost_n")
        with m.Case(_State.CHANNEL):
            m.d.sync += [
                best.eq(0),
                least_cost_n.eq(~cost_limit(self.format)),
                self.predictor.eq(0),
                self.position.eq(0),
                self.purpose.eq(_Pass.COMPARE_PREDICTORS),
            ]
            self._go(_State.NEXT_PREDICTOR)
        with m.Case(_State.NEXT_PREDICTOR):
            m.d.sync += [self.cost.eq(0), self.uncodable.eq(0)]
            with m.If(self.blocks.short | (self.predictor == LINEAR)):
                m.d.sync += self.predictor.eq(best)
                self._go(_State.TYPE, 8)
            with m.Else():
                m.d.sync += self.predictor.eq(self.predictor + 1)
                self._go(_State.PARTITION)
        with m.Case(_State.JUDGE):
            is_cheaper = ~(self.cost + least_cost_n + 1)[len(self.cost)]
            with m.If(~self.uncodable & is_cheaper):
                m.d.sync += [best.eq(self.predictor), least_cost_n.eq(~self.cost)]
            self._go(_State.NEXT_PREDICTOR)

    def _subframe_header(self) -> None:
        m = self.m
        blocks = self.blocks
        position = self.position
        types = self._by_predictor(VERBATIM << 1, [each.subframe_type << 1 for each in PREDICTORS])
        with self._field(_State.TYPE, types | Const(0, 8)):
            self._go(_State.FETCH)
        coding, coding_bits = coding_fields(self.format)
        with m.Case(_State.FETCH):
            with m.If(self.warming_up | (self.predictor == 0)):
                self._go(_State.SAMPLE, self.format.width)
            with m.Else():
                self._go(_State.CODING)
                self._load(Mux(self.predictor == LINEAR, len(coding) - 1, coding_bits - 1))
        with self._field(_State.SAMPLE, blocks.sample):
            m.d.sync += position.eq(position + 1)
            with m.If(Mux(blocks.short, position == blocks.last_position, position.all())):
                self._go(_State.NEXT_CHANNEL)
            with m.Else():
                self._go(_State.FETCH)
        with self._field(_State.CODING, coding):
            m.d.sync += [position.eq(0), self.purpose.eq(_Pass.CHOOSE_PARAMETER)]
            self._go(_State.PARTITION)

    def _residuals(self) -> None:
        m = self.m
        position = self.position
        total = self.total
        within = position[:_PARTITION_BITS]
        partition = position[_PARTITION_BITS:]
        is_writing = self.purpose == _Pass.WRITE_CODES
        with m.Case(_State.PARTITION):
            m.d.sync += [total.eq(0), self.parameter.eq(0)]
            self._go(_State.BEGIN)
        with m.Case(_State.BEGIN):
            self._load(self._by_predictor(0, [terms - 1 for terms in TERMS]))
            with m.If(is_writing):
                m.d.sync += total.eq(0)
            with m.If(self.warming_up):
                m.d.sync += within.eq(within + 1)
            with m.Else():
                self._go(_State.READ)
        with m.Case(_State.READ):
            m.d.comb += self.counting.eq(1)
            with m.If(self.count == 0):
                self._go(_State.LAST_TERM)
        with m.Case(_State.LAST_TERM):
            self._go(_State.ADD)
        with m.Case(_State.ADD):
            m.d.sync += [total.eq(total + self.folded), within.eq(within + 1)]
            self._load(self.parameter)
            with m.If(is_writing):
                self._go(_State.DIVIDE)
            with m.Elif(within.all()):
                self._go(_State.NORMALISE)
            with m.Else():
                self._go(_State.BEGIN)

        # Each step of the parameter costs a bit a sample. What is left of the sum costs its own value.
        with m.Case(_State.NORMALISE):
            is_large = total[6:].any()
            m.d.sync += self.cost.eq(self.cost + Mux(is_large, PARTITION // 8, total[3:6]))
            with m.If(self.parameter.all()):
                m.d.sync += self.uncodable.eq(1)
            with m.If(is_large):
                m.d.sync += [total.eq(total >> 1), self.parameter.eq(self.parameter + 1)]
            with m.Elif(self.purpose == _Pass.CHOOSE_PARAMETER):
                self._go(_State.PARAMETER, len(self.parameter))
            with m.Else():
                self._go(_State.NEXT_PARTITION)
        with m.Case(_State.NEXT_PARTITION):
            m.d.sync += partition.eq(partition + 1)
            with m.If(is_writing):
                m.d.sync += self.purpose.eq(_Pass.CHOOSE_PARAMETER)
            with m.If(~partition.all()):
                self._go(_State.PARTITION)
            with m.Elif(is_writing):
                self._go(_State.NEXT_CHANNEL)
            with m.Else():
                self._go(_State.JUDGE)

    def _rice_codes(self) -> None:
        m = self.m
        count = self.count
        with self._field(_State.PARAMETER, self.parameter):
            m.d.sync += self.purpose.eq(_Pass.WRITE_CODES)
            self._go(_State.BEGIN)
        with m.Case(_State.DIVIDE):
            m.d.comb += self.counting.eq(1)
            with m.If(count == 0):
                self._go(_State.QUOTIENT)
            with m.Else():
                m.d.sync += self.total.eq(self.total >> 1)
        # The parameter keeps every quotient under 64. `count` has wrapped to 63, and falls with each zero.
        with m.Case(_State.QUOTIENT):
            with m.If(count == ~self.total[:6]):
                self._load(self.parameter)
                self._go(_State.REMAINDER)
            with m.Else():
                m.d.comb += self.writer.write.eq(1)
                with m.If(self.writer.free):
                    m.d.comb += self.counting.eq(1)
        low_count = count[: len(self.parameter)]
        remainder = self.folded >> low_count
        is_stop_bit = low_count == self.parameter
        with self._field(_State.REMAINDER, is_stop_bit | remainder[0]):
            with m.If(self.position[:_PARTITION_BITS] == 0):
                self._go(_State.NEXT_PARTITION)
            with m.Else():
                self._go(_State.BEGIN)

    def _frame_footer(self) -> None:
        m = self.m
        blocks = self.blocks
        with m.Case(_State.NEXT_CHANNEL):
            self._go(_State.PAD)
            if self.format.channels == 2:
                m.d.sync += blocks.channel.eq(~blocks.channel)
                with m.If(~blocks.channel):
                    self._go(_State.CHANNEL)
        with m.Case(_State.PAD):
            m.d.comb += self.writer.write.eq(~self.writer.aligned)
            with m.If(self.writer.aligned):
                self._go(_State.FRAME_CRC, 16)
        with self._field(_State.FRAME_CRC, self.writer.frame_crc_bit):
            m.d.comb += [self.writer.last.eq(1), blocks.done.eq(1)]
            m.d.sync += self.number.eq(Mux(blocks.short, 0, self.number + 1))
            self._go(_State.IDLE)
