"""A source and a monitor of MIL-STD-1553 words for any cocotb testbench. Each keeps its own time."""

from collections import deque
from typing import Any, NamedTuple

import cocotb
from cocotb.queue import Queue
from cocotb.simtime import convert, get_sim_time
from cocotb.triggers import Event, Timer

from ..model.link.manchester import half_bits
from ..support.parameters import check_choice, check_int, check_real

__all__ = ["ManchesterMonitor", "ManchesterSource", "Word"]

#: The half-bits of each sync, and whether it marks a command word.
_SYNCS = {(0, 0, 0, 1, 1, 1): False, (1, 1, 1, 0, 0, 0): True}
#: The half-bits that follow a sync: sixteen bits and their parity.
_HALVES_AFTER_SYNC = 34


class Word(NamedTuple):
    """One MIL-STD-1553 word.

    Args:
        data: Its 16 bits.
        command: Whether it has a command sync, and not a data sync.
        error: The parity is even, or a bit has no transition in its middle.
    """

    data: int
    command: bool = False
    error: bool = False


class _HalfBits:
    """Waits in half-bits from a starting moment, so that rounding to time steps does not add up."""

    def __init__(self, bit_rate: float) -> None:
        check_real("bit_rate", bit_rate, 1, 1e10)
        self._steps = 0.5 / bit_rate / convert(1, "step", to="sec")
        self.restart()

    def restart(self) -> None:
        self._due = float(get_sim_time("step"))

    def after(self, halves: float) -> Timer:
        self._due += halves * self._steps
        return Timer(max(round(self._due - get_sim_time("step")), 1), "step")


class ManchesterSource:
    """Drives a line with Manchester words, in a cocotb test.

    Args:
        line: The simulator's handle of the line.
        bit_rate: The bits a second, in simulated time.
        idle: The line's level, 0 or 1, while there is no word to send.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, line: Any, *, bit_rate: float, idle: int = 1) -> None:
        check_choice("idle", idle, (0, 1))
        self._line = line
        self._idle = idle
        self._clock = _HalfBits(bit_rate)
        self._queue: Queue[list[tuple[int, float]]] = Queue()
        self._done = Event()
        self._done.set()
        line.value = idle
        cocotb.start_soon(self._drive())

    def send(self, word: Word | int, *, gap_bits: float = 0) -> None:
        """Queue a `word`, to follow `gap_bits` of idle line. One marked `error` gets even parity."""
        data, command, error = word if isinstance(word, Word) else Word(word)
        check_int("data", data, 0, 0xFFFF)
        check_real("gap_bits", gap_bits, 0, 1e12)
        levels = half_bits(data, command)[0]
        levels[-2:] ^= bool(error)
        gap = [(self._idle, 2 * gap_bits)] if gap_bits else []
        self._done.clear()
        self._queue.put_nowait(gap + [(int(level), 1) for level in levels])

    async def wait(self) -> None:
        """Return when every queued word has been sent."""
        await self._done.wait()

    async def _drive(self) -> None:
        while True:
            rested = self._queue.empty()
            if rested:
                self._line.value = self._idle
                self._done.set()
            pulses = await self._queue.get()
            if rested:
                self._clock.restart()
            for level, halves in pulses:
                self._line.value = level
                await self._clock.after(halves)


class ManchesterMonitor:
    """Reads Manchester words from a clean line into `queue`, in a cocotb test.

    Args:
        line: The simulator's handle of the line.
        bit_rate: The nominal bits a second. The monitor aligns its timing again at every edge.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, line: Any, *, bit_rate: float) -> None:
        self._line = line
        self._clock = _HalfBits(bit_rate)
        self._recent: deque[int] = deque(maxlen=6)
        self._halves: list[int] | None = None
        self._command = False
        self.queue: Queue[Word] = Queue()
        cocotb.start_soon(self._watch())

    async def receive(self) -> Word:
        """Wait for the next word, and return it."""
        return await self.queue.get()

    async def _watch(self) -> None:
        while True:
            sampler = cocotb.start_soon(self._sample())
            await self._line.value_change
            sampler.cancel()

    async def _sample(self) -> None:
        self._clock.restart()
        await self._clock.after(0.5)
        while True:
            if self._line.value.is_resolvable:
                self._take(int(self._line.value))
            await self._clock.after(1)

    def _take(self, level: int) -> None:
        self._recent.append(level)
        recent = tuple(self._recent)
        if recent in _SYNCS:
            self._command = _SYNCS[recent]
            self._halves = []
        elif self._halves is not None:
            self._halves.append(level)
            if len(self._halves) == _HALVES_AFTER_SYNC:
                bits = self._halves[::2]
                seconds = self._halves[1::2]
                error = sum(bits) % 2 == 0 or any(a == b for a, b in zip(bits, seconds, strict=True))
                self.queue.put_nowait(Word(int("".join(map(str, bits[:16])), 2), self._command, error))
                self._halves = None
