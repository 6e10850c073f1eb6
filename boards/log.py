"""Where a board keeps a log, and how a design that logs is joined to the board's flash."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..model.storage.log import check_area
from ..model.systems.logged import Logged
from ..support.errors import InputError, ParameterError

#: The keys of a board's `log` that name the flash's pins. A design's port is `flash_` and the key.
PIN_KEYS = ("cs_n", "sck", "mosi", "miso")
#: What each of those ports is wired to.
TARGETS = {
    "flash_cs_n": "the flash's CS",
    "flash_sck": "the flash's CLK",
    "flash_mosi": "the flash's DI",
    "flash_miso": "the flash's DO",
}


class NoLog(ParameterError):
    """The board has no place for a log."""


@dataclasses.dataclass(frozen=True)
class LogArea:
    """The part of a board's flash that holds neither a bitstream nor a bootloader."""

    start: int
    end: int
    #: Each port's pin. An ECP5 has none for the clock.
    pins: Mapping[str, str]
    #: The pins to hold high: the flash's WP and HOLD.
    high: list[str]
    #: What the programmer must be told to reach this flash, besides the board's own options.
    programmer_options: list[str]

    @classmethod
    def from_keys(cls, keys: Mapping[str, Any], file: object) -> "LogArea":
        lists = {key: keys.get(key, []) for key in ("high", "programmer_options")}
        for key in keys.keys() - {"start", "end", *PIN_KEYS, *lists}:
            raise InputError(f"{file}: log has no key {key!r}")
        for key in {"start", "end", "cs_n", "mosi", "miso"} - keys.keys():
            raise InputError(f"{file}: log needs {key}")
        for key, value in lists.items():
            if not isinstance(value, list):
                raise InputError(f"{file}: the {key} of log must be a list")
        try:
            check_area(keys["start"], keys["end"])
        except ParameterError as error:
            raise InputError(f"{file}: in log, {error}") from None
        pins = {f"flash_{key}": str(keys[key]) for key in PIN_KEYS if key in keys}
        return cls(keys["start"], keys["end"], pins, *(list(map(str, value)) for value in lists.values()))

    def settings(self, given: Mapping[str, str]) -> dict[str, str]:
        """A design's settings, with this area where they name none."""
        return {"log_start": str(self.start), "log_end": str(self.end), **given}

    def check(self, system: Logged, board_title: str) -> None:
        if system.log_start < self.start or system.log_end > self.end:
            raise ParameterError(
                f"on {board_title} a log must lie from {self.start:#x} to {self.end:#x}, "
                "or it could meet the bitstream or a bootloader"
            )


def notes(system: Logged) -> list[str]:
    hours = system.log_hours
    length = f"{hours:.1f} hours" if hours < 100 else f"{hours / 24:.0f} days"
    mebibytes = (system.log_end - system.log_start) / 2**20
    return [
        f"The log has {mebibytes:.4g} MiB of the flash, which hold about {length}.",
        "The LED flashes at each beat while it records. It blinks slowly, a second at a time, "
        "while it finds no beat or no flash, and stays on once the flash is full or takes no writes.",
    ]
