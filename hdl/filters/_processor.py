"""A small signal processor that starts an instruction on nearly every clock, and its assembler.

It has a 48-bit accumulator, one multiplier, a cosine table and a single-port RAM of 32-bit words. Its only
branches are two counted loops, so a program always takes the same time.
"""

import contextlib
import enum
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, memory, wiring
from amaranth.utils import ceil_log2

from ...model.filters.live_denoiser import COSINE, WIDTH
from ..arithmetic import log2_sixteenths
from ._samples import sample_ports

#: The words of RAM that belong to one pass of the outer loop.
RECORD = 64
_WORD = signed(32)
_ACCUMULATOR = signed(48)
_OPERAND = signed(13)


class Op(enum.Enum):
    """A is the accumulator, F the factor and x the operand, which is a word of RAM or a small number."""

    NOTHING = 0
    LOAD = 1  # A = x
    ADD = 2  # A += x
    SUBTRACT = 3  # A -= x
    LOAD_SIZE = 4  # A = |x|
    ADD_SIZE = 5  # A += |x|
    MULTIPLY = 6  # A = F x
    ADD_PRODUCT = 7  # A += F x
    SUBTRACT_PRODUCT = 8  # A -= F x
    TURN = 9  # A += x cos(angle), and the angle moves on by the stride
    LEAST = 10  # A = min(A, x)
    MOST = 11  # A = max(A, x)
    SHIFT = 12  # A = A / 2**x, rounded half up
    LIMIT = 13  # A saturates at ±2**x
    LOG = 14  # A = 16 log2(A)
    TEST = 15  # notes whether A < x, for a STORE_IF two or more instructions later
    FACTOR = 16  # F = x
    WEIGHT = 17  # F = x // 256
    ANGLE = 18  # in 65,536ths of a turn, of which the low 8 bits are ignored
    STRIDE = 19  # likewise
    STORE = 20
    STORE_IF = 21
    TAKE = 22  # A = the next input sample
    GIVE = 23  # A is the next output sample
    INNER = 24  # begins a loop whose counter runs from 0 to x
    OUTER = 25
    JUMP = 26


class Word(NamedTuple):
    """A word of RAM. Its address may grow with the inner loop's counter, the outer's, or by whole records."""

    address: int
    by_inner: bool = False
    by_outer: bool = False
    by_record: bool = False

    def plus(self, words: int) -> "Word":
        return self._replace(address=self.address + words)

    @property
    def inner(self) -> "Word":
        return self._replace(by_inner=True)

    @property
    def outer(self) -> "Word":
        return self._replace(by_outer=True)


_FLAGS = ("immediate", "by_inner", "by_outer", "by_record", "ends_inner", "ends_outer")
_INSTRUCTION = data.StructLayout({"op": Op, "operand": _OPERAND, **dict.fromkeys(_FLAGS, 1)})


class Program:
    """A list of instructions, and the RAM that they use: `records` records, and then the shared words."""

    def __init__(self, records: int) -> None:
        self.code: list[dict[str, Any]] = []
        self.words = records * RECORD
        self._fields = 0

    def shared(self, count: int = 1) -> Word:
        self.words += count
        return Word(self.words - count)

    def field(self, count: int = 1) -> Word:
        self._fields += count
        assert self._fields <= RECORD
        return Word(self._fields - count, by_record=True)

    def __call__(self, *steps: Op | Word | int) -> None:
        """Append instructions: each `Op`, followed by its operand if it has one."""
        for step in steps:
            if isinstance(step, Op):
                self.code.append({"op": step, "immediate": True})
            elif isinstance(step, Word):
                flags = {name: getattr(step, name) for name in step._fields[1:]}
                self.code[-1] |= {"operand": step.address, "immediate": False, **flags}
            else:
                assert abs(step) < 1 << _OPERAND.width - 1
                self.code[-1]["operand"] = step

    @contextlib.contextmanager
    def loop(self, kind: Op, passes: int) -> Iterator[None]:
        self(kind, passes - 1)
        yield
        if self.code[-1].get("ends_inner"):
            self(Op.NOTHING)
        self.code[-1]["ends_inner" if kind is Op.INNER else "ends_outer"] = True


class Processor(wiring.Component):
    """Runs `program` from reset. An instruction takes three clocks: to read, to multiply and to add."""

    def __init__(self, program: Program) -> None:
        self._program = program
        super().__init__(sample_ports(WIDTH))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        ram = memory.Memory(shape=_WORD, depth=self._program.words, init=[], attrs={"no_init": 1})
        cosines = memory.Memory(shape=signed(16), depth=len(COSINE), init=COSINE.tolist())
        m.submodules.ram = ram
        m.submodules.cosines = cosines
        read = ram.read_port()
        write = ram.write_port()
        cosine = cosines.read_port()
        blocked = Signal()
        now, going, address = self._sequence(m, blocked)

        op = Signal(Op)
        number = Signal(signed(WIDTH))
        immediate = Signal(init=1)
        operand = Signal(_WORD)
        target = Signal.like(address, name="target")
        less = Signal()
        m.d.sync += [
            op.eq(Mux(going, now.op, 0)),
            number.eq(Mux(now.op == Op.TAKE, self.i.payload, now.operand)),
            immediate.eq(now.immediate),
            target.eq(address),
        ]
        m.d.comb += operand.eq(Mux(immediate, number, read.data))
        result = self._calculate(m, *self._multiply(m, op, operand, cosine.data), less)

        # A store writes on its second clock, as the instruction before it finishes. A read must wait for it.
        storing = op.matches(Op.STORE, Op.STORE_IF)
        m.d.comb += blocked.eq(storing & ~now.immediate & ~now.op.matches(Op.STORE, Op.STORE_IF))
        m.d.comb += [write.en.eq((op == Op.STORE) | storing & less), write.data.eq(result)]
        m.d.comb += [write.addr.eq(Mux(storing, target, address)), read.addr.eq(write.addr)]
        m.d.comb += read.en.eq(~write.en)

        angle = Signal(8)
        stride = Signal(8)
        m.d.comb += cosine.addr.eq(Mux(op == Op.ANGLE, operand[8:16], angle))
        m.d.sync += angle.eq(cosine.addr + Mux(going & (now.op == Op.TURN), stride, 0))
        with m.If(op == Op.STRIDE):
            m.d.sync += stride.eq(operand[8:16])

        with m.If(op == Op.GIVE):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(result)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        return m

    def _sequence(self, m: Module, blocked: Signal) -> tuple[Any, Signal, Signal]:
        """The present instruction, whether it goes ahead on this clock, and the address of its operand."""
        code = self._program.code
        m.submodules.rom = rom = memory.Memory(shape=_INSTRUCTION, depth=1 << ceil_log2(len(code)), init=code)
        fetch = rom.read_port()
        now = fetch.data
        fetched = Signal()
        going = Signal()
        following = Signal(range(len(code)))
        waiting = (now.op == Op.TAKE) & ~self.i.valid | (now.op == Op.GIVE) & self.o.valid | blocked
        m.d.sync += fetched.eq(1)
        m.d.comb += [
            going.eq(fetched & ~waiting),
            self.i.ready.eq(fetched & (now.op == Op.TAKE)),
            fetch.en.eq(going | ~fetched),
            fetch.addr.eq(Mux(fetched & (now.op == Op.JUMP), now.operand, following)),
        ]
        counters = []
        for name, begins in ("inner", Op.INNER), ("outer", Op.OUTER):
            count = Signal(6, name=name)
            last = Signal(6, name=f"{name}_last")
            start = Signal.like(following, name=f"{name}_start")
            with m.If(going & (now.op == begins)):
                m.d.sync += [count.eq(0), last.eq(now.operand), start.eq(following)]
            with m.If(going & now[f"ends_{name}"] & (count != last)):
                m.d.sync += count.eq(count + 1)
                m.d.comb += fetch.addr.eq(start)
            counters.append(count)
        with m.If(fetch.en):
            m.d.sync += following.eq(fetch.addr + 1)

        inner, outer = counters
        within = Mux(now.by_inner, inner, Mux(now.by_outer, outer, 0))
        address = Signal(range(self._program.words))
        m.d.comb += address.eq(now.operand + Cat(within, Mux(now.by_record, outer, 0)))
        return now, going, address

    def _multiply(self, m: Module, op: Signal, operand: Signal, cosine: Value) -> tuple[Signal, Signal]:
        """The operation and its term, a clock later. The term is a product, or the operand itself."""
        factor = Signal(signed(16))
        multiplier = Signal(signed(16))
        with m.If(op.matches(Op.FACTOR, Op.WEIGHT)):
            m.d.sync += factor.eq(Mux(op == Op.WEIGHT, operand[8:24], operand[:16]))
        scaling = op.matches(Op.MULTIPLY, Op.ADD_PRODUCT, Op.SUBTRACT_PRODUCT)
        m.d.comb += multiplier.eq(Mux(op == Op.TURN, cosine, Mux(scaling, factor, 1)))
        action = Signal(Op)
        term = Signal(_ACCUMULATOR, reset_less=True)
        m.d.sync += [action.eq(op), term.eq(operand * multiplier)]
        return action, term

    def _calculate(self, m: Module, action: Signal, term: Signal, less: Signal) -> Signal:
        """The accumulator's next value. Every sum, comparison and rounding goes through one adder."""
        does = action.matches
        accumulator, result, total = (
            Signal(_ACCUMULATOR, name=n) for n in ("accumulator", "result", "total")
        )
        shifted = Signal(signed(_ACCUMULATOR.width + 1))
        negate = Signal()
        beyond = Signal(_ACCUMULATOR.width)
        comparing = does(Op.LEAST, Op.MOST, Op.TEST)
        shifting = does(Op.SHIFT)
        fresh = does(Op.LOAD, Op.TAKE, Op.LOAD_SIZE, Op.MULTIPLY)
        left = Mux(shifting, shifted[1:], Mux(fresh, 0, accumulator))
        right = Mux(shifting, 0, Mux(negate, ~term, term))
        subtracting = comparing | does(Op.SUBTRACT, Op.SUBTRACT_PRODUCT)
        m.d.comb += [
            shifted.eq(Cat(Const(0, 1), accumulator).as_signed() >> term[:6]),
            negate.eq(subtracting | does(Op.LOAD_SIZE, Op.ADD_SIZE) & term[-1]),
            total.eq(left + right + Mux(shifting, shifted[0], negate)),
            beyond.eq(Const(-1, _ACCUMULATOR.width) << term[:5]),
            result.eq(accumulator),
        ]
        logarithm = log2_sixteenths(m, accumulator[:32], "logarithm")
        negative = accumulator[-1]
        with m.If(does(Op.LOG)):
            m.d.comb += result.eq(logarithm)
        with m.Elif(does(Op.LIMIT)):
            with m.If((Mux(negative, ~accumulator, accumulator) & beyond).any()):
                m.d.comb += result.eq(Mux(negative, beyond, ~beyond))
        with m.Elif(comparing):
            with m.If(does(Op.LEAST) & ~total[-1] | does(Op.MOST) & total[-1]):
                m.d.comb += result.eq(term)
        with m.Elif(does(*(each for each in Op if 0 < each.value <= Op.SHIFT.value), Op.TAKE)):
            m.d.comb += result.eq(total)
        m.d.sync += accumulator.eq(result)
        with m.If(does(Op.TEST)):
            m.d.sync += less.eq(total[-1])
        return result
