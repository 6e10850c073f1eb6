"""A design as Yosys leaves it after flattening and simplifying: operators, registers and memories."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ..flatten import Flat
from ..yosys import run_yosys, to_rtlil

#: A net's number, or the constant "0" or "1". Words have their lowest bit first.
Bit = int | str
Bits = tuple[Bit, ...]
#: The names of the submodules that lead to one.
Block = tuple[str, ...]

# Registers are neither merged nor trimmed, so that each still has its twin in Amaranth's netlist. Nor are
# multiplexers trimmed, which would cut words into pieces.
_LOGIC = "c:* t:$dff %d t:$adff %d t:$mem* %d"
_PASSES = f"""
proc -norom -noopt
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
_SAME_WIDTH = {"not": "~", "neg": "neg", "and": "&", "or": "|", "xor": "^", "add": "+", "sub": "-"}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_REDUCTIONS = {"reduce_or": "r|", "reduce_bool": "r|", "reduce_and": "r&", "reduce_xor": "r^"}
_SHIFTS = {"shl": "<<", "shr": ">>", "shift": ">>", "sshr": ">>>"}


class Untidy(Exception):
    """The design holds something that only Yosys's own writer can express, such as an `Instance`."""


@dataclass(eq=False)
class Memory:
    name: str
    block: Block
    width: int
    words: list[int]
    attributes: dict[str, str]
    #: Each write port's clock edge, address, data and enable for each bit.
    writes: list[tuple[tuple[str, Bit], Bits, Bits, Bits]] = field(default_factory=list)


@dataclass(eq=False)
class Operation:
    """`operands` are already extended as the operator needs.

    Those of "?" are the selects, the default, and one value for each select. At most one select is high.
    """

    operator: str
    operands: list[Bits]
    out: Bits
    block: Block
    signed: bool = False
    #: It stands for an `If` or a `Switch`, and not for a `Mux`.
    is_statement: bool = False
    #: What the operator "read" reads.
    memory: Memory | None = None


@dataclass(eq=False)
class Register:
    q: Bits
    d: Bits
    block: Block
    #: "posedge" or "negedge", and the net.
    clock: tuple[str, Bit]
    #: An asynchronous reset's edge and net, and the value that it sets.
    clear: tuple[str, Bit] | None = None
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


class Netlist:
    def __init__(self, flat: Flat, module: str) -> None:
        rtlil = to_rtlil(flat, module)
        design = json.loads(run_yosys(rtlil, _PASSES))["modules"][module]
        paths = re.findall(r"^module \\[^.\s]+((?:\.\S+)?)$", rtlil, re.M)
        added = [tuple(path.split(".")[1:]) for path in paths]
        #: Every block, in the order in which they were added, but after the blocks within it.
        self.blocks: list[Block] = sorted(
            added, key=lambda block: [*(added.index(block[: n + 1]) for n in range(len(block))), len(added)]
        )
        self.signed = {port.name for port in flat.ports if port.signed}
        #: Whether each port is an input, and its bits.
        self.ports = {
            name: (port["direction"] == "input", _bits(port["bits"]))
            for name, _, _ in flat.signals
            if (port := design["ports"].get(name)) and port["bits"]
        }
        #: The names of the signals that Amaranth assigns on a clock.
        self.clocked = {signal.name for signal in flat.registers()}
        self.aliases: list[Alias] = []
        self.initial: dict[Bit, str] = {}
        for path, net in design["netnames"].items():
            bits = _bits(net["bits"])
            self.initial |= {
                b: v for b, v in zip(bits, net["attributes"].get("init", "")[::-1], strict=False) if v != "x"
            }
            block, name = self._split(path)
            if bits and not net["hide_name"] and not name.startswith("port$"):
                self.aliases.append(Alias(path, block, name, bits, net["attributes"]))
        self.registers: list[Register] = []
        self.memories: list[Memory] = []
        #: The operation that drives each bit, and the bit's place in its result.
        self.drivers: dict[Bit, tuple[Operation, int]] = {}
        self._spare_bits = itertools.count(-1, -1)
        for name in sorted(design["cells"], key=lambda name: int("0" + re.split(r"\D", name)[-1])):
            self._add(name, design["cells"][name])

    def _split(self, path: str) -> tuple[Block, str]:
        parts = path.lstrip("\\").split(".")
        depth = max(n for n in range(len(parts)) if tuple(parts[:n]) in self.blocks)
        return tuple(parts[:depth]), ".".join(parts[depth:])

    def _add(self, name: str, cell: dict[str, Any]) -> None:
        kind = cell["type"][1:]
        pins = {pin: _bits(bits) for pin, bits in cell["connections"].items()}
        block = tuple(re.findall(r"\\([^.]+)\.", name))
        if not cell["type"].startswith("$"):
            raise Untidy(cell["type"])

        def flag(parameter: str) -> bool:
            return "1" in cell["parameters"].get(parameter, "")

        if kind == "mem_v2":
            self._add_memory(name, cell, pins)
        elif kind in ("dff", "adff"):
            register = Register(pins["Q"], pins["D"], block, _edge(flag("CLK_POLARITY"), pins["CLK"][0]))
            if kind == "adff":
                register.clear = _edge(True, pins["ARST"][0])  # Amaranth's resets are active high
                register.cleared = tuple(cell["parameters"]["ARST_VALUE"][::-1])
            self.registers.append(register)
        elif kind in ("mux", "pmux"):
            values = [pins["S"], pins["A"], *_words(pins["B"], len(pins["S"]))]
            self._drive(Operation("?", values, pins["Y"], block, is_statement="$procmux" in name))
        elif "Y" in pins:
            self._drive(self._operation(kind, pins, block, flag("A_SIGNED")))
        else:
            raise Untidy(cell["type"])

    def _operation(self, kind: str, pins: dict[str, Bits], block: Block, signed: bool) -> Operation:
        operands = [pins[pin] for pin in "AB" if pin in pins]
        out = pins["Y"]

        def extended(width: int) -> list[Bits]:
            return [(bits + (bits[-1:] if signed and bits else ("0",)) * width)[:width] for bits in operands]

        if kind in _SAME_WIDTH:
            return Operation(_SAME_WIDTH[kind], extended(len(out)), out, block)
        if kind == "mul":
            return Operation("*", [bits[: len(out)] for bits in operands], out, block, signed)
        if kind in _SHIFTS:
            out += self._fresh(len(operands[0]) - len(out))
            operator = ">>" if kind == "sshr" and not signed else _SHIFTS[kind]
            return Operation(operator, [extended(len(out))[0], operands[1]], out, block)
        if kind in _COMPARISONS and len(out) == 1:
            return Operation(_COMPARISONS[kind], extended(max(map(len, operands))), out, block, signed)
        if kind == "logic_not" and len(out) == 1:
            if len(operands[0]) == 1:
                return Operation("~", operands, out, block)
            return Operation("==", [operands[0], ("0",) * len(operands[0])], out, block)
        if kind in _REDUCTIONS and len(out) == 1:
            return Operation(_REDUCTIONS[kind], operands, out, block)
        raise Untidy(kind)

    def _add_memory(self, path: str, cell: dict[str, Any], pins: dict[str, Bits]) -> None:
        """A clocked read port becomes a register that is loaded from the memory."""
        given = {name: value[::-1] for name, value in cell["parameters"].items()}
        size, width, reads, writes = (
            int(given[n][::-1], 2) for n in ("SIZE", "WIDTH", "RD_PORTS", "WR_PORTS")
        )
        if size < 2 or not width:
            raise Untidy("a memory with no address or no data")
        block, name = self._split(path)
        words = [number(_bits(word)) for word in _words(tuple(given["INIT"]), size)]
        self.memories.append(memory := Memory(name, block, width, words, cell["attributes"]))

        def ports(side: str, count: int) -> Iterator[tuple[tuple[str, Bit], Bits, Bits, Bits]]:
            for n in range(count):
                address, data, enable = (
                    _words(pins[f"{side}_{pin}"], count)[n] for pin in ("ADDR", "DATA", "EN")
                )
                clock = _edge(given[f"{side}_CLK_POLARITY"][n] == "1", pins[f"{side}_CLK"][n])
                yield clock, (address + ("0",) * size)[: (size - 1).bit_length()], data, enable

        memory.writes += ports("WR", writes)
        for n, (clock, address, data, enable) in enumerate(ports("RD", reads)):
            is_clocked = given["RD_CLK_ENABLE"][n] == "1"
            word = self._fresh(width) if is_clocked else data
            self._drive(Operation("read", [address], word, block, memory=memory))
            if not is_clocked:
                continue
            for k, (_, written_address, written, enables) in enumerate(memory.writes):
                if given["RD_TRANSPARENCY_MASK"][n * writes + k] == "1":
                    if len(set(enables)) > 1:
                        raise Untidy("a transparent port on a memory that is written in parts")
                    same = self._drive(Operation("==", [address, written_address], self._fresh(1), block))
                    hit = self._drive(Operation("&", [enables[:1], same], self._fresh(1), block))
                    word = self._choose(hit, word, written, block)
            word = word if enable == ("1",) else self._choose(enable, data, word, block)
            self.registers.append(Register(data, word, block, clock, memory=memory))
            self.initial |= {
                b: v for b, v in zip(data, given["RD_INIT_VALUE"][n * width :], strict=False) if v != "x"
            }

    def _choose(self, select: Bits, default: Bits, value: Bits, block: Block) -> Bits:
        return self._drive(
            Operation("?", [select, default, value], self._fresh(len(value)), block, is_statement=True)
        )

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


def _bits(bits: Any) -> Bits:
    return tuple("0" if bit in ("x", "z") else bit for bit in bits)


def _words(bits: Bits, count: int) -> list[Bits]:
    width = len(bits) // count
    return [bits[n * width : (n + 1) * width] for n in range(count)]


def _edge(rising: bool, bit: Bit) -> tuple[str, Bit]:
    return "posedge" if rising else "negedge", bit
