"""Small pieces of Verilog's text, and how its lines are laid out."""

import re
from collections.abc import Iterator

COLUMNS = 110
#: Where a long line may break, best first: after a condition, before a colon, and at an operator or a comma.
_BREAKS = [re.compile(pattern) for pattern in (r"\) \w", r". : ", r". [-+&|^?] |, ")]
#: Attributes that Amaranth, Yosys or Heartwire add for their own use.
_INTERNAL_ATTRIBUTES = re.compile(r"init|src|hdlname|unused_bits|listing|enum_.*|amaranth.*")


def constant(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 1000 else f"{width}'h{value:x}"


def select(low: int, count: int, width: int) -> str:
    """The brackets for `count` bits from `low`, of a word of `width`."""
    if count == width:
        return ""
    return f"[{low}]" if count == 1 else f"[{low + count - 1}:{low}]"


def declared_range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def attribute_list(attributes: dict[str, str]) -> str:
    """The attributes that a design gives for other tools, as they stand before a declaration."""
    given = []
    for name, value in attributes.items():
        if _INTERNAL_ATTRIBUTES.fullmatch(name) or not re.fullmatch(r"\w+", name):
            continue
        if re.fullmatch("[01]+", value):  # Yosys gives a number as its bits
            given.append(f"{name} = {int(value, 2)}")
        else:
            escaped = re.sub(r'["\\]', r"\\\g<0>", value.strip()).replace("\n", r"\n")
            given.append(f'{name} = "{escaped}"')
    return f"(* {', '.join(given)} *) " if given else ""


def indented(lines: list[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def in_columns(items: list[str]) -> list[str]:
    """Short statements, two or four to a line."""
    width = max(map(len, items)) + 2
    count = 4 if 4 * width < COLUMNS - 6 else 2
    rows = (items[first : first + count] for first in range(0, len(items), count))
    return ["".join(item.ljust(width) for item in row).rstrip() for row in rows]


def spaces(text: str) -> Iterator[tuple[int, int]]:
    """The place of each space in `text`, with its depth in brackets."""
    depth = 0
    for place, character in enumerate(text):
        depth += (character in "([{") - (character in ")]}")
        if character == " ":
            yield place, depth


def folded(line: str, indent: int | None = None) -> list[str]:
    """A long line, broken before its outermost operator, or else after a comma or a condition."""
    if len(line) <= COLUMNS or "//" in line or '"' in line:
        return [line]
    margin = len(line) - len(line.lstrip())
    breaks = [
        (depth, rank, -place)
        for place, depth in spaces(line)
        for rank, pattern in enumerate(_BREAKS)
        if margin + 20 < place <= COLUMNS and pattern.match(line, place - 1)
    ]
    if not breaks:
        return [line]
    place = -min(breaks)[2]
    indent = margin + 4 if indent is None else indent
    return [line[:place], *folded(" " * indent + line[place + 1 :], indent)]
