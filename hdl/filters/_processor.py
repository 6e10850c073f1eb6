"""A small signal processor that starts an instruction on nearly every clock.

It has a 48-bit accumulator, one multiplier, a cosine table and a single-port RAM of 32-bit words. Its only
branches are two counted loops, so a program always takes the same time.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import memory, wiring
from amaranth.utils import ceil_log2

from ...model.filters.live_denoiser import COSINE, WIDTH
from ..arithmetic import log2_sixteenths
from ..microcode import program_rom
from ._assembler import INSTRUCTION, Op, Program
from ._samples import sample_ports

_WORD = signed(32)
_ACCUMULATOR = signed(48)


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
        instruction, going, address = self._sequence(m, blocked)

        op = Signal(Op)
        number = Signal(signed(WIDTH))
        immediate = Signal(init=1)
        operand = Signal(_WORD)
        target = Signal.like(address, name="target")
        less = Signal()
        m.d.sync += [
            op.eq(Mux(going, instruction.op, 0)),
            number.eq(Mux(instruction.op == Op.TAKE, self.i.payload, instruction.operand)),
            immediate.eq(instruction.immediate),
            target.eq(address),
        ]
        m.d.comb += operand.eq(Mux(immediate, number, read.data))
        result = self._calculate(m, *self._multiply(m, op, operand, cosine.data), less)

        # A store writes on its second clock, as the instruction before it finishes. A read must wait for it.
        storing = op.matches(Op.STORE, Op.STORE_IF)
        m.d.comb += blocked.eq(
            storing & ~instruction.immediate & ~instruction.op.matches(Op.STORE, Op.STORE_IF)
        )
        m.d.comb += [write.en.eq((op == Op.STORE) | storing & less), write.data.eq(result)]
        m.d.comb += [write.addr.eq(Mux(storing, target, address)), read.addr.eq(write.addr)]
        m.d.comb += read.en.eq(~write.en)

        angle = Signal(8)
        stride = Signal(8)
        m.d.comb += cosine.addr.eq(Mux(op == Op.ANGLE, operand[8:16], angle))
        m.d.sync += angle.eq(cosine.addr + Mux(going & (instruction.op == Op.TURN), stride, 0))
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
        m.submodules.rom = rom = program_rom(
            INSTRUCTION, code, self._program.listing(), depth=1 << ceil_log2(len(code))
        )
        fetch = rom.read_port()
        instruction = fetch.data
        fetched = Signal()
        going = Signal()
        following = Signal(range(len(code)))
        waiting = (
            (instruction.op == Op.TAKE) & ~self.i.valid | (instruction.op == Op.GIVE) & self.o.valid | blocked
        )
        m.d.sync += fetched.eq(1)
        m.d.comb += [
            going.eq(fetched & ~waiting),
            self.i.ready.eq(fetched & (instruction.op == Op.TAKE)),
            fetch.en.eq(going | ~fetched),
            fetch.addr.eq(Mux(fetched & (instruction.op == Op.JUMP), instruction.operand, following)),
        ]
        counters = []
        for name, begins in ("inner", Op.INNER), ("outer", Op.OUTER):
            count = Signal(6, name=name)
            last = Signal(6, name=f"{name}_last")
            start = Signal.like(following, name=f"{name}_start")
            with m.If(going & (instruction.op == begins)):
                m.d.sync += [count.eq(0), last.eq(instruction.operand), start.eq(following)]
            with m.If(going & instruction[f"ends_{name}"] & (count != last)):
                m.d.sync += count.eq(count + 1)
                m.d.comb += fetch.addr.eq(start)
            counters.append(count)
        with m.If(fetch.en):
            m.d.sync += following.eq(fetch.addr + 1)

        inner, outer = counters
        within = Mux(instruction.by_inner, inner, Mux(instruction.by_outer, outer, 0))
        address = Signal(range(self._program.words))
        m.d.comb += address.eq(instruction.operand + Cat(within, Mux(instruction.by_record, outer, 0)))
        return instruction, going, address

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
        accumulator = Signal(_ACCUMULATOR)
        result = Signal(_ACCUMULATOR)
        total = Signal(_ACCUMULATOR)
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
