"""Carrying the names of Python variables into a design.

`edge = level != last_level` names an expression, but Amaranth keeps names only for signals. So each
`elaborate` is watched as it returns, and each such variable gets a signal of its name that nothing reads.
A signal whose name Amaranth could not find, as in `a, b = Signal(), Signal()`, takes its variable's too.
"""

import sys
from types import FrameType
from typing import Any

from amaranth import Module, Signal, Value
from amaranth.hdl._ast import Operator, Part, SwitchValue
from amaranth.lib import cdc, data, memory, wiring

from ..flatten import Flat


def elaborate_with_names(component: wiring.Component, *, reset_all: bool = False) -> Flat:
    """As `Flat(component)`, with named expressions, and with Amaranth's synchronisers marked as such.

    With `reset_all`, a domain's reset also reaches the registers that were declared `reset_less`.
    """
    variables: dict[Module, list[tuple[str, Value]]] = {}

    def watch(frame: FrameType, event: str, _: Any) -> None:
        if event != "return" or "m" not in frame.f_code.co_varnames + frame.f_code.co_cellvars:
            return
        values = frame.f_locals
        if not isinstance(m := values.get("m"), Module):
            return
        arguments = frame.f_code.co_varnames[: frame.f_code.co_argcount + frame.f_code.co_kwonlyargcount]
        named = [pair for name in values if name not in arguments for pair in _unpacked(name, values[name])]
        variables.setdefault(m, []).extend(
            pair for pair in named if isinstance(pair[1], Operator | Part | SwitchValue)
        )
        for name, value in getattr(values.get("self"), "__dict__", {}).items():
            named += _unpacked(name, value)
        for name, value in named:
            if isinstance(value, Signal) and value.name.startswith("$"):
                value.name = name
        if frame.f_code.co_name == "elaborate":
            for name, value in variables.pop(m):
                m.d.comb += Signal(value.shape(), name=name).eq(value)
            if isinstance(values.get("self"), cdc.FFSynchronizer):
                for stage in values["flops"]:
                    stage.attrs["ASYNC_REG"] = "TRUE"

    before = sys.getprofile()
    sys.setprofile(watch)
    try:
        flat = Flat(component)
    finally:
        sys.setprofile(before if callable(before) else None)
    for signal in flat.registers() if reset_all else ():
        signal._reset_less = False
    return flat


def _unpacked(name: str, value: object) -> list[tuple[str, Any]]:
    """The values that a variable holds. An item's name ends in its index."""
    if isinstance(value, data.View):
        return [(name, value.as_value())]
    if isinstance(value, memory.ReadPort | memory.WritePort):
        return [
            pair
            for pin in ("addr", "data", "en")
            for pair in _unpacked(f"{name}__{pin}", getattr(value, pin))
        ]
    if isinstance(value, list | tuple | dict):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return [(f"{name}{index}", item) for index, item in items if isinstance(index, int)]
    return [(name, value)]
