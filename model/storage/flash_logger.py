"""The golden model of `flash_logger`: the commands that it gives a chip, and the clock of each.

Time is counted in slots of 16 clocks, each of which can carry a byte. A command is followed by two slots with
the chip deselected, and the logger decides on the next at the last clock of the first of those.
"""

import collections
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...support.parameters import check_choice, check_int, check_real
from ..world import flash
from .log import LABEL_BYTES, PAGE, SECTOR, Label, check_area

#: The clocks in a slot.
SLOT = 16
#: Seconds from reset to the first command. Most chips need 5 ms before a write, and some 10.
_POWER_UP_S = 10e-3
#: Seconds after waking the chip or putting it to sleep, and between two looks at a busy one.
_PAUSE_S = 250e-6


@dataclass(frozen=True, kw_only=True)
class LoggerSettings:
    """The parameters of `FlashLogger`."""

    start: int = 0x10_0000
    end: int = 0x20_0000
    tag: int = 0
    depth: int = 512
    clock_hz: float = 12e6

    def __post_init__(self) -> None:
        check_area(self.start, self.end)
        check_int("tag", self.tag, 0, 2**32 - 1)
        check_choice("depth", self.depth, [2**bits for bits in range(4, 15)])
        check_real("clock_hz", self.clock_hz, 1e4, 66e6)

    @property
    def power_up_slots(self) -> int:
        return math.ceil(_POWER_UP_S * self.clock_hz / SLOT)

    @property
    def pause_slots(self) -> int:
        return math.ceil(_PAUSE_S * self.clock_hz / SLOT)


class Offer(NamedTuple):
    """Bytes that are offered one after another, from a `clock` on. With `flush`, the last has `i_last`."""

    clock: int
    data: bytes
    flush: bool = True


class Transfer(NamedTuple):
    """One command. The chip's `reply` comes during the last of the bytes that are `sent`."""

    slot: int
    sent: bytes
    reply: bytes

    @property
    def clocks(self) -> range:
        """The clocks on which the chip is selected."""
        return range(SLOT * self.slot + 1, SLOT * (self.slot + len(self.sent)) + 1)


class _Taken(NamedTuple):
    offered: int
    taken: int
    byte: int
    is_last: bool


@dataclass
class Visit:
    """All that happens from one sleep of the chip to the next. Before `start`, no pin changes."""

    start: int
    #: The outputs `recording`, `full` and `failed`, each time with the clock from which they hold.
    states: list[tuple[int, bool, bool, bool]]
    #: The free places in the FIFO at `start`.
    room: int
    stop: int = 0
    transfers: list[Transfer] = field(default_factory=list)
    inputs: list[_Taken] = field(default_factory=list)
    #: The clocks from which each byte's place in the FIFO is free again.
    freed: list[int] = field(default_factory=list)

    def pins(self, start: int | None = None) -> dict[str, np.ndarray]:
        """Every port on each clock, from `start` or the visit's own, up to `stop`."""
        start = self.start if start is None else start
        names = "i_valid i_data i_last flash_miso flash_sck flash_mosi recording full failed"
        pins = {name: np.zeros(self.stop - start, np.uint8) for name in names.split()}
        pins["flash_cs_n"] = np.ones(self.stop - start, np.uint8)
        pins["flash_miso"][:] = 1
        for transfer in self.transfers:
            span = slice(transfer.clocks.start - start, transfer.clocks.stop - start)
            pins["flash_cs_n"][span] = 0
            pins["flash_sck"][span][1::2] = 1
            pins["flash_mosi"][span] = _levels(transfer.sent)
            pins["flash_miso"][span] = _levels(transfer.reply.rjust(len(transfer.sent), b"\xff"))
        for clock, *levels in self.states:
            for name, level in zip(("recording", "full", "failed"), levels, strict=True):
                pins[name][max(clock - start, 0) :] = level
        change = np.zeros(self.stop - start + 1, np.int16)
        change[np.array(self.freed, int) - start] = 1
        for offered, taken, byte, is_last in self.inputs:
            span = slice(max(offered - start, 0), taken + 1 - start)
            pins["i_valid"][span] = 1
            pins["i_data"][span] = byte
            pins["i_last"][span] = is_last
            change[min(span.stop, len(change) - 1)] -= 1
        return pins | {"i_ready": self.room + change.cumsum(dtype=np.int16)[:-1] > 0}


def _levels(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8)).repeat(2)


class _Fifo:
    """The FIFO and its source. It is brought up to date only when the logger looks at it."""

    def __init__(self, depth: int, offers: Iterable[Offer]) -> None:
        self._source = (
            (offer.clock, byte, offer.flush and place == len(offer.data))
            for offer in offers
            for place, byte in enumerate(offer.data, 1)
        )
        #: The next byte of the source: its earliest clock, its value, and whether it has `i_last`.
        self.next = next(self._source, None)
        #: For each free place, the clock from which it is free.
        self.free = collections.deque([0] * depth)
        self.held = bytearray()
        self.flush = False
        self.last_taken = -1
        self.inputs: list[_Taken] = []

    def take(self, before: float) -> bool:
        """Take the source's next byte, if that happens `before` a clock."""
        if self.next is None or not self.free:
            return False
        earliest, byte, is_last = self.next
        offered = max(earliest, self.last_taken + 1)
        taken = max(offered, self.free[0])
        if taken >= before:
            return False
        self.free.popleft()
        self.held.append(byte)
        self.flush |= is_last
        self.last_taken = taken
        self.inputs.append(_Taken(offered, taken, byte, is_last))
        self.next = next(self._source, None)
        return True

    def level(self, clock: int) -> int:
        """The bytes that it holds on a clock."""
        while self.take(clock):
            pass
        return len(self.held)


class FlashLoggerModel:
    """The logger from reset on, wired to a `chip`. It takes `offers` only as it needs to know of them."""

    def __init__(self, settings: LoggerSettings, chip: flash.SpiFlash, offers: Iterable[Offer]) -> None:
        self._settings = settings
        self._chip = chip
        self._fifo = _Fifo(settings.depth, offers)
        #: The first slot that the next command can have, and the clock on which that command is decided on.
        self._slot = settings.power_up_slots + 1
        self._deciding = 0
        self._sector = 0
        #: The bytes that the present sector holds; 0 until it has its label.
        self._filled = 0
        self._origin: int | None = None
        self.full = False
        self.failed = False

    def visits(self) -> Iterator[Visit]:
        """Run until the offers end or the logger stops. The first visit finds the end of the log."""
        fifo = self._fifo
        self._visit = Visit(0, [], self._settings.depth)
        self._wake()
        self._find_end()
        while True:
            while not (self.full or self.failed) and fifo.level(self._deciding):
                if self._filled:
                    self._append()
                else:
                    self._open_sector()
            fifo.flush = False
            self._send(flash.POWER_DOWN, pause=True)
            yield self._ended_visit()
            if self.full or self.failed or not self._wait_for_work():
                return
            self._wake()

    def _ended_visit(self) -> Visit:
        visit = self._visit
        fifo = self._fifo
        visit.stop = SLOT * (self._slot - 1)
        fifo.level(visit.stop)
        visit.inputs = fifo.inputs
        fifo.inputs = []
        if fifo.next and not fifo.free:
            earliest, byte, is_last = fifo.next
            visit.inputs.append(_Taken(max(earliest, fifo.last_taken + 1), visit.stop, byte, is_last))
        return visit

    def _wait_for_work(self) -> bool:
        """Until the FIFO is half full, or holds a byte that is to be flushed. False if it never is."""
        fifo = self._fifo
        room = len(fifo.free)
        asleep = self._slot - 1
        while not fifo.flush and len(fifo.held) < self._settings.depth // 2:
            if not fifo.take(math.inf):
                return False
        self._slot = max(asleep, (fifo.last_taken + 1) // SLOT) + 1
        start = max(asleep, fifo.inputs[0].offered // SLOT) if fifo.inputs else asleep
        self._visit = Visit(SLOT * start, self._visit.states[-1:], room)
        return True

    def _send(
        self, opcode: int, address: int | None = None, data: bytes = b"", *, pause: bool = False
    ) -> bytes:
        sent = bytes([opcode]) + (b"" if address is None else address.to_bytes(3)) + data
        end = self._slot + len(sent)
        slot_s = SLOT / self._settings.clock_hz
        reply = self._chip.transfer(self._slot * slot_s, end * slot_s, sent)
        self._visit.transfers.append(Transfer(self._slot, sent, reply))
        self._deciding = SLOT * (end + 1) - 1
        self._slot = end + 2 + (self._settings.pause_slots if pause else 0)
        return reply

    def _wait_until_ready(self) -> None:
        while self._send(flash.READ_STATUS, data=bytes(1))[0] & 1:
            self._slot += self._settings.pause_slots

    def _wake(self) -> None:
        self._send(flash.RELEASE_POWER_DOWN, pause=True)
        self._wait_until_ready()

    def _write(self, opcode: int, data: bytes = b"") -> None:
        self._send(flash.WRITE_ENABLE)
        self._send(opcode, SECTOR * self._sector, data)
        self._wait_until_ready()

    def _is_blank(self, length: int) -> bool:
        return not self._send(flash.READ_DATA, SECTOR * self._sector, bytes(length)).strip(b"\xff")

    def _show_state(self) -> None:
        recording = self._origin is not None and not (self.full or self.failed)
        self._visit.states.append((self._deciding + 1, recording, self.full, self.failed))

    def _next_sector(self) -> None:
        self._sector += 1
        self._filled = 0
        self.full = SECTOR * self._sector == self._settings.end
        self._show_state()

    def _find_end(self) -> None:
        """The log goes on after the highest sector whose first bytes are in use."""
        for address in range(self._settings.end - SECTOR, self._settings.start - 1, -SECTOR):
            self._sector = address // SECTOR
            is_used = not self._is_blank(LABEL_BYTES)
            if is_used:
                self._next_sector()
            self._wait_until_ready()
            if is_used:
                return

    def _open_sector(self) -> None:
        """Pass over a sector that holds anything. Erase a blank one all the same, and label it."""
        if not self._is_blank(SECTOR):
            self._next_sector()
            self._wait_until_ready()
            return
        self._wait_until_ready()
        self._write(flash.SECTOR_ERASE)
        origin = self._sector if self._origin is None else self._origin
        self._write(flash.PAGE_PROGRAM, Label(self._settings.tag, origin).to_bytes())
        self.failed = self._is_blank(LABEL_BYTES)
        self._origin = origin
        self._filled = LABEL_BYTES
        self._show_state()
        self._wait_until_ready()

    def _append(self) -> None:
        """Program bytes until the page is full, or the FIFO is empty at the end of a slot."""
        fifo = self._fifo
        self._send(flash.WRITE_ENABLE)
        room = PAGE - self._filled % PAGE
        slot = self._slot + flash.ADDRESSED
        data = b""
        while count := min(room - len(data), fifo.level(SLOT * slot - 1)):
            data += fifo.held[:count]
            del fifo.held[:count]
            freed = range(SLOT * (slot + 1) - 1, SLOT * (slot + count + 1) - 1, SLOT)
            fifo.free.extend(freed)
            self._visit.freed += freed
            slot += count
        self._send(flash.PAGE_PROGRAM, SECTOR * self._sector + self._filled, data)
        self._filled += len(data)
        if self._filled == SECTOR:
            self._next_sector()
        self._wait_until_ready()
