"""Random components: every operator, on mixed signs and widths, in statements, registers and memories."""

import operator
import random
from collections.abc import Callable
from typing import Any

from amaranth import (
    Array,
    Cat,
    Const,
    EnableInserter,
    Module,
    Mux,
    ResetInserter,
    Shape,
    Signal,
    Value,
)
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

_INPUTS = 8
_DEPTH = 3
#: A wider result is cut down, which keeps the simulators quick.
_WIDEST = 80
_BINARY = [
    *(operator.add, operator.sub, operator.mul) * 2,
    *(operator.and_, operator.or_, operator.xor),
    *(operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge),
]
_UNARY: list[Callable[[Value], Value]] = [
    *(operator.invert, operator.neg) * 2,
    *(abs, Value.any, Value.all, Value.xor, Value.bool, Value.as_unsigned),
]


class RandomComponent(wiring.Component):
    """The same circuit for the same `seed`. With `dividing` it also divides, which only Yosys can write."""

    def __init__(self, seed: int, outputs: int, *, dividing: bool = False) -> None:
        self._seed = seed
        self._dividing = dividing
        shapes = random.Random(-seed)
        ports = {f"x{n}": In(_shape(shapes)) for n in range(_INPUTS)}
        for n in range(outputs):
            ports[f"y{n}"] = Out(_shape(shapes))
        super().__init__(ports)
        self.inputs = {name: getattr(self, name) for name in ports if name[0] == "x"}
        self.outputs = {name: getattr(self, name) for name in ports if name[0] == "y"}
        #: The number of random expressions in the circuit, once it has been elaborated.
        self.expressions = 0

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        builder = _Builder(random.Random(self._seed), list(self.inputs.values()), self._dividing)
        outputs = list(self.outputs.values())
        half = len(outputs) // 2
        builder.fill(m, outputs[:half])
        inner = Module()
        builder.fill(inner, outputs[half:])
        inserter = builder.random.choice([EnableInserter, ResetInserter])
        m.submodules.inner = inserter(self.inputs["x0"].any())(inner) if self._seed % 2 else inner
        self.expressions = builder.expressions
        return m


def _shape(source: random.Random) -> Shape:
    width = source.choice([1, 1, 2, 3, 4, 4, 5, 6, 8, 9, 12, 17, 35])
    return Shape(width, signed=source.random() < 0.45)


def _normalised(value: Value) -> Value:
    """The same value. Otherwise Amaranth's simulator reads stray bits past the top of one such as `~x`."""
    return value | Const(0, value.shape())


class _Builder:
    def __init__(self, source: random.Random, inputs: list[Signal], dividing: bool) -> None:
        self.random = source
        self.expressions = 0
        self._dividing = dividing
        self._inputs = inputs
        #: Earlier results, which later expressions may read. So no loop forms.
        self._results: list[Value] = []

    def fill(self, m: Module, outputs: list[Signal]) -> None:
        """Drive each of `outputs` in `m`."""
        # The exporter gives a variable's expressions wires of their own, and writes the others in place.
        named = [self._expression() for _ in range(3)]
        self._results += named
        self._add_memory(m)
        for output in outputs:
            kind = self.random.choice(["wire"] * 6 + ["statements", "register", "register"])
            if kind == "wire":
                m.d.comb += output.eq(self._expression())
            elif kind == "statements":
                self._add_statements(m, "comb", [output], 2)
            else:
                m.d.comb += output.eq(Cat(self._add_registers(m)))
            self._results.append(output)

    def _add_registers(self, m: Module) -> list[Signal]:
        registers = []
        for _ in range(self.random.randint(1, 2)):
            shape = _shape(self.random)
            init = self._constant(shape).value
            registers.append(Signal(shape, init=init, reset_less=self.random.random() < 0.3, name="state"))
        self._results += registers
        self._add_statements(m, "sync", registers, 3)
        return registers

    def _add_statements(self, m: Module, domain: str, targets: list[Signal], depth: int) -> None:
        def nested() -> None:
            if self.random.random() < 0.9:
                self._add_statements(m, domain, targets, depth - 1)

        for _ in range(self.random.choice([1, 1, 2])):
            kind = self.random.choice(["assign", "assign", "if", "switch"]) if depth else "assign"
            if kind == "assign":
                m.d[domain] += self._target(targets).eq(self._expression(2))
            elif kind == "if":
                self._add_if(m, nested)
            else:
                self._add_switch(m, nested)

    def _add_if(self, m: Module, nested: Callable[[], None]) -> None:
        with m.If(self._condition()):
            nested()
        if self.random.random() < 0.3:
            with m.Elif(self._condition()):
                nested()
        if self.random.random() < 0.5:
            with m.Else():
                nested()

    def _add_switch(self, m: Module, nested: Callable[[], None]) -> None:
        subject = self._narrow(self._expression(1))
        with m.Switch(subject):
            for _ in range(self.random.randint(1, 3)):
                with m.Case(*self._patterns(subject)):
                    nested()
            if self.random.random() < 0.5:
                with m.Default():
                    nested()

    def _add_memory(self, m: Module) -> None:
        """A ROM or a RAM. It avoids what Amaranth leaves undefined: stray addresses, and unread ports."""
        width = self.random.choice([1, 4, 6, 12, 18])
        depth = self.random.choice([2, 4, 5, 8, 100])
        words = [self.random.getrandbits(width) for _ in range(self.random.choice([0, depth]))]
        store = memory.Memory(shape=width, depth=depth, init=words)
        m.submodules += store

        def address() -> Value:
            value = self._expression(1).as_unsigned()[: (depth - 1).bit_length()]
            return Mux(value < depth, value, 0)

        writes = []
        if self.random.random() < 0.7:
            granularity = self.random.choice([None, None, width // 2 or None])
            write = store.write_port(granularity=granularity)
            m.d.comb += write.addr.eq(address())
            m.d.comb += write.data.eq(self._expression())
            m.d.comb += write.en.eq(self._expression(1))
            writes.append(write)
        look = store.read_port(domain="comb")
        m.d.comb += look.addr.eq(address())
        # Amaranth's simulator resets a port's data, which its netlist does not. So it is hidden until read.
        has_read = Signal()
        m.d.sync += has_read.eq(1)
        is_transparent = writes and len(writes[0].en) == 1 and self.random.random() < 0.5
        read = store.read_port(transparent_for=writes if is_transparent else ())
        m.d.comb += read.addr.eq(address())
        m.d.comb += read.en.eq(self._condition() | ~has_read)
        self._results += [look.data, Mux(has_read, read.data, 0)]

    def _target(self, targets: list[Signal]) -> Value:
        target = self.random.choice(targets)
        match self.random.randrange(10):
            case 0 | 1:
                return self._slice(target)
            case 2:
                return target.bit_select(self._offset(self._leaf()), self.random.randint(1, 3))
            case 3:
                return target.word_select(self._offset(self._leaf()), 2)
            case 4:
                return Cat(targets)
            case 5:
                return Array(targets)[self._leaf()[0]].as_value()
        return target

    def _condition(self) -> Value:
        value = self._expression(2)
        return value[:1].any() if self.random.random() < 0.6 else value.any()

    def _expression(self, depth: int = _DEPTH) -> Value:
        self.expressions += 1
        return self._tree(depth)

    def _tree(self, depth: int) -> Value:
        if depth == 0 or self.random.random() < 0.08:
            return self._leaf()
        value = self._operation(lambda: self._tree(depth - 1))
        if not len(value):
            return Cat(value, self._leaf())
        if self.random.random() < 0.05:
            self._results.append(value[:_WIDEST])
        return value[:_WIDEST] if len(value) > _WIDEST else value

    def _operation(self, operand: Callable[[], Value]) -> Value:
        choose = self.random.choice
        amount = self.random.randint
        value = operand()
        match self.random.randrange(28 + self._dividing):
            case 0 | 1 | 2 | 3:
                return choose(_UNARY)(value)
            case 4:
                return value.as_signed()
            case 5 | 6:
                return self._slice(value)
            case 7:
                return Cat(value, operand())
            case 8:
                return value.replicate(amount(0, 3))
            case 9:
                return Mux(value, operand(), operand())
            case 10:
                return value << self._offset(operand())
            case 11:
                return value >> self._offset(operand())
            case 12:
                return _normalised(self._extended(value)).bit_select(self._offset(operand()), amount(1, 6))
            case 13:
                return _normalised(value).word_select(self._offset(operand()), amount(1, 4))
            case 14:
                shifts = [Value.shift_left, Value.shift_right, Value.rotate_left, Value.rotate_right]
                return choose(shifts)(value, amount(0, 5))
            case 15:
                subject = self._narrow(value)
                return subject.matches(*self._patterns(subject))
            case 16:
                return Array([value, operand(), operand()])[self._offset(operand())].as_value()
            case 17:
                return self._extended(value)
            case 28:
                return choose([operator.floordiv, operator.mod])(value, operand())
        return choose(_BINARY)(value, operand())

    def _leaf(self) -> Value:
        chance = self.random.random()
        if chance < 0.15:
            return self._constant(_shape(self.random))
        if chance < 0.3 and self._results:
            return self.random.choice(self._results[-8:])
        return self.random.choice(self._inputs)

    def _constant(self, shape: Shape) -> Const:
        return Const(interesting_bits(self.random, shape.width), shape)

    def _slice(self, value: Value) -> Value:
        low = self.random.choice([0, self.random.randrange(len(value))])
        return value[low : self.random.randint(low + 1, len(value))]

    def _extended(self, value: Value) -> Value:
        """`value` with its sign or zeros above it, as assigning it to a wider signal gives."""
        top = value[-1] if value.shape().signed else Const(0, 1)
        wider = Cat(value, top.replicate(self.random.randint(1, 6)))
        return wider.as_signed() if self.random.random() < 0.6 else wider

    def _offset(self, value: Value) -> Value:
        return value[: self.random.randint(1, 3)]

    def _narrow(self, value: Value) -> Value:
        subject = self._offset(value)
        return subject.as_signed() if self.random.random() < 0.2 else subject

    def _patterns(self, subject: Value) -> list[int | str]:
        patterns: list[int | str] = []
        for _ in range(self.random.randint(1, 2)):
            if self.random.random() < 0.3:
                patterns.append("".join(self.random.choices("01-", k=len(subject))))
            else:
                patterns.append(Const(self.random.getrandbits(len(subject)), subject.shape()).value)
        return patterns


def interesting_bits(source: random.Random, width: int) -> int:
    """Random bits, which are often zero, one, all ones, or the least or greatest signed number."""
    top = 1 << width - 1
    if source.random() < 0.35:
        return source.choice([0, 1, top, top - 1, 2 * top - 1])
    return source.getrandbits(width)
