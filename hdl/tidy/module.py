"""The text of the module: its ports, then each block's registers, wires and `always` blocks."""

import itertools
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from ..flatten import Flat
from . import memories
from .expressions import Expressions
from .layout import COLUMNS, attribute_list, constant, declared_range, folded, indented, select
from .naming import Names, Net
from .netlist import Block, Memory, Netlist, Register, WritePort, number
from .statements import Assign, Body, If, Statements

# With no `timescale of its own the module takes its neighbours', or none. Verilator would refuse the former.
_OPENING = """\
/* verilator lint_save */
/* verilator lint_off TIMESCALEMOD */  // It has no delays, so any timescale suits it, or none.
"""
_CLOSING = "/* verilator lint_restore */\n"


@dataclass(frozen=True)
class Tidied:
    text: str
    #: For each register, the path of its signal in Amaranth's netlist, and where each of its bits is there.
    registers: dict[str, tuple[str, list[int]]]
    #: The path of each memory in Amaranth's netlist.
    memories: dict[str, str]


def tidy(flat: Flat, name: str, *, asic: bool = False) -> Tidied:
    """`flat` as the module `name`. With `asic`, nothing has an initial value, and a ROM is a function.

    Raises `UnsupportedCell` for a design that holds more than logic, registers and memories.
    """
    return _Module(Netlist(flat, name), name, asic).written()


class _Module:
    def __init__(self, netlist: Netlist, name: str, asic: bool) -> None:
        self._netlist = netlist
        self._name = name
        self._asic = asic
        self._names = Names(netlist)
        self._contents = {
            memory: memories.Contents(memory.width, memory.words) if asic else memories.padded(memory)
            for memory in netlist.memories
        }
        self._text = Expressions(netlist, self._names, self._word_of)
        self._statements = Statements(netlist, self._names, self._text)
        #: The register that each `reg` is, or is a part of.
        self._stored = {net: register for register, nets in self._names.registers.items() for net in nets}
        self._bodies = {net: self._body(net, register) for net, register in self._stored.items()}
        #: The expression of each wire.
        self._definitions: dict[Net, str] = {}

    def written(self) -> Tidied:
        # Each draft shows which expressions need wires. Only then can the wires be named.
        self._lines()
        while self._text.learn():
            self._lines()
        self._names.settle(self._definitions, self._name)
        text = "".join(f"{piece}\n" for line in self._lines() for piece in folded(line))
        registers = {
            net.name: (net.alias.path, [net.alias.bits.index(bit) for bit in net.bits])
            for net in self._stored
            if net.alias
        }
        paths = {
            net.name: ".".join([*memory.block, memory.name]) for memory, net in self._names.memories.items()
        }
        return Tidied(_OPENING + text + _CLOSING, registers, paths)

    def _body(self, net: Net, register: Register) -> Body:
        low = register.q.index(net.bits[0])
        span = slice(low, low + len(net.bits))
        body = self._statements.assigning(net.bits, register.d[span], net.bits)
        body = body or (Assign(net.bits, net.bits),)
        if not register.clear:
            return body
        return (If(register.clear[1], (Assign(net.bits, register.cleared[span]),), body),)

    def _lines(self) -> list[str]:
        blocks = self._netlist.blocks
        self._text.restart()
        behaviour = {block: list(self._behaviour(block)) for block in blocks}
        behaviour[()].append(self._outputs())
        self._definitions = self._wires()
        early = self._read_early()
        paragraphs = []
        if early:
            declarations = [line for net in early for line in self._declaration(net)]
            paragraphs.append(
                ["// Signals that are read ahead of the block that drives them.", *declarations]
            )
        for block in blocks:
            section = [*self._declarations(block, early), *behaviour[block]]
            if any(section) and len(blocks) > 1:
                title = re.sub(r"\$\d+", "", ".".join(block)) or self._name
                paragraphs.append([f"// ---- {title} ".ljust(COLUMNS - 2, "-")])
            paragraphs += section
        paragraphs.append(self._unused())
        lines = [line for paragraph in paragraphs if paragraph for line in ["", *paragraph]]
        return [*self._header(), *indented(lines), "", "endmodule"]

    def _read_early(self) -> list[Net]:
        """The nets that cannot be declared in their own block's section, since an earlier one reads them."""
        order = self._netlist.blocks.index
        homes = {net: register.block for net, register in self._stored.items()}
        homes |= {net: net.block for net in self._definitions}
        return [
            net
            for net, home in homes.items()
            if not net.is_port and any(order(block) < order(home) for block in self._text.read.get(net, ()))
        ]

    def _declarations(self, block: Block, early: list[Net]) -> Iterator[list[str]]:
        """The paragraphs that declare a block's registers, memories and wires."""
        stored = [net for net, register in self._stored.items() if register.block == block]
        yield [
            line for net in stored if net not in early and not net.is_port for line in self._declaration(net)
        ]
        yield self._initial_values(stored)
        yield from (self._memory(memory) for memory in self._netlist.memories if memory.block == block)
        wires = []
        for net, value in self._definitions.items():
            if net.block != block:
                continue
            if net in early or net.is_port:
                wires.append(f"assign {net.name} = {value};")
            else:
                wires += self._declaration(net, value)
        yield wires

    def _header(self) -> list[str]:
        ports = list(self._names.ports.values())
        column = max(len(declared_range(len(net.bits))) for net in ports)
        lines = []
        for net in ports:
            direction = "input " if self._netlist.ports[net.wanted].is_input else "output"
            kind = "reg " if net in self._stored else "wire"
            line = f"{attribute_list(net.attributes)}{direction} {kind} "
            line += f"{declared_range(len(net.bits)):{column}}{net.name}"
            if net is not ports[-1]:
                line += ","
            if net.wanted in self._netlist.signed:
                line += "  // two's complement"
            lines.append(line)
        return [f"module {self._name} (", *indented(lines), ");"]

    def _declaration(self, net: Net, value: str | None = None) -> list[str]:
        kind = f"{attribute_list(net.attributes)}reg" if net in self._stored else "wire"
        assignment = f" = {value}" if value else ""
        line = f"{kind} {declared_range(len(net.bits))}{net.name}{assignment};"
        if len(line) + len(net.comment) < COLUMNS - 8:
            return [f"{line}  // {net.comment}" if net.comment else line]
        return [*(f"// {piece}" for piece in textwrap.wrap(net.comment, COLUMNS - 8)), line]

    def _initial_values(self, nets: list[Net]) -> list[str]:
        initial = self._netlist.initial
        lines = []
        for net in nets:
            if not self._asic and all(bit in initial for bit in net.bits):
                value = number(tuple(initial[bit] for bit in net.bits))
                lines.append(f"{net.name} = {constant(value, len(net.bits))};")
        if len(lines) < 2:
            return [f"initial {line}" for line in lines]
        return ["initial begin", *indented(lines), "end"]

    def _wires(self) -> dict[Net, str]:
        """What each wire that is read holds, with each wire after those that it reads."""
        text = self._text
        operations = {net: operation for operation, net in text.wires.items()}
        values: dict[Net, str] = {}
        seen: set[Net] = set()

        def define(net: Net) -> None:
            if net in seen or net not in operations:
                return
            seen.add(net)
            read_before = text.read
            text.read = {}
            text.target = net
            text.block = net.block
            value = text.operation(operations[net], slice(len(net.bits))).text
            read_by_this = list(text.read)
            text.read = read_before
            for other in read_by_this:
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
            port = self._names.ports[name]
            self._text.target = port
            if not is_input:
                value = self._text.of(bits).text
                if port not in self._stored and port not in self._text.wires.values():
                    lines.append(f"assign {port.name} = {value};")
        return lines

    def _behaviour(self, block: Block) -> Iterator[list[str]]:
        """The `always` blocks. Registers with the same clock and reset share one; a memory's ports do not."""
        text = self._text
        text.block = block
        reset = self._names.ports["rst"].bits[0]
        groups: dict[object, list[Net]] = defaultdict(list)
        for net, register in self._stored.items():
            if register.block == block:
                first = self._bodies[net][0]
                is_reset = isinstance(first, If) and first.condition == reset
                group = register if register.memory else (register.clock, register.clear, is_reset)
                groups[group].append(net)
        for nets in groups.values():
            register = self._stored[nets[0]]
            text.target = nets[0]
            edges = filter(None, [register.clock, register.clear])
            events = " or ".join(f"{edge} {text.net(bit)}" for edge, bit in edges)
            body: Body = ()
            for net in nets:
                body = self._statements.merged(body, self._bodies[net])
            yield self._statements.under(f"always @({events})", body)
        for memory in self._netlist.memories:
            if memory.block == block:
                yield from self._writes(memory)

    def _writes(self, memory: Memory) -> Iterator[list[str]]:
        for (edge, clock), ports in itertools.groupby(memory.writes, key=lambda port: port.clock):
            self._text.target = self._names.memories[memory]
            lines = [line for port in ports for line in self._write(memory, port)]
            yield [f"always @({edge} {self._text.net(clock)}) begin", *indented(lines), "end"]

    def _write(self, memory: Memory, port: WritePort) -> Iterator[str]:
        """An assignment for each part of the word that has an enable of its own."""
        text = self._text
        width = self._contents[memory].width
        padding = width - memory.width
        data = port.data + ("0",) * padding
        low = 0
        for enable, run in itertools.groupby(port.enables + port.enables[-1:] * padding):
            count = len(list(run))
            condition = "" if enable == "1" else f"if ({text.of((enable,)).text}) "
            word = f"{self._names.memories[memory].name}[{text.of(port.address).text}]"
            yield f"{condition}{word}{select(low, count, width)} <= {text.of(data[low : low + count]).text};"
            low += count

    def _word_of(self, memory: Memory, address: str) -> str:
        name = self._names.memories[memory].name
        if self._is_function(memory):
            return f"{name}({address})"
        return f"{name}[{address}]{select(0, memory.width, self._contents[memory].width)}"

    def _memory(self, memory: Memory) -> list[str]:
        name = self._names.memories[memory].name
        if self._is_function(memory):
            return memories.as_function(memory, name)
        initialised = not self._asic and "no_init" not in memory.attributes
        return memories.as_array(memory, self._contents[memory], name, initialised=initialised)

    def _is_function(self, memory: Memory) -> bool:
        return self._asic and not memory.writes

    def _unused(self) -> list[str]:
        """Linters take a wire with "unused" in its name as a list of the bits that are meant to go unread."""
        text = self._text
        nets = (*self._names.inputs, *self._stored, *self._definitions)
        unread = tuple(bit for net in nets for bit in net.bits if bit not in text.read_bits)
        if not unread:
            return []
        names = ", ".join(map(text.place, text.runs(unread)))
        return ["// Nothing reads these bits.", f"wire unused_bits = &{{1'b0, {names}}};"]
