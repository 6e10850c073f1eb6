"""Bits as Verilog expressions.

Every expression is unsigned and exactly as wide as its bits, with each extension written out. So none
depends on Verilog's rules for widths, and no linter has anything to say of them.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from .naming import Names, Net, select
from .netlist import Bit, Bits, Block, Netlist, Operation, is_constant, number

#: Operators of which any bits can be worked out alone, and those of which the lowest bits can.
_BITWISE = ("~", "&", "|", "^", "?")
_CARRYING = ("+", "-", "neg")
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_NOUNS = {"+": "sum", "-": "difference", "*": "product", "?": "choice", "read": "word"}
_NOUNS |= dict.fromkeys(("<<", ">>", ">>>"), "shifted")


class Text(NamedTuple):
    text: str
    #: The outermost operator; "" for a name, a number or brackets, and "~" for any with one operand.
    operator: str = ""

    def within(self, *safe: str) -> str:
        return self.text if self.operator in ("", "~", *safe) else f"({self.text})"


def constant(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 1000 else f"{width}'h{value:x}"


class Expressions:
    """Writes expressions, and learns meanwhile which operations need a wire of their own.

    The caller writes the whole module, again and again until `learn` finds nothing new.
    """

    def __init__(self, netlist: Netlist, names: Names, *, roms_are_functions: bool) -> None:
        self._drivers = netlist.drivers
        self._names = names
        self._roms_are_functions = roms_are_functions
        self.wires: dict[Operation, Net] = {}
        stored = [net for nets in names.registers.values() for net in nets]
        inputs = [names.ports[name] for name, (is_input, _) in netlist.ports.items() if is_input]
        self._homes = {bit: (net, place) for net in stored + inputs for place, bit in enumerate(net.bits)}
        #: The net for which text is being written. A wire that has no name is named after it.
        self.target = Net("", (), ())
        self.block: Block = ()
        self.restart()

    def restart(self) -> None:
        #: The nets that have been read, in order, each with the blocks that read it.
        self.read: dict[Net, set[Block]] = {}
        self.read_bits: set[Bit] = set()
        self._folded: Counter[Operation] = Counter()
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
        self._folded[source] += 1
        if self._needs_wire(source, low, len(bits)):
            self._want(source)
            return Text("")
        return self.operation(source, slice(low, low + len(bits)))

    def _needs_wire(self, operation: Operation, low: int, count: int) -> bool:
        operator = operation.operator
        net = self._names.of(operation)
        in_part = operator in _BITWISE or (operator in _CARRYING and not low)
        if operator == "*" or (count < len(operation.out) and not in_part) or (net and net.is_port):
            return True
        # One operator on plain names says as much as a name would, so it may even be written twice.
        is_short = operator != "?" and all(map(self._is_plain, operation.operands))
        if net:
            return self._folded[operation] > 1 or not is_short
        return self._folded[operation] > 1 and not (is_short and (count == 1 or operator == "~"))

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
        if memory := operation.memory:
            is_call = self._roms_are_functions and not memory.writes
            return Text(
                self._names.memories[memory].name + (f"({left.text})" if is_call else f"[{left.text}]")
            )
        if not others:
            sign = "~" if operator == "~" else "-"
            return Text(sign + (f"({left.text})" if left.operator else left.text), "~")
        if operator == ">>>":
            return Text(f"$unsigned($signed({left.text}) >>> {others[0].within()})")
        if operation.signed:
            return Text(f"$signed({left.text}) {operator} $signed({others[0].text})", operator)
        chain = ("+", "-") if operator in _CARRYING else (operator,) if operator in _BITWISE else ()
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
        if is_constant(low + high):
            return (
                self.of(low)
                if low == high
                else self.of((select,))
                if high == ("1",)
                else self.negated(select)
            )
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
    (least, most), (other_least, other_most) = (
        (number(bits), number(tuple("1" if not is_constant((bit,)) else bit for bit in bits)))
        for bits in comparison.operands
    )
    signs = {(gap > 0) - (gap < 0) for gap in (least - other_most, most - other_least)}
    true_for = {"<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}[comparison.operator]
    return True if signs <= true_for else False if not signs & true_for else None


def outermost(text: str) -> Iterator[tuple[int, int]]:
    """The place of each space in `text`, with its depth in brackets."""
    depth = 0
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == " ":
            yield place, depth


def _swap_outermost(text: str, old: str, new: str) -> str:
    place = next(place for place, depth in outermost(text) if not depth)
    return text[:place] + text[place:].replace(old, new, 1)
