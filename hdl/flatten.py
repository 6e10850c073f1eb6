"""A component's ports as flat, plainly named signals, for Verilog and for the engines."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Const, Fragment, Signal, Value
from amaranth.hdl._ast import SignalDict
from amaranth.hdl._ir import PortDirection
from amaranth.hdl._xfrm import FragmentTransformer
from amaranth.lib import data, wiring


@dataclass(frozen=True)
class Port:
    name: str
    width: int
    signed: bool
    is_input: bool
    #: The name of the stream that the port belongs to, if any.
    stream: str | None


class Flat:
    """An elaborated component with `clk`, `rst` and one signal per port. The component is left as it was.

    The stream `i` gives `i_valid`, `i_ready` and `i_data`; if its payload is a struct, each field
    becomes `i_<field>`. The constant `ready` of a stream that cannot stall is left out.

    With `reset_all`, a domain's reset also reaches the registers that were declared `reset_less`.
    """

    def __init__(self, component: wiring.Component, *, reset_all: bool = False) -> None:
        self.fragment = _own_top(Fragment.get(component, platform=None))
        self._reset_all = reset_all
        #: Names that signals take in the netlist, in place of their own.
        self.renamed = SignalDict()
        if "sync" not in self.fragment.domains:
            self.fragment.add_domains(ClockDomain("sync"))
        sync = self.fragment.domains["sync"]
        reset = Signal(name="rst") if sync.rst is None else sync.rst
        self.ports: list[Port] = []
        #: The `ports` argument of Amaranth's back ends.
        self.signals = [("clk", sync.clk, PortDirection.Input), ("rst", reset, PortDirection.Input)]
        for path, member, value in component.signature.flatten(component):
            if not isinstance(value, Const):
                self._add_member([str(part) for part in path], value, member.flow == wiring.In)

    def fragments(self) -> Iterator[Fragment]:
        """The top fragment and every one within it."""
        waiting = [self.fragment]
        while waiting:
            fragment = waiting.pop()
            waiting += (child for child, *_ in fragment.subfragments)
            yield fragment

    def registers(self) -> Iterator[Signal]:
        """Every signal that is assigned on a clock, at any depth."""
        for fragment in self.fragments():
            for domain, statements in fragment.statements.items():
                if domain != "comb":
                    for statement in statements:
                        yield from statement._lhs_signals()

    def in_order(self, ports: Iterable[str]) -> list[str]:
        """A netlist's ports in the component's order. The clocks and resets of further domains come last."""
        places = {name: place for place, (name, _, _) in enumerate(self.signals)}
        return sorted(ports, key=lambda port: (places.get(port.lstrip("\\"), len(places)), port))

    def rtlil(self, name: str, *, listings: bool = False) -> str:
        """The design in Yosys's own language, as the module `name`, perhaps with its programs' `listings`."""
        with self._restyled_signals():
            # Converting changes a fragment's clock domains, so it gets a copy.
            copy = FragmentTransformer()(self.fragment)
            text = rtlil.convert_fragment(copy, self.signals, name, emit_src=False)[0]
        if not listings:
            text = re.sub(r"^ *attribute \\listing .*\n", "", text, flags=re.M)
        # Past the top of a signed value, Amaranth's `bit_select` reads the sign. Its back end uses $shift,
        # which reads zeros there, and which Yosys trims wrongly. $sshr is what the language means.
        return text.replace("cell $shift ", "cell $sshr ")

    @contextlib.contextmanager
    def _restyled_signals(self) -> Iterator[None]:
        """Apply `renamed` and `reset_all` within the block only, since the signals may be the caller's."""
        own_names = [(signal, signal.name) for signal in self.renamed]
        reset_less = [signal for signal in self.registers() if signal.reset_less] if self._reset_all else []
        try:
            for signal, name in self.renamed.items():
                signal.name = name
            for signal in reset_less:
                signal._reset_less = False
            yield
        finally:
            for signal, name in own_names:
                signal.name = name
            for signal in reset_less:
                signal._reset_less = True

    def _add_member(self, path: list[str], value: Any, is_input: bool) -> None:
        *interface, member = path
        is_payload = member == "payload"
        stream = "_".join(interface) if interface and member in ("payload", "valid", "ready") else None
        stem = interface if is_payload else path
        if isinstance(value, data.View) and isinstance(value.shape(), data.StructLayout):
            for field, _ in value.shape():
                inner = Value.cast(value[field])
                outer = Signal(inner.shape(), name="_".join([*stem, field]))
                self.fragment.add_statements("comb", inner.eq(outer) if is_input else outer.eq(inner))
                self._add_port(outer.name, outer, is_input, stream)
        else:
            name = "_".join([*stem, "data"] if is_payload else path)
            self._add_port(name, Value.cast(value), is_input, stream)

    def _add_port(self, name: str, signal: Signal, is_input: bool, stream: str | None) -> None:
        self.ports.append(Port(name, len(signal), signal.shape().signed, is_input, stream))
        self.signals.append((name, signal, PortDirection.Input if is_input else PortDirection.Output))


def _own_top(fragment: Fragment) -> Fragment:
    """A copy that statements can be added to. An `Instance` or a memory takes none, so it gets a parent."""
    if type(fragment) is Fragment:
        copy = FragmentTransformer()(fragment)
        # A component that keeps its fragment is noted in it once more at each elaboration.
        copy.origins = tuple({id(origin): origin for origin in fragment.origins or ()}.values())
        return copy
    top = Fragment()
    top.add_subfragment(fragment, "inner")
    return top
