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
#: A net whose expression is longer is computed in advance, or deep logic would grow exponentially.
_LONGEST = 8000


def share_branches(logic: str, outputs: Collection[str]) -> str:
    """From the body of `eval` for a design with one clock and no feedback, a rising edge out of reset.

    In the result a register `r` is a plain value, and `r_next` must start as a copy of it. Of the
    nets, only `outputs` are sure to be assigned.
    """
    nets: dict[str, str] = {}

    def expand(expression: str) -> str:
        while (at := expression.rfind(f"{_AND}(")) >= 0:  # the right side is needed only if the left is 1
            left, right, rest = _split(expression[at + len(_AND) :])
            expression = f"{expression[:at]}({left}.zcast<1>() ? {right}.zcast<1>() : value<1>{{0u}}){rest}"
        return re.sub(r"\b[ip]_\w+", lambda name: nets.get(name[0], name[0]), expression)

    for name, expression in _NET.findall(logic):
        if len(expanded := expand(expression)) < _LONGEST:
            nets[name] = expanded
    registers = []
    for found in _REGISTER.finditer(logic):
        if logic.count(f"{found[1]}.next") == 1:  # an asynchronous reset must stay after the clock
            registers.append((found[1], expand(found[2])))
            logic = logic.replace(found[0], "")

    # If a net were still assigned up front, the compiler would reuse it, and so compute it on every clock.
    def without_nets(line: re.Match[str]) -> str:
        if (net := _NET.fullmatch(line[0])) and net[1] in nets:
            return f"{net[1]} = {nets[net[1]]};" if net[1] in outputs else ""
        return line[0] if _DECLARATION.fullmatch(line[0]) else expand(line[0])

    logic = re.sub(r".+", without_nets, _WRITE.sub(r"if (\1) \g<0>", logic))
    logic = logic.replace("this->posedge_p_clk()", "true") + _assign(registers)
    return re.sub(r"\.next\b", "_next", re.sub(r"\.curr\b", "", logic))


def _assign(registers: list[tuple[str, str]]) -> str:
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
        chosen, otherwise = (_assign(list(arm)) for arm in zip(*arms, strict=True))
        code += f"if ({condition}) {{\n{chosen}}} else {{\n{otherwise}}}\n"
    return code


def _split(text: str) -> list[str]:
    """The parts of `(a, b)rest` or `(a ? b : c)rest`; nothing if `text` begins otherwise."""
    depth = 0
    start = 1
    parts: list[str] = []
    for mark in re.finditer(r"[()]| [?:] |, ", text if text.startswith("(") else ""):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth == 0:
            return [*parts, text[start : mark.start()], text[mark.end() :]]
        if depth == 1 and mark[0] not in "()":
            parts.append(text[start : mark.start()])
            start = mark.end()
    return []
