"""Bringing a component's pins out through the component that contains it."""

from collections.abc import Iterable
from typing import Any

from amaranth.lib import wiring


def pass_pins(outer: wiring.Component, inner: wiring.Component, names: Iterable[str]) -> list[Any]:
    """The assignments that join the pins of these names, each in the direction that `inner` gives it."""
    assignments = []
    for name in names:
        outside = getattr(outer, name)
        inside = getattr(inner, name)
        is_input = inner.signature.members[name].flow == wiring.In
        assignments.append(inside.eq(outside) if is_input else outside.eq(inside))
    return assignments


def pins_of(component: wiring.Component) -> dict[str, wiring.Member]:
    """A component's ports, without its streams."""
    return {name: member for name, member in component.signature.members.items() if member.is_port}
