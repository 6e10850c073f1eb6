"""The text of the module: its ports, then each block's registers, wires and `always` blocks."""

import itertools
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ..flatten import Flat
from .expressions import Expressions, constant, outermost
from .naming import Names, Net, select
from .netlist import Block, Memory, Netlist, Register, number
from .statements import Assign, Body, If, Statements, indented

_COLUMNS = 110
# With no `timescale of its own the module takes its neighbours', or none. Verilator would refuse the former.
_OPENING = """\
/* verilator lint_save */
/* verilator lint_off TIMESCALEMOD */  // It has no delays, so any timescale suits it, or none.
"""
_CLOSING = "/* verilator lint_restore */\n"
_BREAKS = [re.compile(pattern) for pattern in (r"\) \w", r". : ", r". [-+&|^?] |, ")]
_OUR_ATTRIBUTES = re.compile(r"init|src|hdlname|unused_bits|enum_.*|amaranth.*")


@dataclass(frozen=True)
class Tidied:
    text: str
    #: For each register, the path of its signal in Amaranth's netlist, and where each of its bits is there.
    registers: dict[str, tuple[str, list[int]]]
    #: The path of each memory in Amaranth's netlist.
    memories: dict[str, str]


def tidy(flat: Flat, name: str, *, asic: bool = False) -> Tidied:
    """`flat` as the module `name`. With `asic`, nothing has an initial value, and a ROM is a function.

    Raises `Untidy` for a design that holds more than logic, registers and memories.
    """
    return _Module(Netlist(flat, name), name, asic).written()


class _Module:
    def __init__(self, netlist: Netlist, name: str, asic: bool) -> None:
        self._netlist = netlist
        self._name = name
        self._asic = asic
        self._names = Names(netlist)
        self._text = Expressions(netlist, self._names, roms_are_functions=asic)
        self._statements = Statements(netlist, self._names, self._text)
        self._stored = {net: register for register, nets in self._names.registers.items() for net in nets}
        self._bodies = {net: self._body(net, register) for net, register in self._stored.items()}

    def written(self) -> Tidied:
        self._lines()
        while self._text.learn():
            self._lines()
        self._names.settle(self._definitions, self._name)
        text = "".join(f"{piece}\n" for line in self._lines() for piece in _folded(line))
        registers = {
            net.name: (net.alias.path, [net.alias.bits.index(bit) for bit in net.bits])
            for net in self._stored
            if net.alias
        }
        memories = {net.name: ".".join([*m.block, m.name]) for m, net in self._names.memories.items()}
        return Tidied(_OPENING + text + _CLOSING, registers, memories)

    def _body(self, net: Net, register: Register) -> Body:
        span = slice(low := register.q.index(net.bits[0]), low + len(net.bits))
        body = self._statements.assigning(net.bits, register.d[span], net.bits) or (
            Assign(net.bits, net.bits),
        )
        if not register.clear:
            return body
        return (If(register.clear[1], (Assign(net.bits, register.cleared[span]),), body),)

    def _lines(self) -> list[str]:
        text = self._text
        blocks = self._netlist.blocks
        text.restart()
        behaviour = {block: list(self._behaviour(block)) for block in blocks}
        behaviour[()].append(self._outputs())
        self._definitions = self._wires()
        # A net is declared in its own block's section, unless an earlier section reads it.
        homes = {net: register.block for net, register in self._stored.items()}
        homes |= {net: net.block for net in self._definitions}
        early = [
            net
            for net, home in homes.items()
            if not net.is_port
            and any(blocks.index(block) < blocks.index(home) for block in text.read.get(net, ()))
        ]
        paragraphs = [[line for net in early for line in self._declaration(net)]]
        if early:
            paragraphs[0].insert(0, "// Signals that are read ahead of the block that drives them.")
        for block in blocks:
            stored = [net for net in self._stored if homes[net] == block]
            section = [
                [
                    line
                    for net in stored
                    if net not in early and not net.is_port
                    for line in self._declaration(net)
                ],
                self._initial_values(stored),
                *(self._memory(memory) for memory in self._netlist.memories if memory.block == block),
                [
                    line
                    for net, value in self._definitions.items()
                    if net.block == block
                    for line in (
                        [f"assign {net.name} = {value};"]
                        if net in early or net.is_port
                        else self._declaration(net, value)
                    )
                ],
                *behaviour[block],
            ]
            if any(section) and len(blocks) > 1:
                title = re.sub(r"\$\d+", "", ".".join(block)) or self._name
                paragraphs.append([f"// ---- {title} ".ljust(_COLUMNS - 2, "-")])
            paragraphs += section
        paragraphs.append(self._unused())
        lines = [line for paragraph in paragraphs if paragraph for line in ["", *paragraph]]
        return [*self._header(), *indented(lines), "", "endmodule"]

    def _header(self) -> list[str]:
        ports = list(self._names.ports.values())
        lines = []
        column = max(len(_range(len(net.bits))) for net in ports)
        for net in ports:
            direction = "input " if self._netlist.ports[net.wanted][0] else "output"
            kind = "reg " if net in self._stored else "wire"
            comma = "" if net is ports[-1] else ","
            line = (
                f"{_attributes(net.attributes)}{direction} {kind} {_range(len(net.bits)):{column}}{net.name}"
            )
            lines.append(
                line + comma + ("  // two's complement" if net.wanted in self._netlist.signed else "")
            )
        return [f"module {self._name} (", *indented(lines), ");"]

    def _declaration(self, net: Net, value: str | None = None) -> list[str]:
        kind = f"{_attributes(net.attributes)}reg" if net in self._stored else "wire"
        line = f"{kind} {_range(len(net.bits))}{net.name}{f' = {value}' if value else ''};"
        if len(line) + len(net.comment) < _COLUMNS - 8:
            return [f"{line}  // {net.comment}" if net.comment else line]
        return [*(f"// {piece}" for piece in textwrap.wrap(net.comment, _COLUMNS - 8)), line]

    def _initial_values(self, nets: list[Net]) -> list[str]:
        initial = self._netlist.initial
        lines = [
            f"{net.name} = {constant(number(tuple(initial[bit] for bit in net.bits)), len(net.bits))};"
            for net in nets
            if not self._asic and all(bit in initial for bit in net.bits)
        ]
        if len(lines) < 2:
            return [f"initial {line}" for line in lines]
        return ["initial begin", *indented(lines), "end"]

    def _wires(self) -> dict[Net, str]:
        """What each wire that is read holds, with each wire after those that it reads."""
        text = self._text
        operations = {net: operation for operation, net in self._text.wires.items()}
        values: dict[Net, str] = {}
        seen: set[Net] = set()

        def define(net: Net) -> None:
            if net in seen or net not in operations:
                return
            seen.add(net)
            before = text.read
            text.read = {}
            text.target = net
            text.block = net.block
            value = text.operation(operations[net], slice(len(net.bits))).text
            inner = list(text.read)
            text.read = before
            for other in inner:
                text.read.setdefault(other, set()).add(net.block)
                define(other)
            values[net] = value

        for net in list(text.read):
            define(net)
        return values

    def _outputs(self) -> list[str]:
        lines = []
        self._text.block = ()
        for name, (is_input, bits) in self._netlist.ports.items():
            self._text.target = port = self._names.ports[name]
            if not is_input:
                value = self._text.of(bits).text
                if port not in self._stored and port not in self._text.wires.values():
                    lines.append(f"assign {port.name} = {value};")
        return lines

    def _behaviour(self, block: Block) -> Iterator[list[str]]:
        """The `always` blocks. Registers with the same clock and reset share one; a memory's ports do not."""
        text = self._text
        groups = defaultdict[object, list[Net]](list)
        text.block = block
        reset = self._names.ports["rst"].bits[0]
        for net, register in self._stored.items():
            if register.block == block:
                first = self._bodies[net][0]
                is_reset = isinstance(first, If) and first.condition == reset
                groups[register if register.memory else (register.clock, register.clear, is_reset)].append(
                    net
                )
        for nets in groups.values():
            register = self._stored[nets[0]]
            text.target = nets[0]
            edges = " or ".join(
                f"{edge} {text.net(bit)}" for edge, bit in filter(None, [register.clock, register.clear])
            )
            body: Body = ()
            for net in nets:
                body = self._statements.merged(body, self._bodies[net])
            yield self._statements.under(f"always @({edges})", body)
        for memory in self._netlist.memories:
            if memory.block == block and memory.writes:
                yield from self._writes(memory)

    def _writes(self, memory: Memory) -> Iterator[list[str]]:
        text = self._text
        text.target = net = self._names.memories[memory]
        for (edge, clock), ports in itertools.groupby(memory.writes, key=lambda port: port[0]):
            lines = []
            for _, address, data, enables in ports:
                low = 0
                for enable, run in itertools.groupby(enables):
                    count = len(list(run))
                    condition = "" if enable == "1" else f"if ({text.of((enable,)).text}) "
                    word = f"{net.name}[{text.of(address).text}]{select(low, count, memory.width)}"
                    lines.append(f"{condition}{word} <= {text.of(data[low : low + count]).text};")
                    low += count
            yield [f"always @({edge} {text.net(clock)}) begin", *indented(lines), "end"]

    def _memory(self, memory: Memory) -> list[str]:
        name = self._names.memories[memory].name
        depth = len(memory.words)
        bits = (depth - 1).bit_length()
        words = [f"{memory.width}'h{w:0{-(-memory.width // 4)}x}" for w in memory.words]
        if self._asic and not memory.writes:
            arms = [f"{bits}'d{address}: {name} = {word};" for address, word in enumerate(words)]
            arms += [f"default: {name} = {constant(0, memory.width)};"] * (depth < 1 << bits)
            head = f"function {_range(memory.width)}{name}(input {_range(bits)}word_address);"
            return [
                head,
                "  case (word_address)",
                *indented(indented(_rows(arms))),
                "  endcase",
                "endfunction",
            ]
        lines = [f"{_attributes(memory.attributes)}reg {_range(memory.width)}{name} [0:{depth - 1}];"]
        if self._asic or "no_init" in memory.attributes:
            return lines
        if any(memory.words):
            values = _rows([f"{name}[{address}] = {word};" for address, word in enumerate(words)])
            return [*lines, "initial begin", *indented(values), "end"]
        loop = f"for (word_address = 0; word_address < {depth}; word_address = word_address + 1)"
        clearing = ["integer word_address;", loop, f"  {name}[word_address] = {constant(0, memory.width)};"]
        return [*lines, f"initial begin : {name}_at_power_up", *indented(clearing), "end"]

    def _unused(self) -> list[str]:
        """Linters take a wire with "unused" in its name as a list of the bits that are meant to go unread."""
        text = self._text
        inputs = [self._names.ports[name] for name, (is_input, _) in self._netlist.ports.items() if is_input]
        unread = tuple(
            bit
            for net in (*inputs, *self._stored, *self._definitions)
            for bit in net.bits
            if bit not in text.read_bits
        )
        if not unread:
            return []
        names = ", ".join(map(text.place, text.runs(unread)))
        return ["// Nothing reads these bits.", f"wire unused_bits = &{{1'b0, {names}}};"]


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _attributes(attributes: dict[str, str]) -> str:
    given = [
        f"{name} = {int(value, 2)}" if re.fullmatch("[01]+", value) else f'{name} = "{value.strip()}"'
        for name, value in attributes.items()
        if not _OUR_ATTRIBUTES.fullmatch(name) and re.fullmatch(r"\w+", name)
    ]
    return f"(* {', '.join(given)} *) " if given else ""


def _rows(items: list[str]) -> list[str]:
    """Short statements in columns."""
    width = max(map(len, items)) + 2
    count = 4 if 4 * width < _COLUMNS - 6 else 2
    return [
        "".join(i.ljust(width) for i in items[n : n + count]).rstrip() for n in range(0, len(items), count)
    ]


def _folded(line: str, indent: int | None = None) -> list[str]:
    """A long line, broken before its outermost operator, or else after a comma or a condition."""
    if len(line) <= _COLUMNS or "//" in line:
        return [line]
    margin = len(line) - len(line.lstrip())
    breaks = [
        (depth, rank, -place)
        for place, depth in outermost(line)
        for rank, pattern in enumerate(_BREAKS)
        if margin + 20 < place <= _COLUMNS and pattern.match(line, place - 1)
    ]
    if not breaks:
        return [line]
    place = -min(breaks)[2]
    indent = margin + 4 if indent is None else indent
    return [line[:place], *_folded(" " * indent + line[place + 1 :], indent)]
