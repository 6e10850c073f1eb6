"""Boards, read from TOML: ours and users' alike. docs/reference/boards.md gives the keys."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..support.errors import InputError
from ..support.parameters import listed, unknown
from ..support.toml import read_toml
from .families import DEVICES, FLASH_PIN, Family
from .log import LogArea, NoLog
from .platforms import platform_keys

_DEFINITIONS = Path(__file__).with_name("definitions")
#: The supply of every part that a design is wired to, in volts.
_LOGIC_VOLTS = 3.3
#: Other names for the built-in boards, each with the keys that it changes.
_ALIASES: dict[str, tuple[str, dict[str, str]]] = {
    "upduino": ("upduino_v3", {}),
    "tinyfpga": ("tinyfpga_bx", {}),
    **{f"ulx3s_{size}f": ("ulx3s", {"device": f"LFE5U-{size}F"}) for size in (12, 25, 45, 85)},
}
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
    "ftdi_bridge": bool,
    "led_pin": _PIN,
    "led_active_low": bool,
    "connectors": dict,
    "header": list,
    "labels": dict,
    "supply_place": str,
    "ground_place": str,
    "reserved": list,
    "flash_pins": list,
    "volts": dict,
    "allowed": list,
    "tied": dict,
    "pins": dict,
    "log": dict,
    "programmer": (str, list),
    "programmer_options": list,
    "usb_id": str,
    "note": str,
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
    #: Whether the bridge makes only the rates that FTDI's divider gives from `max_baud`.
    ftdi_bridge: bool = False
    led_pin: str | None = None
    led_active_low: bool = False
    #: The pins that are wired to the flash, besides those that the family knows of.
    flash_pins: Collection[str] = ()
    #: The supplies of pins, in volts, besides those that the family knows of.
    volts: Mapping[str, float] = field(default_factory=dict)
    #: Pins that the board's file vouches for, which are never refused.
    allowed: Collection[str] = ()
    #: Pins held at a fixed level.
    tied: Mapping[str, int] = field(default_factory=dict)
    #: Ports that the board's file places itself.
    pins: Mapping[str, str] = field(default_factory=dict)
    log: LogArea | None = None
    #: Whether the design that is being built drives the flash.
    uses_flash: bool = False
    programmer: str | list[str] | None = None
    #: What one of our programmers must be told of this board, such as its name there.
    programmer_options: Collection[str] = ()
    usb_id: str | None = None
    note: str | None = None
    clock_note: str | None = None
    uart_note: str | None = None

    @property
    def family(self) -> Family:
        return DEVICES[self.device](self.device, self.package, self.uses_flash)

    def log_area(self) -> LogArea:
        if not self.log:
            able = [name for name in board_names() if "log" in _built_in(name)]
            raise NoLog(
                f"{self.title} has no place for a log that Heartwire can read back. These have: "
                f"{listed(able, 'and')}. A board's file can give one, as `log`"
            )
        return self.log

    def pin_volts(self, pin: str) -> float:
        """The device's own word comes first, since platforms have been wrong about that."""
        return self.family.pin_volts().get(pin) or self.volts.get(pin, _LOGIC_VOLTS)

    def harm(self, pin: str, *, for_led: bool = False) -> str | None:
        """Why no signal should be put on a pin, in words that follow "pin 14"; None if one may be."""
        barred = {**self.family.barred_pins(), **dict.fromkeys(self.flash_pins, FLASH_PIN)}
        if pin in self.allowed:
            return None
        if pin in barred:
            return barred[pin]
        if for_led:
            return None
        if pin in self.family.open_drain_pins():
            return "is an open-drain LED pin, which cannot drive a high level"
        if self.pin_volts(pin) < _LOGIC_VOLTS:
            return f"is a {self.pin_volts(pin):g} V pin, and the parts use {_LOGIC_VOLTS} V"
        return None


def board_names() -> list[str]:
    """List the built-in boards.

    Returns:
        The names that `build` takes, in alphabetical order.
    """
    return sorted(path.stem for path in _DEFINITIONS.glob("*.toml"))


def find_board(name: str) -> Board:
    """A built-in board by name, or a user's by the path of its TOML file."""
    path = Path(name)
    is_file = path.suffix.lower() == ".toml"
    keys = read_toml(path, _KEYS) if is_file else _built_in(name)
    stem = path.stem if is_file else _own_name(name)
    if "extends" in keys:
        keys = _built_in(keys.pop("extends")) | keys
    if "platform" in keys:
        keys = platform_keys(keys.pop("platform"), keys.pop("connectors", None)) | keys
    _check(path, keys)
    for key in keys.keys() & {"clock_pin", "uart_pin", "led_pin"}:
        keys[key] = str(keys[key])
    for key in keys.keys() & {"flash_pins", "allowed", "programmer_options"}:
        keys[key] = [str(item) for item in keys[key]]
    keys["pins"] = {port: str(pin) for port, pin in keys.get("pins", {}).items()}
    if "log" in keys:
        keys["log"] = LogArea.from_keys(keys["log"], path)
    header = keys.pop("header", [])
    if not isinstance(header, dict):
        header = {str(pin): f"pin {pin}" for pin in header}
    taken = {keys["clock_pin"], keys.get("uart_pin"), keys.get("led_pin"), *keys.get("tied", ())}
    if "log" in keys:
        taken |= {*keys["log"].pins.values(), *keys["log"].high}
    taken |= set(map(str, keys.pop("reserved", ())))
    labels = keys.pop("labels", {})
    keys.pop("connectors", None)
    keys.setdefault("title", stem)
    board = Board(**keys, name=stem, header={})
    free = [pin for pin in header if pin not in taken and not board.harm(pin)]
    return replace(board, header={pin: str(labels.get(pin, header[pin])) for pin in free})


def _check(path: Path, keys: Mapping[str, Any]) -> None:
    if missing := [key for key in ("device", "package", "clock_pin", "clock_hz") if key not in keys]:
        raise InputError(f"{path}: needs {listed(missing, 'and')}, or `extends`, or `platform`")
    if keys["device"] not in DEVICES:
        raise InputError(f"{path}: device must be {listed(DEVICES)}, not {keys['device']!r}")
    for pin, volts in keys.get("volts", {}).items():
        if not isinstance(volts, _NUMBER) or not 1 <= volts <= _LOGIC_VOLTS:
            raise InputError(f"{path}: the volts of pin {pin} must be from 1 to 3.3, not {volts!r}")


def _own_name(name: str) -> str:
    """A built-in board's name as it stands in a folder's. An alias stands only if it changes something."""
    plain = name.lower().replace("-", "_")
    file, changes = _ALIASES.get(plain, (plain, {}))
    return plain if changes else file


def _built_in(name: str) -> dict[str, Any]:
    own = _own_name(name)
    file, changes = _ALIASES.get(own, (own, {}))
    if file not in board_names():
        raise unknown("board", name, [*board_names(), "a .toml file of your own"])
    return read_toml(_DEFINITIONS / f"{file}.toml", _KEYS) | changes
