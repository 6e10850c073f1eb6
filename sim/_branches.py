"""Rearranging CXXRTL's pass over a design, so that logic which is idle on a clock is not computed.

CXXRTL computes every shared net, and then gives each register a chain of `?:` of its own. Here the nets are
written into the chains that use them, and chains that ask the same question share one `if`.
"""

import collections
import re
from collections.abc import Collection

_NET = re.compile(r"^\t([ip]_\w+) = (.*);$", re.M)
_REGISTER = re.compile(r"if \(posedge_p_clk\) \{\s*(\w+)\.next = (.*);\s*\}")
_WRITE = re.compile(r"\w+\.update\(.*, (\w+)\.repeat<\d+>\(\)\.val\(\), \d+\);")
_DECLARATION = re.compile(r"\s*(value<\d+> \w+;|//.*)")
_AND = "and_uu<1>"
#: The most characters in an expression that is written in place of its net. Without a limit, deep logic
#: would grow exponentially.
_LONGEST_INLINED = 8000


def share_branches(logic: str, outputs: Collection[str]) -> str:
    """From the body of `eval` for a design with one clock and no feedback, a rising edge out of reset.

    In the result a register `r` is a plain value, and `r_next` must start as a copy of it. Of the
    nets, only `outputs` are sure to be assigned.
    """
    nets: dict[str, str] = {}

    def expand(expression: str) -> str:
        # An AND becomes `left ? right : 0`, so that its right side is computed only if its left is 1.
        while (at := expression.rfind(f"{_AND}(")) >= 0:
            left, right, rest = _split(expression[at + len(_AND) :])
            short_circuit = f"({left}.zcast<1>() ? {right}.zcast<1>() : value<1>{{0u}})"
            expression = expression[:at] + short_circuit + rest
        return re.sub(r"\b[ip]_\w+", lambda name: nets.get(name[0], name[0]), expression)

    for name, expression in _NET.findall(logic):
        expanded = expand(expression)
        if len(expanded) < _LONGEST_INLINED:
            nets[name] = expanded
    registers = []
    for found in _REGISTER.finditer(logic):
        name, expression = found.groups()
        if logic.count(f"{name}.next") == 1:  # an asynchronous reset must stay after the clock
            registers.append((name, expand(expression)))
            logic = logic.replace(found[0], "")

    # If a net were still assigned up front, the compiler would reuse it, and so compute it on every clock.
    def without_nets(line: re.Match[str]) -> str:
        net = _NET.fullmatch(line[0])
        if net and net[1] in nets:
            return f"{net[1]} = {nets[net[1]]};" if net[1] in outputs else ""
        return line[0] if _DECLARATION.fullmatch(line[0]) else expand(line[0])

    logic = _WRITE.sub(r"if (\1) \g<0>", logic)  # a memory's write is queued only when it is enabled
    logic = re.sub(r".+", without_nets, logic)
    logic = logic.replace("this->posedge_p_clk()", "true")
    logic += _assign(registers)
    logic = re.sub(r"\.curr\b", "", logic)
    return re.sub(r"\.next\b", "_next", logic)


def _assign(registers: list[tuple[str, str]]) -> str:
    """C++ that gives each register its next value, with one `if` for all that test the same condition."""
    code = ""
    choices = collections.defaultdict(list)
    for name, expression in registers:
        match _split(expression):
            case ["p_rst", _, otherwise, ""]:
                registers.append((name, otherwise))
            case [condition, chosen, otherwise, ""]:
                choices[condition].append(((name, chosen), (name, otherwise)))
            case _ if expression != f"{name}.curr":
                code += f"{name}.next = {expression};\n"
    for condition, arms in choices.items():
        chosen = _assign([if_true for if_true, _ in arms])
        otherwise = _assign([if_false for _, if_false in arms])
        code += f"if ({condition}) {{\n{chosen}}} else {{\n{otherwise}}}\n"
    return code


def _split(text: str) -> list[str]:
    """The parts of `(a, b)rest` or `(a ? b : c)rest`; nothing if `text` begins otherwise."""
    if not text.startswith("("):
        return []
    depth = 0
    start = 1
    parts: list[str] = []
    for mark in re.finditer(r"[()]| [?:] |, ", text):
        if mark[0] == "(":
            depth += 1
        elif mark[0] == ")":
            depth -= 1
        if depth == 0:
            return [*parts, text[start : mark.start()], text[mark.end() :]]
        if depth == 1 and mark[0] not in "()":
            parts.append(text[start : mark.start()])
            start = mark.end()
    return []
