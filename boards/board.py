"""Boards, read from TOML: ours and users' alike. docs/reference/boards.md gives the keys."""

import importlib
import importlib.util
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..support.errors import InputError, ToolError
from ..support.parameters import listed, unknown
from ..support.toml import read_toml
from .toolchain import FPGA_CURE

_DEFINITIONS = Path(__file__).with_name("definitions")
_DEVICES = ("lp384", "lp1k", "hx1k", "lp4k", "hx4k", "lp8k", "hx8k", "up3k", "up5k")
_PIN = (str, int)
_NUMBER = (int, float)
_KEYS: dict[str, Any] = {
    "extends": str,
    "platform": str,
    "title": str,
    "device": str,
    "package": str,
    "clock_pin": _PIN,
    "clock_hz": _NUMBER,
    "uart_pin": _PIN,
    "max_baud": _NUMBER,
    "led_pin": _PIN,
    "led_active_low": bool,
    "connectors": dict,
    "header": list,
    "labels": dict,
    "supply_place": str,
    "ground_place": str,
    "reserved": list,
    "tied": dict,
    "pins": dict,
    "programmer": (str, list),
    "usb_id": str,
    "clock_note": str,
    "uart_note": str,
}


@dataclass(frozen=True, kw_only=True)
class Board:
    name: str
    title: str
    device: str
    package: str
    clock_pin: str
    clock_hz: float
    #: The free pins in the order that they are given out, each with what is printed beside it.
    header: Mapping[str, str]
    #: Where on the headers to find 3.3 V and ground.
    supply_place: str = ""
    ground_place: str = ""
    uart_pin: str | None = None
    max_baud: float = 3_000_000
    led_pin: str | None = None
    led_active_low: bool = False
    #: Pins held at a fixed level.
    tied: Mapping[str, int] = field(default_factory=dict)
    #: Ports that the board's file places itself.
    pins: Mapping[str, str] = field(default_factory=dict)
    programmer: str | list[str] | None = None
    usb_id: str | None = None
    clock_note: str | None = None
    uart_note: str | None = None


def board_names() -> list[str]:
    """List the built-in boards.

    Returns:
        The names that `build` takes, in alphabetical order.
    """
    return sorted(path.stem for path in _DEFINITIONS.glob("*.toml"))


def find_board(name: str) -> Board:
    """A built-in board by name, or a user's by the path of its TOML file."""
    path = Path(name) if name.endswith(".toml") else _built_in(name)
    keys = read_toml(path, _KEYS)
    if "extends" in keys:
        keys = read_toml(_built_in(keys.pop("extends")), _KEYS) | keys
    if "platform" in keys:
        keys = _from_platform(keys.pop("platform"), keys.pop("connectors", None)) | keys
    if missing := [key for key in ("device", "package", "clock_pin", "clock_hz") if key not in keys]:
        raise InputError(f"{path}: needs {listed(missing, 'and')}, or `extends`, or `platform`")
    if keys["device"] not in _DEVICES:
        raise InputError(f"{path}: device must be {listed(_DEVICES)}, not {keys['device']!r}")
    for key in keys.keys() & {"clock_pin", "uart_pin", "led_pin"}:
        keys[key] = str(keys[key])
    keys["pins"] = {port: str(pin) for port, pin in keys.get("pins", {}).items()}
    header = keys.get("header", [])
    header = header if isinstance(header, dict) else {str(pin): f"pin {pin}" for pin in header}
    taken = {keys["clock_pin"], keys.get("uart_pin"), keys.get("led_pin"), *keys.get("tied", ())}
    taken |= set(map(str, keys.pop("reserved", ())))
    labels = keys.pop("labels", {})
    keys["header"] = {pin: str(labels.get(pin, label)) for pin, label in header.items() if pin not in taken}
    keys.pop("connectors", None)
    keys.setdefault("title", path.stem)
    return Board(**keys, name=path.stem)


def _built_in(name: str) -> Path:
    plain = name.lower().replace("-", "_")
    plain = {"upduino": "upduino_v3", "tinyfpga": "tinyfpga_bx"}.get(plain, plain)
    if plain not in board_names():
        raise unknown("board", name, [*board_names(), "a .toml file of your own"])
    return _DEFINITIONS / f"{plain}.toml"


def _from_platform(name: str, connectors: Mapping[str, str] | None) -> dict[str, Any]:
    """The keys that an amaranth-boards platform, such as `icestick.ICEStickPlatform`, already knows."""
    module, _, kind = name.rpartition(".")
    if importlib.util.find_spec("amaranth_boards") is None:
        raise ToolError(f"amaranth-boards is missing; {FPGA_CURE}")
    try:
        platform = getattr(importlib.import_module(f"amaranth_boards.{module}"), kind)
    except (ImportError, AttributeError):
        raise InputError(f"amaranth-boards has no platform {name!r}") from None
    keys: dict[str, Any] = {
        "device": platform.device.lower().removeprefix("ice40"),
        "package": platform.package.lower(),
    }
    for resource in reversed(platform.resources):
        if resource.clock:
            keys |= {"clock_pin": resource.ios[0].names[0], "clock_hz": resource.clock.frequency}
        elif resource.name == "led":
            keys |= {"led_pin": resource.ios[0].names[0], "led_active_low": resource.ios[0].invert}
        elif resource.name == "uart":
            keys["uart_pin"] = next(part.ios[0].names[0] for part in resource.ios if part.name == "tx")
    found = {f"{connector.name}_{connector.number}": connector.mapping for connector in platform.connectors}
    keys["header"] = {
        pin: f"{label} pin {place}"
        for key, label in (connectors or {key: key for key in found}).items()
        for place, pin in found.get(key, {}).items()
    }
    return keys
