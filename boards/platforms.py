"""Reading a board's keys from an amaranth-boards platform."""

import importlib
import importlib.util
import inspect
import re
from collections.abc import Iterator, Mapping
from typing import Any

from amaranth.build import DiffPairs, Pins, Platform

from ..support.errors import InputError, ToolError
from ..support.parameters import listed
from .families import DEVICES, FAMILIES
from .toolchain import FPGA_CURE

#: The digits of an I/O standard's name, such as LVCMOS18 or SSTL135_I, are those of its supply in volts.
_STANDARD = re.compile(r"(?:LVCMOS|SSTL|HSUL)(\d)(\d+)")


def platform_keys(name: str, connectors: Mapping[str, str] | None) -> dict[str, Any]:
    """The keys that a platform, such as `icestick.ICEStickPlatform`, already knows."""
    platform = _find_platform(name)
    family = next(filter(None, (kind.from_platform(platform) for kind in FAMILIES)), None)
    if family is None or family.device not in DEVICES:
        which = f" ({family.device})" if family else ""
        families = listed((kind.name for kind in FAMILIES), "and")
        raise InputError(
            f"the FPGA of {name}{which} is not supported. Of the {families} families, these are: "
            f"{listed(DEVICES, 'and')}"
        )
    keys: dict[str, Any] = {"device": family.device, "package": family.package, "flash_pins": [], "volts": {}}
    # The first resource of a kind is the one that counts.
    for resource in reversed(platform.resources):
        keys |= _own_pins(resource)
        for pin, volts in _pins_with_volts(resource, None):
            if resource.name.startswith("spi_flash"):
                keys["flash_pins"].append(pin)
            if volts:
                keys["volts"][pin] = volts
    found = {f"{connector.name}_{connector.number}": connector.mapping for connector in platform.connectors}
    keys["header"] = {
        pin: f"{label} pin {place}"
        for key, label in (connectors or {key: key for key in found}).items()
        for place, pin in found.get(key, {}).items()
        if ":" not in pin  # such a pin is on another connector
    }
    return keys


def _find_platform(name: str) -> Any:
    module, _, kind = name.rpartition(".")
    if importlib.util.find_spec("amaranth_boards") is None:
        raise ToolError(f"amaranth-boards is missing; {FPGA_CURE}")
    try:
        platform = getattr(importlib.import_module(f"amaranth_boards.{module}"), kind)
    except (ImportError, AttributeError):
        platform = None
    if not inspect.isclass(platform) or not issubclass(platform, Platform) or inspect.isabstract(platform):
        raise InputError(f"amaranth-boards has no platform {name!r}")
    return platform


def _own_pins(resource: Any) -> dict[str, Any]:
    """The keys of the clock, the LED or the serial bridge, if that is what the resource is."""
    pins = resource.ios[0]
    if isinstance(pins, Pins) and resource.clock:
        return {"clock_pin": pins.names[0], "clock_hz": resource.clock.frequency}
    if isinstance(pins, Pins) and resource.name == "led":
        return {"led_pin": pins.names[0], "led_active_low": pins.invert}
    if resource.name == "uart":
        parts = {part.name: part for part in resource.ios}
        return {"uart_pin": parts["tx"].ios[0].names[0]}
    return {}


def _pins_with_volts(signal: Any, volts: float | None) -> Iterator[tuple[str, float | None]]:
    """Each pin of a resource or of a part of one, with the supply that its I/O standard names."""
    if standard := _STANDARD.search(" ".join(map(str, signal.attrs.values()))):
        volts = float(f"{standard[1]}.{standard[2]}")
    for part in signal.ios:
        if isinstance(part, Pins):
            yield from ((pin, volts) for pin in part.names)
        elif isinstance(part, DiffPairs):
            yield from ((pin, volts) for pin in [*part.p.names, *part.n.names])
        else:
            yield from _pins_with_volts(part, volts)
