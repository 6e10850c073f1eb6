"""A Yosys netlist as C++ in which each word is a vector, so that several mutants run side by side.

A general simulator would take several times as long to compile a core, and to run each of its mutants.
"""

from collections.abc import Callable
from typing import Any

#: A signal in Yosys's JSON: for each bit, the number of its net, or "0", "1" or "x".
Bits = list[int | str]
Cell = dict[str, Any]

_WORD_BITS = 64
#: The cells that treat each bit alone, and so may be wider than a word.
_BITWISE = {
    "$pos": "{A}",
    "$not": "~{A}",
    "$and": "{A} & {B}",
    "$or": "{A} | {B}",
    "$xor": "{A} ^ {B}",
    "$xnor": "~({A} ^ {B})",
    "$mux": "{S} != 0 ? {B} : {A}",
}
_ARITHMETIC = {
    "$neg": "-{A}",
    "$add": "{A} + {B}",
    "$sub": "{A} - {B}",
    "$mul": "{A} * {B}",
    "$shl": "{B} < 64 ? {A} << {B} : zero",
    "$shr": "{B} < 64 ? {A} >> {B} : zero",
    "$sshr": "(Word)(({number}){A} >> ({number})({B} < 64 ? {B} : zero + 63))",
}
_CONDITIONS = {
    "$eq": "{A} == {B}",
    "$ne": "{A} != {B}",
    "$lt": "({number}){A} < ({number}){B}",
    "$le": "({number}){A} <= ({number}){B}",
    "$gt": "({number}){A} > ({number}){B}",
    "$ge": "({number}){A} >= ({number}){B}",
    "$logic_not": "{A} == 0",
    "$logic_and": "({A} != 0) & ({B} != 0)",
    "$logic_or": "({A} != 0) | ({B} != 0)",
    "$reduce_or": "{A} != 0",
    "$reduce_bool": "{A} != 0",
    "$reduce_and": "{A} == {ones}",
    "$reduce_xor": "parity({A}) != 0",
    "$reduce_xnor": "parity({A}) == 0",
}


def _ones(width: int) -> str:
    return f"{2**width - 1:#x}ull"


def _slices(width: int) -> list[slice]:
    return [slice(low, min(low + _WORD_BITS, width)) for low in range(0, width, _WORD_BITS)]


def _parameter(cell: Cell, name: str) -> int:
    return int(cell["parameters"].get(name, "0").replace("x", "0"), 2)


def _port(cell: Cell, name: str, index: int, count: int) -> Bits:
    """One of the `count` signals that a memory's connection holds end to end."""
    bits = cell["connections"][name]
    width = len(bits) // count
    return list(bits[index * width : (index + 1) * width])


def _extended(bits: Bits, width: int, signed: bool) -> Bits:
    return bits + [bits[-1] if signed else "0"] * (width - len(bits))


class Translation:
    """The C++ of one module, as the functions that _machine.cpp calls.

    The state is an array of words. It begins with a word for each port, and the word of the port `fault`
    selects each lane's mutant.
    """

    def __init__(self, module: dict[str, Any]) -> None:
        self.ports: dict[str, Any] = module["ports"]
        #: Each word of the state at power-up.
        self.initial = [0] * len(self.ports)
        self._tables: list[str] = []
        #: For each net, the word that holds it and its place there. A word is a function that gives its C++.
        self._sources: dict[int | str, tuple[Callable[[], str], int]] = {}
        self._lines: list[str] = []
        self._names: dict[Callable[[], str], str] = {}
        self._registers: list[tuple[Cell, slice, int]] = []
        self._rams: list[tuple[Cell, slice, int]] = []
        self._ones_at_power_up = {
            bit
            for net in module["netnames"].values()
            for bit, level in zip(net["bits"], net["attributes"].get("init", "")[::-1], strict=False)
            if level == "1"
        }
        for index, (name, port) in enumerate(self.ports.items()):
            if port["direction"] == "input":
                self._holds(port["bits"], f"state[{index}]" if name == "fault" else f"zero + pins[{index}]")
        for cell in module["cells"].values():
            if cell["type"] in ("$dff", "$adff"):
                self._add_register(cell)
            elif cell["type"] == "$mem_v2":
                self._add_memory(cell)
            else:
                for part in _slices(len(cell["connections"]["Y"])):
                    self._computes(cell["connections"]["Y"][part], self._logic, cell, part)

    def text(self) -> str:
        """The tables, the constants and the functions."""
        clk = self.ports["clk"]["bits"]
        is_synchronous = all(
            cell["type"] == "$dff" and cell["connections"]["CLK"] == clk and _parameter(cell, "CLK_POLARITY")
            for cell, _, _ in self._registers
        )
        functions = {
            "clock_registers": self._function(self._on_rising_edge if is_synchronous else self._on_any_event),
            "update_outputs": self._function(self._outputs),
            "compare_outputs": self._function(self._comparisons),
        }
        lines = [
            *self._tables,
            f"const bool SYNCHRONOUS = {int(is_synchronous)};",
            f"const int STATE_WORDS = {len(self.initial)};",
            f"const int PORTS = {len(self.ports)};",
            f"const int CLK = {list(self.ports).index('clk')};",
            f"const uint64_t OUTPUTS = {sum(1 << index for index, _ in self._output_ports())};",
        ]
        for name, body in functions.items():
            lines += [f"static Word {name}(Word *state, const uint64_t *pins) {{", "Word changes = zero;"]
            lines += [*body, "return changes;", "}"]
        return "\n".join(lines)

    def _function(self, statements: Callable[[], list[str]]) -> list[str]:
        """A function's body: all the words that `statements` read, and then those statements."""
        self._lines = []
        self._names = {}
        last = statements()
        return self._lines + last

    def _output_ports(self) -> list[tuple[int, str]]:
        return [(n, name) for n, name in enumerate(self.ports) if self.ports[name]["direction"] == "output"]

    def _outputs(self) -> list[str]:
        return [f"state[{n}] = {self._word(self.ports[name]['bits'])};" for n, name in self._output_ports()]

    def _comparisons(self) -> list[str]:
        """A stream's payload means nothing while its `valid` is low."""
        outputs = {name: index for index, name in self._output_ports()}
        statements = []
        for name, index in outputs.items():
            valid = outputs.get(name.partition("_")[0] + "_valid", index)
            guard = "" if valid == index else f"if (pins[{valid}]) "
            statements.append(f"{guard}changes |= state[{index}] ^ pins[{index}];")
        return statements

    def _on_rising_edge(self) -> list[str]:
        statements = [
            f"state[{index}] = {self._word(cell['connections']['D'][part])};"
            for cell, part, index in self._registers
        ]
        for cell, part, base in self._rams:
            count = _parameter(cell, "WR_PORTS")
            for port in range(count):
                address = self._word(_port(cell, "WR_ADDR", port, count))
                data = self._word(_port(cell, "WR_DATA", port, count)[part])
                enable = self._word(_port(cell, "WR_EN", port, count)[part])
                size = _parameter(cell, "SIZE")
                statements.append(f"write_ram(state + {base}, {size}, {address}, {data}, {enable});")
        return statements

    def _on_any_event(self) -> list[str]:
        """For a core that makes its own clocks. The word after a register's holds its clock's level."""
        if self._rams:
            raise NotImplementedError("a RAM in a core that makes its own clocks")
        statements = []
        for cell, part, index in self._registers:
            pins = cell["connections"]
            clock = self._word(pins["CLK"])
            edge = f"({clock} != state[{index + 1}]) & ({clock} == {_parameter(cell, 'CLK_POLARITY')})"
            value = f"{edge} ? {self._word(pins['D'][part])} : state[{index}]"
            if cell["type"] == "$adff":
                cleared = f"{self._word(pins['ARST'])} == {_parameter(cell, 'ARST_POLARITY')}"
                value = f"{cleared} ? zero + {_parameter(cell, 'ARST_VALUE') >> part.start} : {value}"
            statements.append(f"changes |= replace(state[{index}], {value});")
            statements.append(f"state[{index + 1}] = {clock};")
        return statements

    def _holds(self, bits: Bits, expression: str) -> None:
        self._computes(bits, str, expression)

    def _computes(self, bits: Bits, function: Callable[..., str], *arguments: Any) -> None:
        def word() -> str:
            return function(*arguments)

        self._sources |= {bit: (word, place) for place, bit in enumerate(bits)}

    def _add_register(self, cell: Cell) -> None:
        for part in _slices(len(cell["connections"]["Q"])):
            bits = cell["connections"]["Q"][part]
            self._holds(bits, f"state[{len(self.initial)}]")
            self._registers.append((cell, part, len(self.initial)))
            self.initial.append(sum(1 << n for n, bit in enumerate(bits) if bit in self._ones_at_power_up))
            self.initial.append(0)

    def _add_memory(self, cell: Cell) -> None:
        width = _parameter(cell, "WIDTH")
        size = _parameter(cell, "SIZE")
        contents = _parameter(cell, "INIT")
        for part in _slices(width):
            mask = 2 ** (part.stop - part.start) - 1
            words = [contents >> address * width + part.start & mask for address in range(size)]
            if _parameter(cell, "WR_PORTS"):
                call = f"read_ram(state + {len(self.initial)}, {size}"
                self._rams.append((cell, part, len(self.initial)))
                self.initial += words
            else:
                name = f"rom{len(self._tables)}"
                call = f"read_rom({name}, {size}"
                self._tables.append(f"static const uint64_t {name}[] = {{{', '.join(map(hex, words))}}};")
            count = _parameter(cell, "RD_PORTS")
            for port in range(count):
                data = _port(cell, "RD_DATA", port, count)[part]
                self._computes(data, self._read, call, _port(cell, "RD_ADDR", port, count))

    def _read(self, call: str, address: Bits) -> str:
        return f"{call}, {self._word(address)})"

    def _logic(self, cell: Cell, part: slice) -> str:
        """The C++ of `part` of a cell's output."""
        kind = cell["type"]
        pins = {name: bits for name, bits in cell["connections"].items() if name != "Y"}
        width = len(cell["connections"]["Y"])
        signed = bool(_parameter(cell, "A_SIGNED"))
        operands = {"number": "Signed" if signed else "Word", "ones": _ones(len(pins["A"]))}
        for name, bits in pins.items():
            if name == "S" or "reduce" in kind or ("sh" in kind and name == "B"):
                operands[name] = self._word(bits)
            elif kind in _BITWISE:
                operands[name] = self._word(_extended(bits, width, signed)[part])
            else:
                operands[name] = self._word(_extended(bits, width if kind == "$shr" else _WORD_BITS, signed))
        if kind in _CONDITIONS:
            return f"({_CONDITIONS[kind].format(**operands)}) ? zero + 1 : zero"
        if kind not in _BITWISE and width > _WORD_BITS:
            raise NotImplementedError(f"a {kind} of {width} bits")
        return (_BITWISE | _ARITHMETIC)[kind].format(**operands)

    def _word(self, bits: Bits) -> str:
        """The C++ of a signal. It is made of runs of neighbouring bits, and of copies of one bit."""
        if len(bits) > _WORD_BITS:
            raise NotImplementedError(f"an operand of {len(bits)} bits")
        constant = sum(1 << place for place, bit in enumerate(bits) if bit == "1")
        terms = [f"(zero + {constant:#x}ull)"]
        start = 0
        while start < len(bits):
            end = start + 1
            if bits[start] in self._sources:
                word, place = self._sources[bits[start]]
                shifted = f"{self._name(word)} >> {place}"
                if bits[end : end + 1] == [bits[start]]:
                    while bits[end : end + 1] == [bits[start]]:
                        end += 1
                    shifted = f"-({shifted} & 1)"
                else:
                    while end < len(bits) and self._sources.get(bits[end]) == (word, place + end - start):
                        end += 1
                terms.append(f"({shifted} & {_ones(end - start)}) << {start}")
            start = end
        return f"({' | '.join(terms)})"

    def _name(self, word: Callable[[], str]) -> str:
        """The variable that holds `word`, which is computed where it is first needed."""
        if word not in self._names:
            expression = word()
            self._names[word] = f"w{len(self._names)}"
            self._lines.append(f"const Word {self._names[word]} = {expression};")
        return self._names[word]
