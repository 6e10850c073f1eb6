"""A whole design as one Verilog module, for a board or a tool that `build` does not know."""

import dataclasses
import textwrap
from collections.abc import Mapping

from ..hdl.export import check_module_name, with_header
from ..hdl.flatten import Flat
from ..hdl.systems import find_design
from ..hdl.systems.design import USUAL_CLOCK_HZ, Design
from ..support.errors import ParameterError
from ..support.parameters import check_real, parse_settings
from .gateware import ISOLATION, make_gateware

#: The characters in a line of the header.
_WIDTH = 105


@dataclasses.dataclass(frozen=True)
class _Rates:
    """The settings that a board would give."""

    clock_hz: float = USUAL_CLOCK_HZ
    baud: float | None = None


def export_design(
    design: str | Design,
    *,
    settings: Mapping[str, object] | None = None,
    module: str | None = None,
    asic: bool = False,
) -> str:
    """Export all the gateware of a design as Verilog, under a header that says what to wire to each port.

    The module is what `build` puts on a board, without the PLL and the power-on reset.

    Args:
        design: A name that `heartwire build --list` shows, or a `Design`.
        settings: As for `build`, and also `clock_hz` and `baud`. The clock is 12 MHz by default, and the baud
            rate is chosen to suit the design.
        module, asic: As for `export_core`.

    Returns:
        The text of one Verilog-2005 module.

    Raises:
        ParameterError: The design is unknown, or a name or a setting is impossible.

    Example:
        >>> from heartwire.boards import export_design
        >>> "module stethoscope (" in export_design("stethoscope", settings={"clock_hz": 24e6})
        True
    """
    check_module_name(module)
    design = find_design(design) if isinstance(design, str) else design
    own = {name: str(value) for name, value in (settings or {}).items()}
    rates = _Rates(**parse_settings(_Rates, {name: own.pop(name) for name in vars(_Rates()) if name in own}))
    check_real("clock_hz", rates.clock_hz, 1e3, 1e9)
    if rates.baud is not None and not design.has_uart:
        raise ParameterError(f"{design.name} has no UART, so it has no baud to set")
    gateware = make_gateware(design, own, clock_hz=rates.clock_hz, baud=rates.baud)

    flat = Flat(gateware.component)
    resets = all(domain.rst is not None for part in flat.fragments() for domain in part.domains.values())
    if asic and not resets:
        raise ParameterError(f"the design {design.name} leaves out its reset, so it cannot go on an ASIC")

    ports = [f"clk: {rates.clock_hz:,.0f} Hz"]
    for port in flat.ports:
        ports.append(f"{port.name}: {gateware.targets.get(port.name, 'not described')}")
    notes = list(gateware.notes)
    if gateware.baud:
        notes.insert(0, f"uart_tx sends packets for `heartwire record`, at {gateware.baud:,.0f} baud.")
    if design.electrodes:
        notes.append(ISOLATION)
    description = [f"The whole design: {design.summary}.", "", "Wire to:"]
    for line in ports:
        description += textwrap.wrap(line, _WIDTH, initial_indent="    ", subsequent_indent="        ")
    for note in [*notes, "On an iCE40, hold rst for 15 us after configuration, until block RAM can be read."]:
        description += ["", *textwrap.wrap(note, _WIDTH)]
    values = {**design.settings, **own, "clock_hz": rates.clock_hz}
    return with_header(
        gateware.component, design.name, description, values, module=module, asic=asic, resets=resets
    )
