"""Writing programs for the beat combiner's one-accumulator datapath, as Python expressions.

One side of every `+`, `-` and comparison must be a variable or a number, since there is no stack.
Comparisons take the sign of a difference, so they hold for times that wrap.
"""

import contextlib
import enum
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

#: Words of the data RAM that hold variables and numbers. As many again make the delay line.
VARIABLES = 128
#: What stands above the listing.
_LEGEND = """\
Each instruction works on one accumulator. #N is the word of RAM that comes to hold the number N.
SUBTRACT_FROM x gives x less the accumulator. SHIFT_N shifts right. TAKE waits for a coefficient.
STAMP sets the next event's time; SEND_R and SEND_T set its interval, and send it.
A STORE pushes onto delay_line, and delay_line[N] is what was pushed N times before the latest.
JUMP_UNLESS_PULSED tests whether any coefficient since the last test came with a pulse."""


class Op(enum.IntEnum):
    LOAD = 0
    ADD = 1
    SUBTRACT = 2
    SUBTRACT_FROM = 3
    ABSOLUTE = 4
    #: Waits for a coefficient, and loads it.
    TAKE = 5
    SHIFT_1 = 6
    SHIFT_4 = 7
    STORE = 8
    #: Waits until the last event has gone, and sets the next one's time.
    STAMP = 9
    #: These set its interval, and send it.
    SEND_R = 10
    SEND_T = 11
    JUMP = 12
    JUMP_IF_NEGATIVE = 13
    JUMP_UNLESS_NEGATIVE = 14
    #: Tests whether any coefficient since the last test came with a pulse.
    JUMP_UNLESS_PULSED = 15


_OPPOSITE = {Op.JUMP_IF_NEGATIVE: Op.JUMP_UNLESS_NEGATIVE, Op.JUMP_UNLESS_NEGATIVE: Op.JUMP_IF_NEGATIVE}


class Instruction(NamedTuple):
    op: Op
    #: A word of data RAM, or a jump's target.
    address: int = 0


class Condition(NamedTuple):
    """Holds unless, after `code`, the instruction `otherwise` would jump."""

    code: tuple[Instruction, ...]
    otherwise: Op


@dataclass(frozen=True)
class Expression:
    """Code that leaves a value in the accumulator."""

    program: "Program"
    code: tuple[Instruction, ...]

    @property
    def address(self) -> int | None:
        """Where the value lies, if it needs no working out."""
        return self.code[0].address if [op for op, _ in self.code] == [Op.LOAD] else None

    def _then(self, *code: Instruction) -> "Expression":
        return Expression(self.program, self.code + code)

    def _combine(self, other: "Expression | int", op: Op, swapped: Op) -> "Expression":
        other = self.program.expression(other)
        if other.address is not None:
            return self._then(Instruction(op, other.address))
        assert self.address is not None, "one side must be a variable or a number"
        return other._then(Instruction(swapped, self.address))

    def __add__(self, other: "Expression | int") -> "Expression":
        return self._combine(other, Op.ADD, Op.ADD)

    def __sub__(self, other: "Expression | int") -> "Expression":
        if isinstance(other, int) and other == 0:
            return self
        return self._combine(other, Op.SUBTRACT, Op.SUBTRACT_FROM)

    def __rshift__(self, bits: int) -> "Expression":
        return self._then(*[Instruction(Op.SHIFT_4)] * (bits // 4), *[Instruction(Op.SHIFT_1)] * (bits % 4))

    def __abs__(self) -> "Expression":
        return self._then(Instruction(Op.ABSOLUTE))

    def __lt__(self, other: "Expression | int") -> Condition:
        return Condition((self - other).code, Op.JUMP_UNLESS_NEGATIVE)

    def __ge__(self, other: "Expression | int") -> Condition:
        return Condition((self - other).code, Op.JUMP_IF_NEGATIVE)

    def __gt__(self, other: "Expression | int") -> Condition:
        return self.program.expression(other) < self

    def __le__(self, other: "Expression | int") -> Condition:
        return self.program.expression(other) >= self


class Program:
    """Collects `code` for the instruction ROM. It relies on nothing that the data RAM held at reset."""

    def __init__(self) -> None:
        self.code: list[Instruction] = []
        self._words = 0
        self._numbers: dict[int, Expression] = {}
        self._latest_target = 0
        #: The headings of the listing, by the address of the instruction that each stands above.
        self._headings: dict[int, str] = {}
        #: The next coefficient.
        self.take = Expression(self, (Instruction(Op.TAKE),))
        self.pulsed = Condition((), Op.JUMP_UNLESS_PULSED)

    def variable(self, at_reset: int | None = None) -> Expression:
        """A new word of RAM. Reset leaves the RAM as it was, so a first value takes code."""
        variable = self._word()
        if at_reset is not None:
            self.set(variable, at_reset)
        return variable

    def expression(self, value: Expression | int) -> Expression:
        if isinstance(value, Expression):
            return value
        if value not in self._numbers:
            self._numbers[value] = self._word()
        return self._numbers[value]

    def delayed(self, samples: int) -> Expression:
        """The value that was pushed so many pushes before the latest."""
        return Expression(self, (Instruction(Op.LOAD, 2 * VARIABLES - 1 - samples),))

    def push(self, value: Expression) -> None:
        self._emit(*value.code, Instruction(Op.STORE, VARIABLES))

    def set(self, variable: Expression, value: Expression | int) -> None:
        assert variable.address is not None
        self._emit(*self.expression(value).code, Instruction(Op.STORE, variable.address))

    def send(self, op: Op, *, time: Expression, interval: Expression) -> None:
        self._emit(*time.code, Instruction(Op.STAMP), *interval.code, Instruction(op))

    def heading(self, text: str) -> None:
        """Start a new part of the listing."""
        self._headings[len(self.code)] = text

    def here(self) -> int:
        """The next instruction's address, as a target for jumps."""
        self._latest_target = len(self.code)
        return self._latest_target

    def jump(self, target: int, condition: Condition | None = None) -> None:
        """Always, or only if a comparison holds."""
        if condition is None:
            self._emit(Instruction(Op.JUMP, target))
        else:
            self._emit(*condition.code, Instruction(_OPPOSITE[condition.otherwise], target))

    @contextlib.contextmanager
    def when(self, *conditions: Condition) -> Iterator[None]:
        """Run the block only if all the conditions hold."""
        exits = []
        for condition in conditions:
            self._emit(*condition.code, Instruction(condition.otherwise))
            exits.append(len(self.code) - 1)
        yield
        for place in exits:
            self.code[place] = Instruction(self.code[place].op, self.here())

    def finish(self) -> None:
        """Put in front the code that stores each number."""
        preamble = self._storing_numbers()
        moved = len(preamble)
        self.code = preamble + [Instruction(op, at + moved if op >= Op.JUMP else at) for op, at in self.code]
        self._headings = {address + moved: text for address, text in self._headings.items()}
        self._headings[0] = "After reset: work out each constant, from the 1 in the accumulator."

    def listing(self) -> list[str]:
        """The program as text. A variable has the name of the attribute that holds it."""
        names = {word.address: f"#{value}" for value, word in self._numbers.items()}
        for name, value in vars(self).items():
            if isinstance(value, Expression):
                names[value.address] = name
            elif isinstance(value, list) and isinstance(value[0], Expression):
                names |= {word.address: f"{name}[{n}]" for n, word in enumerate(value)}
        lines = [f"# {line}" for line in _LEGEND.splitlines()]
        for address, (op, at) in enumerate(self.code):
            if address in self._headings:
                lines += ["#", f"# {self._headings[address]}"]
            lines.append(f"{op.name} {_operand_text(op, at, names)}".rstrip())
        return lines

    def _storing_numbers(self) -> list[Instruction]:
        """Code that reaches each number from those before it, by the step that comes nearest each time."""
        self.expression(1)
        places = {value: word.code[0].address for value, word in self._numbers.items()}
        code = [Instruction(Op.STORE, places[1])]
        accumulator = 1
        stored = {1: places.pop(1)}
        for wanted in sorted(places, key=abs):
            while accumulator != wanted:
                results = {(Op.ADD, at): accumulator + value for value, at in stored.items()}
                results |= {(Op.SUBTRACT, at): accumulator - value for value, at in stored.items()}
                results |= {(Op.SUBTRACT_FROM, at): value - accumulator for value, at in stored.items()}
                results |= {(Op.LOAD, at): value for value, at in stored.items()}
                results[Op.ADD, places[wanted]] = 2 * accumulator
                (op, at), accumulator = min(results.items(), key=lambda step: abs(wanted - step[1]))
                if at == places[wanted]:  # it doubles by way of the word that is still free
                    code.append(Instruction(Op.STORE, at))
                code.append(Instruction(op, at))
            code.append(Instruction(Op.STORE, places[wanted]))
            stored[wanted] = places[wanted]
        return code

    def _word(self) -> Expression:
        assert self._words < VARIABLES
        self._words += 1
        return Expression(self, (Instruction(Op.LOAD, self._words - 1),))

    def _emit(self, *code: Instruction) -> None:
        for instruction in code:
            if instruction.op != Op.LOAD or not self._accumulator_is(instruction.address):
                self.code.append(instruction)

    def _accumulator_is(self, address: int) -> bool:
        """Whether the accumulator is known to equal this word already."""
        for op, at in reversed(self.code[self._latest_target :]):
            if op in (Op.LOAD, Op.STORE) and at == address < VARIABLES:
                return True
            if op != Op.STORE:
                break
        return False


def _operand_text(op: Op, address: int, names: dict[int | None, str]) -> str:
    if op >= Op.JUMP:
        return f"to {address}"
    if op not in (Op.LOAD, Op.ADD, Op.SUBTRACT, Op.SUBTRACT_FROM, Op.STORE):
        return ""
    if address < VARIABLES:
        return names[address]
    return "delay_line" if op == Op.STORE else f"delay_line[{2 * VARIABLES - 1 - address}]"
