"""Choosing one of Amaranth's names for each register and wire, and making it a plain, unique identifier."""

import itertools
import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .layout import select
from .netlist import Alias, Bit, Bits, Block, Netlist, Operation, Register

#: The words of Verilog and SystemVerilog.
KEYWORDS = frozenset(
    """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
    begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
    clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign default
    defparam design disable dist do edge else end endcase endchecker endclass endclocking endconfig
    endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram endproperty
    endsequence endspecify endtable endtask enum event eventually expect export extends extern final
    first_match for force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff
    ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside
    instance int integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype new
    nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge
    primitive priority program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
    pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on release
    repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until
    s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve specify specparam
    static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table
    tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior
    trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual
    void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
    """.split()  # noqa: SIM905
)
#: Words that Icarus or Verilator keep for themselves, and those that the export does.
_RESERVED = KEYWORDS | {
    "bool",
    "wone",
    "wreal",
    "mailbox",
    "process",
    "semaphore",
    "unused_bits",
    "word_address",
}


@dataclass(eq=False)
class Net:
    """A port, a register or a wire of the Verilog."""

    #: The name that it gets if no other net has it.
    wanted: str
    block: Block
    bits: Bits
    alias: Alias | None = None
    is_port: bool = False
    #: The identifier, once `Names.settle` has run.
    name: str = ""
    comment: str = ""
    attributes: dict[str, str] = field(default_factory=dict)


class Names:
    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._starting_with: dict[Bit, list[Alias]] = defaultdict(list)
        self._fields: dict[str, list[Alias]] = defaultdict(list)
        for alias in netlist.aliases:
            self._starting_with[alias.bits[0]].append(alias)
            if "." in alias.name:
                self._fields[alias.path.rpartition(".")[0]].append(alias)
        self.ports = {name: Net(name, (), bits, is_port=True) for name, (_, bits) in netlist.ports.items()}
        self.inputs = [self.ports[name] for name, port in netlist.ports.items() if port.is_input]
        self._outputs = {
            bits: self.ports[name]
            for name, (is_input, bits) in reversed(netlist.ports.items())
            if not is_input
        }
        self.registers = {register: list(self._pieces(register)) for register in netlist.registers}
        self.memories = {memory: Net(_plain(memory.name), memory.block, ()) for memory in netlist.memories}
        self._live = {*netlist.drivers, *(bit for register in netlist.registers for bit in register.q)}
        self._live |= {bit for port in self.ports.values() for bit in port.bits if isinstance(bit, int)}
        self._of: dict[Operation, Net | None] = {}

    def of(self, operation: Operation) -> Net | None:
        """The port or the named signal that is an operation's result, perhaps with more bits on top."""
        if operation not in self._of:
            out = operation.out
            fitting = [
                alias
                for alias in self._starting_with[out[0]]
                if alias.name[0] != "$"
                and alias.bits[: len(out)] == out
                and not self._live & set(alias.bits[len(out) :]) - {out[-1]}
            ]
            best = min(fitting, key=lambda alias: _rank(alias, operation.block), default=None)
            if port := self._outputs.get(out):
                port.block = operation.block
            self._of[operation] = port or (self._net(best, out) if best else None)
        return self._of[operation]

    def _pieces(self, register: Register) -> Iterator[Net]:
        """A struct becomes a register for each field, except at a memory, where tools look for one word."""
        rest = register.q
        while rest:
            fitting = [a for a in self._starting_with[rest[0]] if a.bits == rest[: len(a.bits)]]
            if register.memory:
                fitting = [alias for alias in fitting if alias.bits == rest]
            if not fitting:
                yield self._part_of_a_signal(register, rest)
                return
            best = min(
                fitting,
                key=lambda alias: (
                    alias.block != register.block,
                    re.split(r"[.$]", alias.name)[0] not in self._netlist.clocked,
                    "[" in alias.name or (alias.path in self._fields and not register.memory),
                    -len(alias.bits),
                    _rank(alias, register.block),
                ),
            )
            net = self._net(best, best.bits)
            port = self._outputs.get(best.bits)
            if port and ("__" in best.name or net.wanted == port.wanted):
                port.alias = best
                port.attributes = net.attributes
                net = port
            elif register.memory:
                net.wanted = re.sub("^(port|signature)_", f"{_plain(register.memory.name)}_", net.wanted)
            yield net
            rest = rest[len(best.bits) :]

    def _part_of_a_signal(self, register: Register, bits: Bits) -> Net:
        holders = [alias for alias in self._netlist.aliases if set(bits) <= set(alias.bits)]
        best = min(holders, key=lambda alias: _rank(alias, register.block), default=None)
        return Net(f"{_plain(best.name)}_stored" if best else "stored", register.block, bits, best)

    def _net(self, alias: Alias, bits: Bits) -> Net:
        notes = [
            f"{int(key.removeprefix('enum_value_'), 2)} {re.sub(r'/[0-9]+$', '', value)}"
            for key, value in alias.attributes.items()
            if key.startswith("enum_value_")
        ]
        for part in sorted(self._fields.get(alias.path, ()), key=lambda part: alias.bits.index(part.bits[0])):
            place = select(alias.bits.index(part.bits[0]), len(part.bits), len(bits))
            notes.append(f"{place} {part.name.rpartition('.')[2]}")
        return Net(
            _plain(alias.name),
            alias.block,
            bits,
            alias,
            comment=", ".join(notes),
            attributes=alias.attributes,
        )

    def settle(self, wires: Iterable[Net], module: str) -> None:
        """Give each net its name. It takes its block's name in front if that is needed to tell it apart."""
        taken = {*_RESERVED, module, *self.ports}
        for name, port in self.ports.items():
            port.name = name if re.fullmatch(r"[A-Za-z_]\w*", name) and name not in KEYWORDS else f"\\{name} "
        stored = [*itertools.chain(*self.registers.values()), *self.memories.values()]
        for group in stored, list(wires):  # registers have the first choice
            nets = [net for net in group if not net.is_port]
            blocks = Counter(wanted for wanted, _ in {(net.wanted, net.block) for net in nets})
            for net in nets:
                is_stream = re.match(r"[io]_|[io]$", net.wanted)
                shared = bool(net.block and (blocks[net.wanted] > 1 or is_stream))
                net.name = next(name for name in _spellings(net, shared) if name not in taken)
                taken.add(net.name)


def _rank(alias: Alias, block: Block) -> tuple[object, ...]:
    """Sorts first the names that a reader of `block` would know best."""
    is_twin = "$" in alias.name and "__" in alias.name  # a submodule's stream, as its parent knows it
    return is_twin, alias.block != block, "__" in alias.name, "$" in alias.name, "[" in alias.name, alias.path


def _plain(name: str) -> str:
    """`o__payload.data$7` becomes `o_data`."""
    name = re.sub(r"\$\d+", "", name).replace("__payload.", "_").replace("__payload", "_data")
    name = re.sub(r"[\W_]+", "_", re.sub(r"\[(\d+)\]", r"\1", name), flags=re.ASCII).strip("_")
    return name if name[:1].isalpha() else f"signal{name}"


def _spellings(net: Net, shared: bool) -> Iterator[str]:
    paths = [net.block[-depth:] for depth in range(1, len(net.block) + 1)]
    names = ["_".join([*map(_plain, path), net.wanted]) for path in paths]
    yield from names if shared else [net.wanted, *names]
    if net.wanted in _RESERVED:
        yield f"{net.wanted}_"
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_lowercase[1:], repeat=length):
            yield f"{names[0] if shared else net.wanted}_{''.join(letters)}"
