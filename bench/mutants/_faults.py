"""Faults of the kinds that a person makes, planted in the text of an export.

A fault is a few insertions, each of which takes effect only while a condition holds. So one module can carry
many faults, with an input that selects one of them.
"""

import itertools
import random
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

LIMIT = "limit"
STATEMENT = "statement"
WIDTH = "width"

#: In an insertion, this stands for the condition under which the fault is present.
_PRESENT = "<present>"
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/|\(\* .*? \*\)", re.S)
_NOT_LOGIC = re.compile(r"^  initial begin.*?^  end|^  initial .*?;|^  wire unused_bits.*?;", re.S | re.M)
_CLOCKED = re.compile(r"(?:\b(?:begin|end|else)|[;):])\s+(?P<start>(?P<name>\w+)(?P<part>\[[^;]*?\])? <= )")
_CONTINUOUS = re.compile(r"^  (?P<start>(?:assign|wire)(?: \[\d+:0\])? (?P<name>\w+)(?P<part>) =\s)", re.M)
_ASYNCHRONOUS_CLEAR = re.compile(r"always @\([^)]* or [^)]*\) begin\s+if \(\w+\) (?:begin.*?end|.*?;)", re.S)
_NUMBER = re.compile(r"(?P<width>\d+)'(?P<base>[bdh])(?P<digits>[0-9a-f]+)")
_COMPARED = re.compile(r"(?:[=!>]=|[^>]>|[^<]<)\s+(?:\$signed\()?$")
_CASE_LABEL = re.compile(r"^ +(?:\d+'\w+(?:,\s+)?)+:", re.M)
_BASES = {"b": 2, "d": 10, "h": 16}


@dataclass(frozen=True)
class Fault:
    kind: str
    description: str
    #: Places in the export, each with the text that goes there.
    insertions: tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class _Assignment:
    name: str
    is_clocked: bool
    is_whole: bool
    #: The places of its first character, of its right-hand side, and of its semicolon.
    start: int
    value: int
    end: int


def draw_faults(verilog: str, count: int, seed: int) -> list[Fault]:
    """Up to `count` faults of each kind. No place gets a second until every place has had one."""
    choice = random.Random(seed)
    code = _blanked(_NOT_LOGIC, _blanked(_COMMENT, verilog))
    faults: list[Fault] = []
    for find in _limits, _statements, _widths:
        places = [choice.sample(place, len(place)) for place in find(code)]
        choice.shuffle(places)
        # A third fault at one place would say little that is new.
        rounds = itertools.islice(itertools.zip_longest(*places), 2)
        faults += [fault for round_ in rounds for fault in round_ if fault][:count]
    return faults


def plant(verilog: str, faults: Mapping[str, Fault]) -> str:
    """The export with each of `faults`, which is present while the Verilog condition in its key holds."""
    insertions = [
        (place, text.replace(_PRESENT, condition))
        for condition, fault in faults.items()
        for place, text in fault.insertions
    ]
    # Where insertions meet, a number's bracket closes before its expression's, and opens after it.
    insertions.sort(key=lambda insertion: (insertion[0], insertion[1] != ")", insertion[1] != "("))
    for place, text in reversed(insertions):
        verilog = verilog[:place] + text + verilog[place:]
    return verilog


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    """`text` with spaces for what matches, so that everything else keeps its place and its line."""
    return pattern.sub(lambda found: re.sub(r"[^\n]", " ", found[0]), text)


def _line(code: str, place: int) -> str:
    return f"line {code.count(chr(10), 0, place) + 1}"


def _assignments(code: str) -> Iterator[_Assignment]:
    for pattern in _CLOCKED, _CONTINUOUS:
        for found in pattern.finditer(code):
            yield _Assignment(
                name=found["name"],
                is_clocked=pattern is _CLOCKED,
                is_whole=not found["part"],
                start=found.start("start"),
                value=found.end(),
                end=code.index(";", found.end()),
            )


def _limits(code: str) -> Iterator[list[Fault]]:
    """Each statement's constants, one higher and one lower. A zero counts only where it is compared."""
    code = _blanked(_CASE_LABEL, code)
    for statement in re.finditer(r"[^;]+", code):
        faults = []
        for number in _NUMBER.finditer(code, *statement.span()):
            width = int(number["width"])
            value = int(number["digits"], _BASES[number["base"]])
            before = code[statement.start() : number.start()]
            if width == 1 or not (value or _COMPARED.search(before)):
                continue
            for wrong in value - 1, value + 1:
                if 0 <= wrong < 1 << width:
                    context = " ".join(before.split()[-3:])
                    description = f"{_line(code, number.start())}: {context} {value} made {wrong}"
                    opening = (number.start(), f"({_PRESENT} ? {width}'d{wrong} : ")
                    faults.append(Fault(LIMIT, description, (opening, (number.end(), ")"))))
        if faults:
            yield faults


def _statements(code: str) -> Iterator[list[Fault]]:
    """Each clocked assignment, removed. Yosys cannot make an asynchronous clear depend on a condition."""
    clears = [range(*found.span()) for found in _ASYNCHRONOUS_CLEAR.finditer(code)]
    for assignment in _assignments(code):
        if assignment.is_clocked and not any(assignment.start in clear for clear in clears):
            statement = " ".join(code[assignment.start : assignment.end].split())
            description = f"{_line(code, assignment.start)}: {statement[:60]} removed"
            guard = ((assignment.start, f"begin if (!{_PRESENT}) "), (assignment.end + 1, " end"))
            yield [Fault(STATEMENT, description, guard)]


def _widths(code: str) -> Iterator[list[Fault]]:
    """Each output, and each register that adds to itself, cut to each smaller width."""
    assignments = list(_assignments(code))
    for declared in re.finditer(r"(?P<kind>output\s+\w+|reg)\s+\[(?P<top>\d+):0\]\s+(?P<name>\w+)", code):
        name = declared["name"]
        width = int(declared["top"]) + 1
        writes = [assignment for assignment in assignments if assignment.name == name]
        counts = any(re.search(rf"\b{name}\s+[-+]", code[write.value : write.end]) for write in writes)
        if not (counts or declared["kind"] != "reg") or not all(write.is_whole for write in writes):
            continue
        faults = []
        for kept in range(1, width):
            # The mask is signed, so that it leaves a signed expression signed.
            mask = f") & ({_PRESENT} ? {width}'sh{2**kept - 1:x} : {width}'sh{2**width - 1:x})"
            brackets = [pair for write in writes for pair in ((write.value, "("), (write.end, mask))]
            faults.append(Fault(WIDTH, f"{name} cut from {width} bits to {kept}", tuple(brackets)))
        yield faults
