"""An SPI flash chip, after the data sheet of Winbond's W25Q64JV (revision J)."""

import math
from typing import NamedTuple

import numpy as np

from ...support.errors import HeartwireError
from ...support.parameters import check_int
from ..storage.log import LARGEST_FLASH, PAGE, SECTOR

PAGE_PROGRAM = 0x02
READ_DATA = 0x03
READ_STATUS = 0x05
WRITE_ENABLE = 0x06
SECTOR_ERASE = 0x20
RELEASE_POWER_DOWN = 0xAB
POWER_DOWN = 0xB9

#: The bytes before the data in a command that has an address.
ADDRESSED = 4
#: tPUW: seconds from power-up to the first write.
_POWER_UP_S = 5e-3
#: tRES1 and tDP: the seconds that it takes to leave power-down, or to enter it.
_TRANSITION_S = 3e-6


class BusyTimes(NamedTuple):
    """The seconds for which the chip is busy with a command."""

    program_s: float
    erase_s: float


TYPICAL = BusyTimes(program_s=0.4e-3, erase_s=45e-3)
WORST = BusyTimes(program_s=3e-3, erase_s=400e-3)


class FlashMisuse(HeartwireError):
    """A command that the chip would ignore, or that would destroy data."""


class _Write(NamedTuple):
    """A program or an erase, and what its cells held before."""

    address: int
    before: bytes
    is_erase: bool


class SpiFlash:
    """The chip, one command at a time. Times are seconds since power came.

    It starts in power-down, where an iCE40 leaves it. `cells` are its contents, which are blank at first.
    """

    def __init__(self, size: int = LARGEST_FLASH, times: BusyTimes = TYPICAL) -> None:
        check_int("size", size, SECTOR, LARGEST_FLASH)
        self.cells = bytearray(b"\xff") * size
        self.times = times
        #: Whether the status register's protection bits are set. Programs and erases then do nothing.
        self.protected = False
        #: The sectors whose erase was cut short. They may read as blank, but do not hold what is programmed.
        self.half_erased: set[int] = set()
        self._power_up()

    def _power_up(self) -> None:
        self.asleep = True
        self._write_enabled = False
        self._settled_s = 0.0
        self._busy_until_s = 0.0
        self._write: _Write | None = None

    def transfer(self, start_s: float, end_s: float, sent: bytes) -> bytes:
        """Take the bytes `sent` while the chip is selected. Gives its reply, which ends with them."""
        reply = self.reply(start_s, sent, len(sent))
        self.deselect(start_s, end_s, sent)
        return reply

    def reply(self, start_s: float, sent: bytes | bytearray, length: int) -> bytes:
        """The reply in a transfer of `length` bytes, of which `sent` holds at least the command."""
        if sent[0] == READ_STATUS:
            is_busy = start_s < self._busy_until_s
            return bytes([0b11 if is_busy else self._write_enabled << 1]) * (length - 1)
        if sent[0] == READ_DATA:
            address = self._address(sent)
            end = address + length - ADDRESSED
            return bytes(self.cells[address:end] + self.cells[: max(end - len(self.cells), 0)])
        return b""

    def deselect(self, start_s: float, end_s: float, sent: bytes) -> None:
        """Carry out the command of a transfer that has ended."""
        opcode = sent[0]
        if start_s < self._settled_s:
            raise FlashMisuse(f"command {opcode:#04x} came while the flash was waking or going to sleep")
        if self.asleep and opcode != RELEASE_POWER_DOWN:
            raise FlashMisuse(f"command {opcode:#04x} came while the flash was asleep")
        if start_s < self._busy_until_s and opcode not in (READ_STATUS, RELEASE_POWER_DOWN):
            raise FlashMisuse(f"command {opcode:#04x} came while the flash was busy")
        if opcode in (RELEASE_POWER_DOWN, POWER_DOWN):
            self.asleep = opcode == POWER_DOWN
            self._settled_s = end_s + _TRANSITION_S
        elif opcode == WRITE_ENABLE:
            if start_s < _POWER_UP_S:
                raise FlashMisuse("a write was enabled too soon after power-up")
            self._write_enabled = True
        elif opcode in (PAGE_PROGRAM, SECTOR_ERASE):
            self._begin_write(end_s, sent)
        elif opcode not in (READ_STATUS, READ_DATA):
            raise FlashMisuse(f"command {opcode:#04x} is not one that a logger needs")

    def _address(self, sent: bytes | bytearray) -> int:
        """A small chip ignores the upper bits."""
        return int.from_bytes(sent[1:ADDRESSED]) % len(self.cells)

    def _begin_write(self, now_s: float, sent: bytes) -> None:
        is_erase = sent[0] == SECTOR_ERASE
        data = sent[ADDRESSED:]
        if len(sent) < ADDRESSED or is_erase == bool(data):
            return  # The chip ignores a command of the wrong length.
        if not self._write_enabled:
            raise FlashMisuse("a write came with no Write Enable before it")
        self._write_enabled = False
        if self.protected:
            return
        address = self._address(sent)
        if is_erase:
            address -= address % SECTOR
            data = b"\xff" * SECTOR
            self.half_erased.discard(address // SECTOR)
        elif address % PAGE + len(data) > PAGE:
            raise FlashMisuse(f"the program at {address:#x} runs past its page, and would wrap")
        before = bytes(self.cells[address : address + len(data)])
        if not is_erase and before.strip(b"\xff"):
            raise FlashMisuse(f"the program at {address:#x} goes over bytes that are not erased")
        if address // SECTOR in self.half_erased:
            data = bytes(byte & 0xEF for byte in data)
        self.cells[address : address + len(data)] = data
        self._write = _Write(address, before, is_erase)
        self._busy_until_s = now_s + (self.times.erase_s if is_erase else self.times.program_s)

    def cut_power(self, now_s: float, random: np.random.Generator, *, reach: int = PAGE) -> None:
        """Lose power, and get it back with the time at 0 again. A write that is under way is left torn.

        A torn program sets only some of its bits. One in two also spoils other bits within the `reach` around
        it, which is its page or its sector. A torn erase leaves noise, or cells that only look blank.
        """
        if self._write and now_s < self._busy_until_s:
            address, before, is_erase = self._write
            cells = np.frombuffer(self.cells, np.uint8)
            written = cells[address : address + len(before)]
            spoils = random.random() < 0.5
            if is_erase:
                self.half_erased.add(address // SECTOR)
            else:
                written |= _some_bits(random, len(written))
            if spoils:
                size = SECTOR if is_erase else reach
                cells[address - address % size :][:size] ^= _some_bits(random, size)
        self._power_up()


def _some_bits(random: np.random.Generator, count: int) -> np.ndarray:
    """Bytes in which anything from one bit in a thousand to every bit is set."""
    share = math.exp(random.uniform(math.log(0.001), 0))
    return np.packbits(random.random(8 * count) < share)
