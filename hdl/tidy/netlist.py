"""A design as Yosys leaves it after flattening and simplifying: operators, registers and memories."""

import itertools
import json
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..flatten import Flat
from ..yosys import run_yosys

#: A net's number, or the constant "0" or "1". Words have their lowest bit first.
Bit = int | str
Bits = tuple[Bit, ...]
#: The names of the submodules that lead to one.
Block = tuple[str, ...]
#: "posedge" or "negedge", and the net.
Edge = tuple[str, Bit]

# Registers are neither merged nor trimmed, so that each still has its twin in Amaranth's netlist. Nor are
# multiplexers trimmed, which would cut words into pieces. `proc` can leave processes that assign nothing.
_LOGIC = "c:* t:$dff %d t:$adff %d t:$mem* %d"
_PASSES = f"""
proc -norom -noopt
delete p:*
flatten -noscopeinfo
opt_expr -mux_undef -noclkinv
opt_merge {_LOGIC}
opt_muxtree
opt_clean
wreduce {_LOGIC} t:$mux %d t:$pmux %d
opt_expr -mux_undef -noclkinv
opt_merge {_LOGIC}
opt_clean
memory_collect
write_json
"""
# Our operator for each kind of Yosys cell.
_SAME_WIDTH = {"not": "~", "neg": "neg", "and": "&", "or": "|", "xor": "^", "add": "+", "sub": "-"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_REDUCTIONS = {"reduce_or": "r|", "reduce_bool": "r|", "reduce_and": "r&", "reduce_xor": "r^"}
_SHIFTS = {"shl": "<<", "shr": ">>", "sshr": ">>>"}
#: What a user calls the cells that this writer leaves to Yosys.
_UNSUPPORTED = {
    "divfloor": "a division",
    "modfloor": "a remainder",
    "print": "a Print",
    "check": "an Assert, Assume or Cover",
    "tribuf": "a three-state buffer",
}


class UnsupportedCell(Exception):
    """The design holds something that only Yosys's own writer can express. The message names it."""


class WritePort(NamedTuple):
    clock: Edge
    address: Bits
    data: Bits
    #: One enable for each bit of `data`.
    enables: Bits


@dataclass(eq=False)
class Memory:
    name: str
    block: Block
    width: int
    words: list[int]
    attributes: dict[str, str]
    writes: list[WritePort] = field(default_factory=list)

    @property
    def address_bits(self) -> int:
        return (len(self.words) - 1).bit_length()


@dataclass(eq=False)
class Operation:
    """`operands` are already extended as the operator needs, except the factors of a product.

    Those of "?" are the selects, the default, and one value for each select. At most one select is high.
    """

    operator: str
    operands: list[Bits]
    out: Bits
    block: Block
    signed: bool = False
    #: It stands for an `If` or a `Switch`, and not for a `Mux`.
    is_statement: bool = False
    #: It is never written in place. A product would take another width there, and Icarus 11 fails on a
    #: memory's word within some expressions.
    needs_wire: bool = False
    #: What the operator "read" reads.
    memory: Memory | None = None


@dataclass(eq=False)
class Register:
    q: Bits
    d: Bits
    block: Block
    clock: Edge
    #: An asynchronous reset's edge and net, and the value that it sets.
    clear: Edge | None = None
    cleared: Bits = ()
    #: The memory whose read port this is.
    memory: Memory | None = None


@dataclass(frozen=True, eq=False)
class Alias:
    """One of Amaranth's names for some bits. A struct's field is `signal.field`."""

    path: str
    block: Block
    name: str
    bits: Bits
    attributes: dict[str, str]


class NetlistPort(NamedTuple):
    is_input: bool
    bits: Bits


class Netlist:
    def __init__(self, flat: Flat, module: str) -> None:
        rtlil = flat.rtlil(module, listings=True)
        design = json.loads(run_yosys(rtlil, _PASSES))["modules"][module]
        #: Every block, in the order in which they were added, but after the blocks within it.
        self.blocks = _blocks(rtlil)
        #: The names of the ports that hold two's complement.
        self.signed = {port.name for port in flat.ports if port.signed}
        self.ports: dict[str, NetlistPort] = {}
        for name in flat.in_order(design["ports"]):
            port = design["ports"][name]
            if port["direction"] == "inout":
                raise UnsupportedCell("a two-way pin")
            if port["bits"]:
                self.ports[name] = NetlistPort(port["direction"] == "input", _bits(port["bits"]))
        #: The names of the signals that Amaranth assigns on a clock.
        self.clocked = {flat.renamed.get(signal, signal.name) for signal in flat.registers()}
        self.aliases: list[Alias] = []
        #: The value at power-up of each bit that has one.
        self.initial: dict[Bit, str] = {}
        for path, net in design["netnames"].items():
            self._add_net(path, net)
        self.registers: list[Register] = []
        self.memories: list[Memory] = []
        #: The operation that drives each bit, and the bit's place in its result.
        self.drivers: dict[Bit, tuple[Operation, int]] = {}
        self._spare_bits = itertools.count(-1, -1)
        for name in sorted(design["cells"], key=_serial_number):
            self._add_cell(name, design["cells"][name])

    def _split(self, path: str) -> tuple[Block, str]:
        parts = path.lstrip("\\").split(".")
        depth = max(n for n in range(len(parts)) if tuple(parts[:n]) in self.blocks)
        return tuple(parts[:depth]), ".".join(parts[depth:])

    def _add_net(self, path: str, net: dict[str, Any]) -> None:
        bits = _bits(net["bits"])
        for bit, value in zip(bits, reversed(net["attributes"].get("init", "")), strict=False):
            if value != "x":
                self.initial[bit] = value
        block, name = self._split(path)
        if bits and not net["hide_name"] and not name.startswith("port$"):
            self.aliases.append(Alias(path, block, name, bits, net["attributes"]))

    def _add_cell(self, name: str, cell: dict[str, Any]) -> None:
        if not cell["type"].startswith("$"):
            raise UnsupportedCell(f"an instance of {cell['type']}")
        kind = cell["type"].removeprefix("$")
        pins = {pin: _bits(bits) for pin, bits in cell["connections"].items()}
        block = tuple(re.findall(r"\\([^.]+)\.", name))

        def flag(parameter: str) -> bool:
            return "1" in cell["parameters"].get(parameter, "")

        if kind == "mem_v2":
            self._add_memory(name, cell, pins)
        elif kind in ("dff", "adff"):
            register = Register(pins["Q"], pins["D"], block, _edge(flag("CLK_POLARITY"), pins["CLK"][0]))
            if kind == "adff":
                register.clear = _edge(True, pins["ARST"][0])  # Amaranth's resets are active high
                register.cleared = tuple(reversed(cell["parameters"]["ARST_VALUE"]))
            self.registers.append(register)
        elif kind in ("mux", "pmux"):
            values = [pins["S"], pins["A"], *_words(pins["B"], len(pins["S"]))]
            self._drive(Operation("?", values, pins["Y"], block, is_statement="$procmux" in name))
        else:
            self._drive(self._operation(kind, pins, block, flag("A_SIGNED")))

    def _operation(self, kind: str, pins: dict[str, Bits], block: Block, signed: bool) -> Operation:
        operands = [pins[pin] for pin in "AB" if pin in pins]
        out = pins.get("Y", ())

        def extended(width: int) -> list[Bits]:
            return [_resized(bits, width, signed) for bits in operands]

        if kind in _SAME_WIDTH:
            return Operation(_SAME_WIDTH[kind], extended(len(out)), out, block)
        if kind == "mul" and all(operands):
            factors = [bits[: len(out)] for bits in operands]
            return Operation("*", factors, out, block, signed, needs_wire=True)
        if kind in _SHIFTS and operands[1]:
            out += self._fresh(len(operands[0]) - len(out))
            operator = ">>" if kind == "sshr" and not signed else _SHIFTS[kind]
            return Operation(operator, [extended(len(out))[0], operands[1]], out, block)
        if len(out) == 1 and any(operands):
            if kind in _COMPARISONS:
                return Operation(_COMPARISONS[kind], extended(max(map(len, operands))), out, block, signed)
            if kind in _REDUCTIONS:
                return Operation(_REDUCTIONS[kind], operands, out, block)
            if kind == "logic_not" and len(operands[0]) == 1:
                return Operation("~", operands, out, block)
            if kind == "logic_not":
                return Operation("==", [operands[0], ("0",) * len(operands[0])], out, block)
        raise UnsupportedCell(_UNSUPPORTED.get(kind, f"a Yosys cell ${kind} of an unusual form"))

    def _add_memory(self, path: str, cell: dict[str, Any], pins: dict[str, Bits]) -> None:
        """A clocked read port becomes a register that is loaded from the memory."""
        depth, width, reads, writes = (
            int(cell["parameters"][name], 2) for name in ("SIZE", "WIDTH", "RD_PORTS", "WR_PORTS")
        )
        if depth < 2 or not width:
            raise UnsupportedCell("a memory with no address or no data")
        # From here on, a parameter's character n is its bit n.
        given = {name: value[::-1] for name, value in cell["parameters"].items()}
        block, name = self._split(path)
        words = [number(_bits(word)) for word in _words(tuple(given["INIT"]), depth)]
        memory = Memory(name, block, width, words, cell["attributes"])
        self.memories.append(memory)

        def port(side: str, count: int, n: int) -> tuple[Edge, Bits, Bits, Bits]:
            address, data, enable = (
                _words(pins[f"{side}_{pin}"], count)[n] for pin in ("ADDR", "DATA", "EN")
            )
            clock = _edge(given[f"{side}_CLK_POLARITY"][n] == "1", pins[f"{side}_CLK"][n])
            return clock, _resized(address, memory.address_bits, False), data, enable

        memory.writes += [WritePort(*port("WR", writes, n)) for n in range(writes)]
        for n in range(reads):
            clock, address, data, enable = port("RD", reads, n)
            if given["RD_CLK_ENABLE"][n] != "1":
                self._drive(Operation("read", [address], data, block, needs_wire=True, memory=memory))
                continue
            word = self._drive(Operation("read", [address], self._fresh(width), block, memory=memory))
            for write, is_transparent in zip(
                memory.writes, given["RD_TRANSPARENCY_MASK"][n * writes :], strict=False
            ):
                if is_transparent == "1":
                    word = self._bypassed(word, address, write, block)
            if enable != ("1",):
                word = self._choose(enable, data, word, block)
            self.registers.append(Register(data, word, block, clock, memory=memory))

    def _bypassed(self, word: Bits, address: Bits, write: WritePort, block: Block) -> Bits:
        """What a transparent port reads: the data of `write` if that goes to `address`, or else `word`."""
        if len(set(write.enables)) > 1:
            raise UnsupportedCell("a transparent port on a memory that is written in parts")
        same = self._drive(Operation("==", [address, write.address], self._fresh(1), block))
        hit = self._drive(Operation("&", [write.enables[:1], same], self._fresh(1), block))
        return self._choose(hit, word, write.data, block)

    def _choose(self, select: Bits, default: Bits, value: Bits, block: Block) -> Bits:
        out = self._fresh(len(value))
        return self._drive(Operation("?", [select, default, value], out, block, is_statement=True))

    def _drive(self, operation: Operation) -> Bits:
        self.drivers |= {bit: (operation, place) for place, bit in enumerate(operation.out)}
        return operation.out

    def _fresh(self, count: int) -> Bits:
        return tuple(next(self._spare_bits) for _ in range(count))


def is_constant(bits: Bits) -> bool:
    return all(isinstance(bit, str) for bit in bits)


def number(bits: Bits) -> int:
    """The value of constant bits."""
    return sum((bit == "1") << place for place, bit in enumerate(bits))


def _blocks(rtlil: str) -> list[Block]:
    paths = re.findall(r"^module \\[^.\s]+((?:\.\S+)?)$", rtlil, re.M)
    added = [tuple(path.split(".")[1:]) for path in paths]

    def order(block: Block) -> list[int]:
        ancestors = [added.index(block[: depth + 1]) for depth in range(len(block))]
        return [*ancestors, len(added)]

    return sorted(added, key=order)


def _serial_number(cell: str) -> int:
    """The number at the end of a cell's name, which follows the order of the source."""
    return int(re.split(r"\D", cell)[-1] or 0)


def _bits(bits: Any) -> Bits:
    return tuple("0" if bit in ("x", "z") else bit for bit in bits)


def _resized(bits: Bits, width: int, signed: bool) -> Bits:
    filler = bits[-1] if signed and bits else "0"
    return (bits + (filler,) * width)[:width]


def _words(bits: Bits, count: int) -> list[Bits]:
    width = len(bits) // count
    return [bits[n * width : (n + 1) * width] for n in range(count)]


def _edge(rising: bool, bit: Bit) -> Edge:
    return "posedge" if rising else "negedge", bit
