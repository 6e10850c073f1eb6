"""A pin-level model of an SPI flash chip, after Winbond's W25Q64JV."""

from collections.abc import Mapping
from typing import Any, ClassVar

from cocotb.simtime import get_sim_time

from ...model.storage.log import LARGEST_FLASH
from ...model.world.flash import ADDRESSED, READ_DATA, READ_STATUS, BusyTimes, FlashMisuse, SpiFlash
from ._timing import Chip, Levels, Output, edge

__all__ = ["W25q"]


class W25q(Chip):
    """A W25Q flash chip in SPI mode 0, with the commands that `flash_logger` gives.

    It starts blank and in power-down. The test fails on a command that the chip would ignore, and on a
    program of bytes that are not erased.

    Args:
        cs_n, clk, di, do: The simulator's handles of its pins. The model drives `do`.
        size: Its bytes.
        timing, strict: As for `Ad7865Bus`. `tPP` and `tSE` are the times of a program and of an erase.

    Attributes:
        cells: Its contents, which a test may read and change.
    """

    NAME = "W25Q"
    TIMING: ClassVar[Mapping[str, float]] = {
        "tCLK": 20,  # 50 MHz, the limit for Read Data
        "tSLCH": 3,
        "tCHSH": 3,
        "tSHSL": 50,
        "tDVCH": 1,
        "tCLQV": 6,
        "tSHQZ": 7,
        "tPP": 400_000,
        "tSE": 45_000_000,
    }

    def __init__(
        self,
        *,
        cs_n: Any,
        clk: Any,
        di: Any,
        do: Any,
        size: int = LARGEST_FLASH,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__({"CS": cs_n, "CLK": clk, "DI": di}, timing, strict)
        self._flash = SpiFlash(size, BusyTimes(self.timing["tPP"] / 1e9, self.timing["tSE"] / 1e9))
        self.cells = self._flash.cells
        self._do = Output(do, "Z")
        self._selected_s: float | None = None
        self._received = bytearray()
        self._bits = 0
        self._shifted_in = 0
        self._replying: int | None = None

    def _react(self, before: Levels, now: Levels) -> None:
        if before["DI"] != now["DI"]:
            self._mark("DI changed")
        if edge(before, now, "CS", 0):
            self._at_least("tSHSL", "CS rose")
            self._mark("CS fell")
            self._selected_s = get_sim_time("sec")
            self._received.clear()
            self._bits = 0
        elif self._selected_s is not None:
            if edge(before, now, "CS", 1):
                self._deselect(self._selected_s)
            elif edge(before, now, "CLK", 1):
                self._take_bit(self._known(now, "DI"))
            elif edge(before, now, "CLK", 0) and self._replying is not None:
                self._do.drive(self._replying >> 7 - self._bits & 1, self.timing["tCLQV"])

    def _take_bit(self, bit: int) -> None:
        self._at_least("tSLCH", "CS fell")
        self._at_least("tCLK", "CLK rose")
        self._at_least("tDVCH", "DI changed")
        self._mark("CLK rose")
        self._shifted_in = self._shifted_in << 1 & 0xFF | bit
        self._bits = (self._bits + 1) % 8
        if not self._bits:
            sent = self._received
            sent.append(self._shifted_in)
            if sent[0] == READ_STATUS or (sent[0] == READ_DATA and len(sent) >= ADDRESSED):
                self._replying = self._flash.reply(get_sim_time("sec"), sent[:ADDRESSED], len(sent) + 1)[-1]

    def _deselect(self, selected_s: float) -> None:
        self._at_least("tCHSH", "CLK rose")
        self._mark("CS rose")
        self._do.drive("Z", self.timing["tSHQZ"])
        self._selected_s = None
        self._replying = None
        # The chip ignores a command that ends within a byte.
        if self._received and not self._bits:
            try:
                self._flash.deselect(selected_s, get_sim_time("sec"), bytes(self._received))
            except FlashMisuse as error:
                self._violate(f"CS: {error}")
