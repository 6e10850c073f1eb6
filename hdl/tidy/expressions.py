"""Bits as Verilog expressions.

Every expression is unsigned and exactly as wide as its bits, with each extension written out. So none
depends on Verilog's rules for widths, and no linter has anything to say of them. The one exception is a
product, whose factors keep their own widths so that synthesis sees a small multiplier. It always gets a wire.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .layout import constant, select, spaces
from .naming import Names, Net
from .netlist import Bit, Bits, Block, Memory, Netlist, Operation, is_constant, number

#: Operators whose result has bits that can each be worked out alone.
_BITWISE = ("~", "&", "|", "^", "?")
#: Operators whose result's lowest bits can be worked out without the rest.
_CARRYING = ("+", "-", "neg")
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_ORDERINGS = {"<": int.__lt__, "<=": int.__le__, ">": int.__gt__, ">=": int.__ge__}
#: What a wire with no name is called after, by its operator.
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "?": "choice", "read": "word"}
_NOUNS |= dict.fromkeys(("<<", ">>", ">>>"), "shifted")


class Text(NamedTuple):
    text: str
    #: The outermost operator; "" for a name, a number or brackets, and "~" for any with one operand.
    operator: str = ""

    def within(self, *safe: str) -> str:
        return self.text if self.operator in ("", "~", *safe) else f"({self.text})"


class Expressions:
    """Writes expressions, and learns meanwhile which operations need a wire of their own.

    The caller writes the whole module, again and again until `learn` finds nothing new.
    """

    def __init__(self, netlist: Netlist, names: Names, word_of: Callable[[Memory, str], str]) -> None:
        """`word_of` gives the text that reads a memory at an address."""
        self._drivers = netlist.drivers
        self._names = names
        self._word_of = word_of
        self.wires: dict[Operation, Net] = {}
        stored = [net for nets in names.registers.values() for net in nets]
        #: The net that holds each bit, and the bit's place there.
        self._homes = {
            bit: (net, place) for net in stored + names.inputs for place, bit in enumerate(net.bits)
        }
        #: The net for which text is being written. A wire that has no name is named after it.
        self.target = Net("", (), ())
        self.block: Block = ()
        self.restart()

    def restart(self) -> None:
        #: The nets that have been read, in order, each with the blocks that read it.
        self.read: dict[Net, set[Block]] = {}
        self.read_bits: set[Bit] = set()
        #: How often each operation has been written in place.
        self._inlined: Counter[Operation] = Counter()
        self._wanted: dict[Operation, Net] = {}

    def learn(self) -> bool:
        """Give wires to the operations that need them, or else trim unread top bits. False if all is done."""
        for operation, net in self._wanted.items():
            self.wires[operation] = net
            self._homes |= {bit: (net, place) for place, bit in enumerate(net.bits)}
        if self._wanted:
            return True
        trimmed = False
        for operation, net in self.wires.items():
            if operation.operator in _BITWISE + _CARRYING and net in self.read and not net.is_port:
                while net.bits[-1] not in self.read_bits:
                    net.bits = net.bits[:-1]
                    trimmed = True
        return trimmed

    def of(self, bits: Bits) -> Text:
        parts = list(self._parts(bits))
        return parts[0] if len(parts) == 1 else Text("{" + ", ".join(p.text for p in reversed(parts)) + "}")

    def negated(self, bit: Bit) -> Text:
        text = self.of((bit,))
        if text.operator == "~" and text.text.startswith("~"):
            return Text(text.text[1:])
        if text.operator in _OPPOSITES:
            opposite = _OPPOSITES[text.operator]
            return Text(_swap_outermost(text.text, text.operator, opposite), opposite)
        return Text("~" + (text.text if not text.operator else f"({text.text})"), "~")

    def net(self, bit: Bit) -> str:
        """A clock or a reset, which cannot be an expression."""
        if bit in self._drivers and bit not in self._homes:
            self._want(self._drivers[bit][0])
        return self.of((bit,)).text

    def place(self, bits: Bits) -> str:
        """Neighbouring bits of one net, as the target of an assignment."""
        net, low = self._homes[bits[0]]
        return net.name + select(low, len(bits), len(net.bits))

    def home(self, bit: Bit) -> Net:
        return self._homes[bit][0]

    def runs(self, bits: Bits) -> Iterator[Bits]:
        """Cut `bits` into constants, and stretches of one net or of one result."""
        start = 0
        for end in range(1, len(bits) + 1):
            if end == len(bits) or not self._follows(bits[end - 1], bits[end]):
                yield bits[start:end]
                start = end

    def _source(self, bit: Bit) -> tuple[Net | Operation | None, int]:
        return self._homes.get(bit) or self._drivers.get(bit) or (None, 0)

    def _follows(self, lower: Bit, upper: Bit) -> bool:
        (source, place) = self._source(lower)
        above = self._source(upper)
        return above == (source, place + 1 if source else 0)

    def _parts(self, bits: Bits) -> Iterator[Text]:
        runs = list(self.runs(bits))
        while runs:
            run = runs.pop(0)
            count = 1
            while runs and runs[0] == run:
                runs.pop(0)
                count += 1
            text = self._run(run)
            yield text if count == 1 else Text(f"{{{count}{{{text.text}}}}}")

    def _run(self, bits: Bits) -> Text:
        source, low = self._source(bits[0])
        if source is None:
            return Text(constant(number(bits), len(bits)))
        if isinstance(source, Net):
            self.read.setdefault(source, set()).add(self.block)
            self.read_bits.update(bits)
            return Text(self.place(bits))
        self._inlined[source] += 1
        if self._needs_wire(source, low, len(bits)):
            self._want(source)
            return Text("")
        return self.operation(source, slice(low, low + len(bits)))

    def _needs_wire(self, operation: Operation, low: int, count: int) -> bool:
        operator = operation.operator
        net = self._names.of(operation)
        in_part = operator in _BITWISE or (operator in _CARRYING and not low)
        if operation.needs_wire or (count < len(operation.out) and not in_part) or (net and net.is_port):
            return True
        # One operator on plain names says as much as a name would, so it may even be written twice.
        is_short = operator != "?" and all(map(self._is_plain, operation.operands))
        if net:
            return self._inlined[operation] > 1 or not is_short
        return self._inlined[operation] > 1 and not (is_short and (count == 1 or operator == "~"))

    def _is_plain(self, bits: Bits) -> bool:
        sources = [self._source(run[0])[0] for run in self.runs(bits)]
        return len(sources) <= 2 and all(
            not isinstance(source, Operation)
            or self._names.of(source)
            or (source.operator == "~" and self._is_plain(source.operands[0]))
            for source in sources
        )

    def _want(self, operation: Operation) -> None:
        noun = _NOUNS.get(operation.operator, "condition" if len(operation.out) == 1 else "bits")
        stem = self.target.wanted.removesuffix(f"_{noun}")
        stem = "next" if stem == noun else stem
        net = self._names.of(operation) or Net(f"{stem}_{noun}", self.block, operation.out)
        self._wanted.setdefault(operation, net)

    def operation(self, operation: Operation, span: slice = slice(None)) -> Text:
        """The bits `span` of an operation's result, from its operands."""
        operator = operation.operator
        operands = operation.operands
        if operator == "?":
            return self._choice(operands[0], [bits[span] for bits in operands[1:]])
        if operator in _OPPOSITES:
            return self._compare(operation)
        if operator[0] == "r" and operator != "read":
            return self._reduce(operator[1], operands[0])
        left, *others = (
            self.of(bits[span] if operator in _BITWISE + _CARRYING else bits) for bits in operands
        )
        if operation.memory:
            return Text(self._word_of(operation.memory, left.text))
        if not others:
            sign = "~" if operator == "~" else "-"
            return Text(sign + (f"({left.text})" if left.operator else left.text), "~")
        if operator == ">>>":
            return Text(f"$unsigned($signed({left.text}) >>> {others[0].within()})")
        if operation.signed:
            return Text(f"$signed({left.text}) {operator} $signed({others[0].text})", operator)
        if operator == "*":
            # Braces stop Verilog from working out a factor such as `~b` at the product's width.
            return Text(" * ".join(f"{{{x.text}}}" if x.operator else x.text for x in (left, others[0])), "*")
        chain: tuple[str, ...] = ()  # the operators that need no brackets on the left of this one
        if operator in _CARRYING:
            chain = ("+", "-")
        elif operator in _BITWISE:
            chain = (operator,)
        return Text(f"{left.within(*chain)} {operator} {others[0].within()}", operator)

    def _choice(self, selects: Bits, values: list[Bits]) -> Text:
        if len(values) == 2 and len(values[0]) == 1 and any(map(is_constant, values)):
            return self._gate(selects[0], *values)
        default, *others = map(self.of, values)
        if len(others) == 1 and others[0].operator == "?" != default.operator:  # turned round, it is a chain
            return Text(f"{self.negated(selects[0]).within()} ? {default.within()} : {others[0].text}", "?")
        arms = [
            f"{self.of((bit,)).within()} ? {text.within()} : "
            for bit, text in zip(selects, others, strict=True)
        ]
        return Text("".join(arms) + default.within("?"), "?")

    def _gate(self, select: Bit, low: Bits, high: Bits) -> Text:
        """A choice between two bits, of which one or both are constant."""
        if low == high:
            return self.of(low)
        if is_constant(low + high):
            return self.of((select,)) if high == ("1",) else self.negated(select)
        fixed, other = (low, high) if is_constant(low) else (high, low)
        operator = "|" if fixed == ("1",) else "&"
        first = self.of((select,)) if low == ("0",) or high == ("1",) else self.negated(select)
        return Text(f"{first.within(operator)} {operator} {self.of(other).within(operator)}", operator)

    def _compare(self, operation: Operation) -> Text:
        operator = operation.operator
        is_signed = operation.signed and operator not in ("==", "!=")
        if is_signed and operator == "<" and set(operation.operands[1]) == {"0"}:
            return self.of(operation.operands[0][-1:])
        if operator not in ("==", "!=") and not is_signed and (answer := _foregone(operation)) is not None:
            return Text(constant(int(answer), 1))
        left, right = (
            f"$signed({t.text})" if is_signed else t.within() for t in map(self.of, operation.operands)
        )
        if left.startswith("{") and is_constant(pattern := operation.operands[1]) and len(pattern) <= 8:
            right = f"{len(pattern)}'b{number(pattern):0{len(pattern)}b}"
        return Text(f"{left} {operator} {right}", operator)

    def _reduce(self, operator: str, bits: Bits) -> Text:
        runs = list(self.runs(bits))
        if len(runs) == len(bits):
            return Text(f" {operator} ".join(self.of(run).within(operator) for run in runs), operator)
        text = self.of(bits)
        return Text(operator + (f"({text.text})" if text.operator else text.text), "reduction")


def _foregone(comparison: Operation) -> bool | None:
    """The result of an unsigned comparison whose constant bits leave only one."""
    left, right = comparison.operands
    least_difference = number(left) - _greatest(right)
    greatest_difference = _greatest(left) - number(right)
    holds = _ORDERINGS[comparison.operator]
    result = holds(least_difference, 0)
    return result if holds(greatest_difference, 0) == result else None


def _greatest(bits: Bits) -> int:
    return number(tuple(bit if is_constant((bit,)) else "1" for bit in bits))


def _swap_outermost(text: str, old: str, new: str) -> str:
    place = next(place for place, depth in spaces(text) if not depth)
    return text[:place] + text[place:].replace(old, new, 1)
