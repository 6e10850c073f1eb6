"""The head of each core's data sheet, from the docstring that is also its Verilog header."""

import re

from heartwire.hdl.core import Core
from heartwire.hdl.export import cores
from heartwire.hdl.flatten import Flat, Port
from heartwire.support.parameters import settable

from .blocks import table
from .docstrings import entries, sections


def head(core: type[Core]) -> str:
    """The description, parameters, ports and timing. Exits if the docstring and the core disagree."""
    text = sections(core)
    parts = [
        text[""],
        *_parameters(core, text.get("Args", "")),
        *_ports(core, text["Ports"]),
        "## Timing",
        text["Timing"],
    ]
    # Another core's name becomes a link to its data sheet.
    others = "|".join(set(cores()) - {core.core_name})
    return re.sub(rf"`({others})`", r"[`\1`](\1.md)", "\n\n".join(parts))


def _parameters(core: type[Core], section: str) -> list[str]:
    """The heading and the table of parameters, or nothing for a core that has none."""
    defaults = {name: _shown(parameter.default) for name, parameter in settable(core).items()}
    _require_described(core, "parameters", section, set(defaults))
    rows = []
    for names, meaning in entries(section):
        distinct_defaults = dict.fromkeys(defaults[name] for name in names)
        rows.append([_as_code(names), ", ".join(distinct_defaults), meaning])
    if not rows:
        return []
    return ["## Parameters", table(["Parameter", "Default", "Meaning"], rows)]


def _as_code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _shown(default: object) -> str:
    if isinstance(default, int | float):
        return f"{default:,.10g}"
    return "none" if default is None else f"`{default}`"


def _ports(core: type[Core], section: str) -> list[str]:
    """The heading and the table of ports.

    A port that only some settings have is described as "With `NAME=NUMBER`, ...".
    """
    variants = [{name: int(value)} for name, value in re.findall(r"With `(\w+)=(\d+)`", section)]
    ports: dict[str, Port] = {}
    for settings in [*variants, {}]:  # the defaults come last, so that their widths are shown
        ports |= {port.name: port for port in Flat(core(**settings)).ports}
    _require_described(core, "ports", section, set(ports))
    rows = []
    for names, meaning in entries(section):
        directions = ["in" if ports[name].is_input else "out" for name in names]
        if len(set(directions)) == 1:
            directions = directions[:1]
        declared = [_declared(ports[name]) for name in names]
        rows.append([_as_code(declared), ", ".join(directions), meaning])
    note = "The widths are those at the defaults. It also has [`clk` and `rst`](../cores.md#common-ports)."
    return ["## Ports", table(["Port", "Direction", "Meaning"], rows), note]


def _declared(port: Port) -> str:
    """A port's name, with its range if it is wider than one bit."""
    return f"{port.name}[{port.width - 1}:0]" if port.width > 1 else port.name


def _require_described(core: type[Core], what: str, section: str, actual: set[str]) -> None:
    """Exit unless a docstring's `section` describes exactly the names in `actual`."""
    described = {name for names, _ in entries(section) for name in names}
    if described != actual:
        names = ", ".join(sorted(described ^ actual))
        raise SystemExit(f"{core.core_name} and its docstring disagree about these {what}: {names}")
