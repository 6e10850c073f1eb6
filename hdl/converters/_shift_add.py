"""The I2S front end's filters on one adder, run by a program that is compiled from their coefficients.

A sum of products is taken one binary place at a time, lowest first: add or subtract each sample whose
coefficient has a digit in that place, then halve. The bits that halving drops could never carry into
the result, so it is the exact sum, rounded down.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.converters.i2s_interface import WORD_BITS
from ...model.design.i2s_filters import CLEARING, GUARD_BITS, SHIFT, WIDTH, I2sFilters
from ...support.errors import ParameterError
from ..microcode import program_rom
from .i2s_interface import WORDS

#: A program has this many steps, which is the clocks in a slot at the least divider.
_STEPS = 128
#: The last steps do nothing, so that the pipeline has emptied when the next word comes.
_IDLE_STEPS = 4
#: Node 0 is the word, and 1 to 3 are the low-pass's sections. Node 4 is the kept sample, and the high-pass's
#: sections follow. Each node of each channel keeps its last four values, at the sample's number modulo 4.
_KEPT = 4
#: What a step adds to the sum: nothing, a stored value, its negative, or the microphone's word.
_NOTHING, _ADD, _SUBTRACT, _WORD = range(4)
_LAYOUT = data.StructLayout({"operand": 2, "halve": 1, "node": 3, "delay": 2})


class _Step(NamedTuple):
    """Halve the sum if asked, then add the operand. With no operand and no delay: store it and clear it."""

    operand: int = _NOTHING
    halve: bool = False
    node: int = 0
    delay: int = 1

    def __str__(self) -> str:
        value = f"node{self.node}[{self.delay}]"
        if self == _store(self.node):
            return f"{value} = sum; sum = 0"
        additions = {
            _NOTHING: [],
            _ADD: [f"sum += {value}"],
            _SUBTRACT: [f"sum -= {value}"],
            _WORD: ["sum += the word"],
        }
        halving = ["sum >>= 1"] if self.halve else []
        return "; ".join(halving + additions[self.operand]) or "wait"


def _store(node: int) -> _Step:
    return _Step(node=node, delay=0)


def _digits(weight: int) -> Iterator[tuple[int, int]]:
    """The fewest places and signs that add up to `weight`. The highest, SHIFT, may repeat."""
    for place in range(SHIFT):
        if weight & 1:
            sign = 2 - (weight & 3)
            yield place, sign
            weight -= sign
        weight >>= 1
    yield from [(SHIFT, 1 if weight > 0 else -1)] * abs(weight)


def _section(row: list[int], source: int) -> list[_Step]:
    """The biquad from node `source` to the next. Its first step never reads the value just stored."""
    b0, b1, b2, _, a1, a2 = row
    taps = [(-a2, source + 1, 2), (-a1, source + 1, 1), (b2, source, 2), (b1, source, 1), (b0, source, 0)]
    steps: list[_Step] = []
    for place in range(SHIFT + 1):
        terms = [
            _Step(_ADD if sign > 0 else _SUBTRACT, False, node, delay)
            for weight, node, delay in taps
            for at, sign in _digits(weight)
            if at == place
        ]
        if steps:
            first, *rest = terms or [_Step()]
            terms = [first._replace(halve=True), *rest]
        steps += terms
    return [*steps, _store(source + 1)]


def _programs(filters: I2sFilters) -> list[list[_Step]]:
    """Program n is for a frame that has n more after it in the output's period; the last is for the rest."""
    lowpass, highpass = (rows.tolist() for rows in filters.coefficients)
    common = [_Step(_WORD), _store(0), *(step for n, row in enumerate(lowpass) for step in _section(row, n))]
    extras = [_section(row, _KEPT + n) for n, row in enumerate(highpass)]
    extras[0] = [_Step(), _Step(_ADD, False, len(lowpass), 0), _store(_KEPT), *extras[0]]
    return [common + extra for extra in [*extras[::-1], [], []][:4]]


def _rom(programs: list[list[_Step]]) -> memory.Memory:
    words = []
    listing = [
        "# node0 is the microphone's word, and node1 to node3 are the low-pass's sections. node4 is the kept",
        "# sample, and the high-pass's sections follow. nodeK[N] is a node's value N samples ago.",
    ]
    for number, program in enumerate(programs):
        is_last = number == len(programs) - 1
        frames = (
            "any earlier frame" if is_last else f"the frame with {number} more after it in an output period"
        )
        steps = program + [_Step()] * (_STEPS - len(program))
        words += [step._asdict() for step in steps]
        listing += ["#", f"# The program for {frames}:", *map(str, steps)]
    return program_rom(_LAYOUT, words, listing)


def _spare_bits(programs: list[list[_Step]]) -> int:
    """The bits that a sum in progress needs above a stored value's."""
    largest = 0.0
    total = 0.0
    for step in itertools.chain(*programs):
        if step == _store(step.node):
            total = 0
        if step.halve:
            total /= 2
        if step.operand != _NOTHING:
            total += 1
        largest = max(largest, total)
    return int(largest).bit_length()


class ShiftAddFilters(wiring.Component):
    """Words in; in the last frame of each output period, a result for each channel.

    A result has `GUARD_BITS` taken off and is not yet saturated. It comes before the next slot's word.
    """

    def __init__(self, filters: I2sFilters) -> None:
        self._filters = filters
        self._programs = _programs(filters)
        if max(map(len, self._programs)) > _STEPS - _IDLE_STEPS:
            raise ParameterError("these filters do not fit in an I2S slot; change corner_hz a little")
        result = data.StructLayout({"data": signed(filters.state_width - GUARD_BITS), "right": 1})
        super().__init__({"i": In(WORDS), "o": Out(stream.Signature(result, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        filters = self._filters
        width = self._filters.state_width
        m.submodules.program = rom = _rom(self._programs)
        m.submodules.state = state = memory.Memory(
            shape=signed(width), depth=64, init=[], attrs={"no_rw_check": 1}
        )
        fetch = rom.read_port()
        read = state.read_port()
        write = state.write_port()

        # Stage 0: count frames and periods, and step through a program for each word.
        counter = Signal(range(_STEPS), init=_STEPS - 1)
        right = Signal()
        frames_left = Signal(range(filters.ratio))
        frame = Signal(2)
        period = Signal(2, init=3)
        cleared = Signal()  # reset does not clear the RAM, so zeros are stored until this is set
        m.d.sync += [counter.eq(counter + ~counter.all()), cleared.eq(cleared | (period == CLEARING))]
        with m.If(self.i.valid & (self.i.payload.right < filters.channels)):
            m.d.sync += [counter.eq(0), right.eq(self.i.payload.right)]
        with m.If(self.i.valid & ~self.i.payload.right):
            m.d.sync += [frame.eq(frame + 1), frames_left.eq(frames_left - 1)]
            with m.If(frames_left == 0):
                m.d.sync += [period.eq(period + 1), frames_left.eq(filters.ratio - 1)]
        m.d.comb += fetch.addr.eq(Cat(counter, Mux(frames_left[2:].any(), 3, frames_left[:2])))

        # Stage 1: fetch the operand.
        step = fetch.data
        operand = Signal(2)
        halve = Signal()
        store = Signal()
        address = Signal(6)
        fetched = Signal()
        m.d.comb += read.addr.eq(Cat((Mux(step.node[2], period, frame) - step.delay)[:2], step.node, right))
        m.d.sync += [operand.eq(step.operand), halve.eq(step.halve), address.eq(read.addr), fetched.eq(1)]
        m.d.sync += store.eq(fetched & (step.operand == _NOTHING) & (step.delay == 0))

        # Stage 2: add, or store.
        total = Signal(signed(width + _spare_bits(self._programs)))
        word = Cat(Const(0, WIDTH + GUARD_BITS - WORD_BITS), self.i.payload.data).as_signed()
        addend = Signal(signed(width))
        m.d.comb += addend.eq(
            Mux(operand[1], Mux(operand[0], word, ~read.data), Mux(operand[0], read.data, 0))
        )
        halved = Mux(halve, total.shift_right(1), total)
        # The extra low bit carries in the 1 that completes a subtraction.
        added = Cat(1, halved).as_signed() + Cat(operand == _SUBTRACT, addend).as_signed()
        m.d.sync += total.eq(Mux(store | ~cleared, 0, added[1:]))
        m.d.comb += [write.en.eq(store), write.addr.eq(address), write.data.eq(total)]
        m.d.comb += [
            self.o.valid.eq(store & (address[2:5] == _KEPT + len(filters.coefficients.highpass))),
            self.o.payload.data.eq(total[GUARD_BITS:]),
            self.o.payload.right.eq(right),
        ]
        return m
