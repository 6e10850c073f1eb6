"""The instructions of the small signal processor, and the assembler that collects and lists them."""

import contextlib
import enum
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth import signed
from amaranth.lib import data

#: The words of RAM that belong to one pass of the outer loop.
RECORD = 64
_OPERAND = signed(13)
#: What stands above the listing.
_LEGEND = """\
A is the accumulator, F the factor and x the operand: a number, or a word of RAM. In a word's address,
i and j count the inner and the outer loop. A word of `bin` lies in record j, which is one frequency's.
LOAD, ADD, SUBTRACT: A = x, A += x, A -= x. LOAD_SIZE and ADD_SIZE do so with |x|.
MULTIPLY, ADD_PRODUCT, SUBTRACT_PRODUCT: the same with F x. FACTOR: F = x. WEIGHT: F = x / 256.
TURN: A += x cos(angle), and the angle moves on by the stride. ANGLE and STRIDE set those.
LEAST, MOST: A = min(A, x) or max(A, x). SHIFT: A /= 2^x. LIMIT: A saturates at 2^x. LOG: A = 16 log2(A).
TEST notes whether A < x, for STORE_IF. TAKE and GIVE move a sample into and out of A.
INNER and OUTER run the indented instructions x + 1 times."""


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
INSTRUCTION = data.StructLayout({"op": Op, "operand": _OPERAND, **dict.fromkeys(_FLAGS, 1)})


class Program:
    """A list of instructions, and the RAM that they use: `records` records, and then the shared words."""

    def __init__(self, records: int) -> None:
        self.code: list[dict[str, Any]] = []
        self.words = records * RECORD
        self._fields = 0
        #: The headings of the listing, by the address of the instruction that each stands above.
        self._headings: dict[int, str] = {}

    def shared(self, count: int = 1) -> Word:
        """The first of `count` new words that belong to no record."""
        self.words += count
        return Word(self.words - count)

    def field(self, count: int = 1) -> Word:
        """The first of `count` new words in every record."""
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

    def heading(self, text: str) -> None:
        """Start a new part of the listing."""
        self._headings[len(self.code)] = text

    def listing(self) -> list[str]:
        """The program as text. A word has the name of the attribute that holds it."""
        names = self._names()
        lines = [f"# {line}" for line in _LEGEND.splitlines()]
        depth = 0
        for address, step in enumerate(self.code):
            if address in self._headings:
                lines += ["#", f"# {self._headings[address]}"]
            operand = step.get("operand", "") if step["immediate"] else _word_text(step, names)
            lines.append(f"{'  ' * depth}{step['op'].name} {operand}".rstrip())
            depth += step["op"] in (Op.INNER, Op.OUTER)
            depth -= step.get("ends_inner", 0) + step.get("ends_outer", 0)
        return lines

    def _names(self) -> dict[Word, str]:
        names = {}
        for name, value in vars(self).items():
            if isinstance(value, Word):
                names[value] = name
            elif isinstance(value, tuple):
                names |= {word: f"{name}{part}" for part, word in enumerate(value)}
        return names


def _word_text(step: dict[str, Any], names: dict[Word, str]) -> str:
    """A word as its variable's name and its place in that variable, such as `bin.sizes[3 + i]`."""
    address = step["operand"]
    below = [word for word in names if word.by_record == step["by_record"] and word.address <= address]
    first = max(below)
    terms = [str(address - first.address)] if address > first.address else []
    if step["by_inner"]:
        terms.append("i")
    elif step["by_outer"]:
        terms.append("j")
    name = f"bin.{names[first]}" if step["by_record"] else names[first]
    return f"{name}[{' + '.join(terms)}]" if terms else name
