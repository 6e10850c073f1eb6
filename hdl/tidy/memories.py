"""A memory's declaration and first contents, with a program's listing beside them."""

import functools
import math
import operator
from typing import NamedTuple

from .layout import attribute_list, constant, declared_range, in_columns, indented
from .netlist import Memory, is_constant

#: An iCE40 block RAM holds this many bits, in rows of `_ROW_BITS`. A row holds one to eight words.
_BLOCK_BITS = 4096
_ROW_BITS = 16
_WORDS_IN_A_ROW = 8
#: Yosys makes logic of a ROM or a RAM with fewer bits than this, unless an attribute says otherwise.
_SMALLEST_BLOCK_ROM = 1024
_SMALLEST_BLOCK_RAM = 64


class Contents(NamedTuple):
    """A memory as it is declared, which may be wider and deeper than the design needs."""

    width: int
    words: list[int]


def padded(memory: Memory) -> Contents:
    """`memory` in a shape that leaves no row of an iCE40 block RAM partly used.

    Yosys 0.71 reorders a row's first contents with exclusive ors, so each undefined bit there wipes out a
    defined one. It also drops any bit that is the same in all words, so the added bits are 1 in word 0 alone.
    """
    if not any(memory.words) or not _may_be_block_ram(memory):
        return Contents(memory.width, memory.words)
    shapes = []
    for depth, step in _whole_rows(len(memory.words)):
        words = memory.words + [0] * (depth - len(memory.words))
        used = _varying_bits(memory, words)
        added = -used % step
        words[0] |= (1 << added) - 1 << memory.width
        blocks = math.ceil(depth * step / _BLOCK_BITS) * (used + added) // step
        shapes.append((blocks, added, Contents(memory.width + added, words)))
    return min(shapes, key=lambda shape: shape[:2])[2]


def _whole_rows(depth: int) -> list[tuple[int, int]]:
    """Two safe depths for a memory, each with the number of which its width must then be a multiple."""
    power_of_two = 1 << (depth - 1).bit_length()
    # Either every word is whole rows, or the memory fills its blocks to the last bit.
    in_rows = (min(depth + -depth % _WORDS_IN_A_ROW, power_of_two), _ROW_BITS)
    in_blocks = (power_of_two, min(max(_BLOCK_BITS // power_of_two, 2), _ROW_BITS))
    return [in_rows, in_blocks]


def _may_be_block_ram(memory: Memory) -> bool:
    least = _SMALLEST_BLOCK_RAM if memory.writes else _SMALLEST_BLOCK_ROM
    return memory.width * len(memory.words) >= least or "block" in memory.attributes.values()


def _varying_bits(memory: Memory, words: list[int]) -> int:
    """How many bits of a word are not the same in every word for all time."""
    varying = functools.reduce(operator.or_, (word ^ words[0] for word in words))
    for write in memory.writes:
        for place, bit in enumerate(write.data):
            if not is_constant((bit,)) or int(bit) != words[0] >> place & 1:
                varying |= 1 << place
    return varying.bit_count()


def as_array(memory: Memory, contents: Contents, name: str, *, initialised: bool) -> list[str]:
    depth = len(contents.words)
    lines = []
    if contents.width > memory.width:
        lines += [
            f"// Only the low {memory.width} bits are read. The rest fill the rows of an iCE40 block RAM.",
            "// Without them, Yosys 0.71 would lose some of its contents.",
        ]
    lines.append(
        f"{attribute_list(memory.attributes)}reg {declared_range(contents.width)}{name} [0:{depth - 1}];"
    )
    if not initialised:
        return lines
    if any(contents.words):
        values = [
            f"{name}[{n}] = {_hexadecimal(word, contents.width)};" for n, word in enumerate(contents.words)
        ]
        return [*lines, "initial begin", *indented(_with_listing(values, memory)), "end"]
    clearing = [
        "integer word_address;",
        f"for (word_address = 0; word_address < {depth}; word_address = word_address + 1)",
        f"  {name}[word_address] = {constant(0, contents.width)};",
    ]
    return [*lines, f"initial begin : {name}_at_power_up", *indented(clearing), "end"]


def as_function(rom: Memory, name: str) -> list[str]:
    """A ROM as logic."""
    bits = rom.address_bits
    arms = [f"{bits}'d{n}: {name} = {_hexadecimal(word, rom.width)};" for n, word in enumerate(rom.words)]
    if len(rom.words) < 1 << bits:
        arms.append(f"default: {name} = {constant(0, rom.width)};")
    return [
        f"function {declared_range(rom.width)}{name}(input {declared_range(bits)}word_address);",
        "  case (word_address)",
        *indented(indented(_with_listing(arms, rom))),
        "  endcase",
        "endfunction",
    ]


def _hexadecimal(word: int, width: int) -> str:
    return f"{width}'h{word:0{math.ceil(width / 4)}x}"


def _with_listing(statements: list[str], memory: Memory) -> list[str]:
    """One statement for each word, beside its line of the listing that `hdl.microcode` gave the memory."""
    lines = []
    column = max(map(len, statements)) + 2
    remaining = iter(statements)
    for line in memory.attributes.get("listing", "").splitlines():
        if line.startswith("#"):
            lines.append(f"//{line[1:]}".rstrip())
        else:
            lines.append(f"{next(remaining, ''):{column}}// {line}".rstrip())
    unlisted = list(remaining)
    return lines + in_columns(unlisted) if unlisted else lines
