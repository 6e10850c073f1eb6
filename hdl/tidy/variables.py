"""Carrying the names of Python variables into a design.

`edge = level != last_level` names an expression, but Amaranth keeps names only for signals. So each
function that builds a module `m` is watched as it returns, and each such variable gets a signal of its name
that nothing reads. A signal whose name Amaranth could not find, as in a list, takes its variable's too.
"""

import contextvars
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from types import FrameType
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.hdl._ast import Operator, Part, SignalDict, SwitchValue
from amaranth.lib import cdc, data, memory, wiring

from ..flatten import Flat

#: Amaranth refuses a wider signal, though an expression that is never used may be wider.
_WIDEST_BITS = 1 << 16


def elaborate_with_names(component: wiring.Component, *, reset_all: bool = False) -> Flat:
    """As `Flat`, with named expressions, and with Amaranth's synchronisers marked as such."""
    variables = _Variables()

    def elaborate() -> Flat:
        sys.setprofile(variables.watch)
        return Flat(component, reset_all=reset_all)

    # A thread has a profile hook of its own, so the caller's profiler keeps running.
    with ThreadPoolExecutor(1) as thread:
        flat = thread.submit(contextvars.copy_context().run, elaborate).result()
    flat.renamed = variables.signal_names
    for fragment in flat.fragments():
        for module in (origin for origin in fragment.origins or () if isinstance(origin, Module)):
            for name, value in variables.expressions[module]:
                fragment.add_statements("comb", Signal(value.shape(), name=name).eq(value))
    return flat


class _Variables:
    """The names that were seen while a design was elaborated."""

    def __init__(self) -> None:
        self.expressions: dict[Module, list[tuple[str, Value]]] = defaultdict(list)
        #: A name for each signal that has none.
        self.signal_names = SignalDict()

    def watch(self, frame: FrameType, event: str, _: Any) -> None:
        """A profile hook, which reads the variables of each function that has a module `m` as it returns."""
        code = frame.f_code
        if event != "return" or "m" not in code.co_varnames + code.co_cellvars:
            return
        variables = frame.f_locals
        module = variables.get("m")
        if not isinstance(module, Module):
            return
        arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        named = _values({name: value for name, value in variables.items() if name not in arguments})
        self.expressions[module] += [(name, value) for name, value in named if _can_be_named(value)]

        owner = variables.get("self")
        for name, value in named + _values(getattr(owner, "__dict__", {})):
            if isinstance(value, Signal) and value.name.startswith("$"):
                self.signal_names.setdefault(value, name)
        if isinstance(owner, cdc.FFSynchronizer):
            for stage in variables.get("flops", ()):
                stage.attrs["ASYNC_REG"] = "TRUE"


def _can_be_named(value: object) -> bool:
    if not isinstance(value, Operator | Part | SwitchValue):
        return False
    expression: Value = value
    try:
        expression._rhs_signals()
    except NotImplementedError:  # It reads a clock or a reset, whose domain may since have been renamed.
        return False
    return len(expression) <= _WIDEST_BITS


def _values(variables: dict[str, object]) -> list[tuple[str, Any]]:
    return [pair for name, value in variables.items() for pair in _unpacked(name, value)]


def _unpacked(name: str, value: object) -> list[tuple[str, Any]]:
    """The values that a variable holds. An item's name ends in its index."""
    if isinstance(value, data.View):
        return [(name, value.as_value())]
    if isinstance(value, memory.ReadPort | memory.WritePort):
        return _values({f"{name}__{pin}": getattr(value, pin) for pin in ("addr", "data", "en")})
    if isinstance(value, list | tuple | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [(f"{name}{index}", item) for index, item in items if isinstance(index, int)]
    return [(name, value)]
