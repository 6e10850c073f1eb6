"""A ROM that holds a program, and carries its listing into the exported Verilog."""

from collections.abc import Sequence
from typing import Any

from amaranth.lib import memory


def program_rom(
    shape: Any, words: Sequence[Any], listing: Sequence[str], *, depth: int | None = None, **attributes: str
) -> memory.Memory:
    """`listing` has a line for each of `words`, in order, and remarks between them that start with `#`."""
    assert sum(not line.startswith("#") for line in listing) == len(words)
    attributes["listing"] = "\n".join(listing)
    return memory.Memory(shape=shape, depth=depth or len(words), init=words, attrs=attributes)
