"""The transport's settings and its golden model, which works from event times instead of clock by clock."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int
from .packet import (
    BITS_PER_BYTE,
    COUNTERS,
    CRC_BYTES,
    LONGEST_PACKET_S,
    StreamFormat,
    clocks_per_baud,
    reserve_bytes,
)

# Events of one cycle take effect in this order.
_RECORD, _FLAGGED, _FLUSH, _END = range(4)
_NEVER = 1 << 62


@dataclass(frozen=True, kw_only=True)
class TransportSettings:
    """The parameters of `packet_transport`.

    Args:
        format: What each packet says about the stream.
        clock_hz, baud, fifo_depth, steady_tick: As for `PacketTransport`.

    Raises:
        ParameterError: A value is out of range.
    """

    format: StreamFormat
    clock_hz: float = 12e6
    baud: float = 1e6
    fifo_depth: int = 256
    steady_tick: bool = False

    def __post_init__(self) -> None:
        clocks_per_baud(self.clock_hz, self.baud)
        check_choice("steady_tick", self.steady_tick, (False, True))
        check_int("fifo_depth", self.fifo_depth, reserve_bytes(self.format) + 1, 65_536)
        if self.fifo_depth.bit_count() != 1:
            raise ParameterError(f"fifo_depth must be a power of two, not {self.fifo_depth}")

    @property
    def divider(self) -> int:
        """Clocks per UART bit."""
        return clocks_per_baud(self.clock_hz, self.baud)

    @property
    def flush_clocks(self) -> int | None:
        """The most clocks between the ends of packets, if ticks may stop with the records; else None."""
        if self.format.period != 1 or self.steady_tick:
            return None
        return int(self.clock_hz * LONGEST_PACKET_S)

    @property
    def fifo_limit(self) -> int:
        """A record is taken only while the FIFO holds fewer bytes than this."""
        return self.fifo_depth - reserve_bytes(self.format)


class SerialBytes(NamedTuple):
    """Bytes on a UART.

    Args:
        data: The bytes.
        cycle: For each, the clock on which its start bit begins, counted from reset.
    """

    data: bytes
    cycle: np.ndarray


def _integers(names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names.split()])


# The transport's sizes, the packer's state, and the FIFO's and the UART's. `held` is a record's index, or
# -1. `decides_at` is the next cycle on which the packer may decide something. `oldest` and `booked`
# bound the bursts that are in the FIFO.
_STATE = _integers(
    "record_bytes trailer_bytes crc_bytes max_records late_ticks timed limit slot "
    "decides_at holds_until held starts_run broken flush late_tick flagged overflowed "
    "oldest booked queued last_taken uart_free"
)
# Bytes that enter the FIFO on consecutive clocks and leave on consecutive UART slots: a record or, where
# `record` is -1, the trailer of a packet.
_BURST = _integers(
    "written length first_fetched first_taken record time flagged overflowed status first_time count"
)


class _Ticks(NamedTuple):
    """The ticks of one run, which begins at the cycle `start` and the time `before`."""

    start: int
    before: int
    every_cycle: bool
    cycles: np.ndarray


class TransportModel:
    """The golden model of `packet_transport`. It starts from reset, and keeps its state between runs.

    Args:
        settings: The core's parameters.
    """

    def __init__(self, settings: TransportSettings) -> None:
        self._format = format = settings.format
        self._flush_clocks = settings.flush_clocks
        self._last_flush = -1
        self._constants = format.to_bytes()
        self._slot = BITS_PER_BYTE * settings.divider
        self._cycle = 0
        self._time = 0
        self._sequence = 0
        self._crc = 0
        state: Any = np.zeros(1, _STATE).view(np.recarray)[0]
        state.record_bytes = format.record_bytes
        state.trailer_bytes = COUNTERS.size + len(self._constants)
        state.crc_bytes = CRC_BYTES
        state.max_records = format.max_records
        state.timed = format.period > 1
        state.late_ticks = format.late_ticks
        state.limit = settings.fifo_limit
        state.slot = self._slot
        self._state = state
        state.held = -1
        state.late_tick = _NEVER
        self._bursts = np.zeros(0, _BURST)
        self._trailer = np.zeros(1, _BURST)
        self._status = 0
        self._waiting_record = bytes(format.record_bytes)
        self._unsent = SerialBytes(b"", np.zeros(0, np.int64))

    def run(
        self,
        cycles: int,
        record_cycles: npt.ArrayLike,
        records: bytes,
        *,
        tick_cycles: npt.ArrayLike | None = None,
        flagged_cycles: npt.ArrayLike = (),
        status_changes: tuple[npt.ArrayLike, npt.ArrayLike] = ((), ()),
    ) -> SerialBytes:
        """Run some clocks. Every clock number is counted from reset.

        Args:
            cycles: The number of clocks to run.
            record_cycles: The clock on which each record arrives.
            records: Those records, end to end.
            tick_cycles: The clocks on which `tick` is high; by default, all.
            flagged_cycles: The clocks on which `flagged` is high.
            status_changes: The clocks on which `status` changes, and its new values.

        Returns:
            The bytes whose start bits begin within these clocks.
        """
        state = self._state
        end = self._cycle + int(cycles)
        every = self._format.flush_ticks
        given = np.array(() if tick_cycles is None else tick_cycles, np.int64)
        ticks = _Ticks(self._cycle, self._time, tick_cycles is None, given)
        self._cycle = end
        self._time = _time(ticks, end)
        flush_ticks = range((ticks.before // every + 1) * every, self._time + 1, every)
        flush_cycles = self._with_timeouts([_cycle_of(ticks, tick) for tick in flush_ticks], end)
        kinds = [record_cycles, flagged_cycles, flush_cycles]
        events = [np.asarray(when, np.int64) * 4 + kind for kind, when in enumerate(kinds)]
        order = np.sort(np.concatenate([*events, [end * 4 + _END]]), kind="stable")
        status = np.column_stack([(-1, self._status), np.array(status_changes, np.int64)])
        self._status = status[1, -1]

        # Each event causes at most a record and a trailer. Record 0 is the one held from the last run.
        kept = len(self._bursts)
        bursts = np.zeros(kept + 2 * len(order) + 2, _BURST)
        bursts[:kept] = self._bursts
        state.oldest = 0
        state.booked = kept
        _schedule(state, self._trailer[0], bursts, order, ticks, status)
        rows = np.frombuffer(self._waiting_record + bytes(records), f"V{len(self._waiting_record)}")
        self._bursts = bursts[state.oldest : state.booked]
        self._waiting_record = rows[state.held].tobytes()
        state.held = min(state.held, 0)

        data, starts = self._send(bursts[kept : state.booked], rows)
        begun = int(np.searchsorted(starts, end))
        self._unsent = SerialBytes(data[begun:], starts[begun:])
        return SerialBytes(data[:begun], starts[:begun])

    def _with_timeouts(self, flush_cycles: list[int], end: int) -> list[int]:
        """The flushes that ticks cause, and between them one whenever `flush_clocks` pass with none."""
        limit = self._flush_clocks
        if limit is None:
            return flush_cycles
        cycles: list[int] = []
        for cycle in [*flush_cycles, end]:
            previous = cycles[-1] if cycles else self._last_flush
            cycles += [*range(previous + limit, cycle, limit), cycle]
        cycles.pop()
        self._last_flush = cycles[-1] if cycles else self._last_flush
        return cycles

    def _send(self, bursts: np.ndarray, rows: np.ndarray) -> SerialBytes:
        """What was still unsent, and then the bytes of `bursts`."""
        parts = [self._unsent.data]
        first = 0
        ends = bursts["record"] < 0
        for last in np.flatnonzero(ends).tolist():
            time, flagged, overflowed, status, first_time, count = bursts[last].item()[-6:]
            wrapped = time % 2**32, flagged % 2**16, overflowed % 2**16, status, first_time % 2**16
            rest = rows[bursts["record"][first:last]].tobytes()
            rest += COUNTERS.pack(*wrapped, count, self._sequence) + self._constants
            parts += [rest, zlib.crc32(rest, self._crc).to_bytes(CRC_BYTES, "little")]
            first = last + 1
            self._crc = 0
            self._sequence = (self._sequence + 1) % 2**16
        parts.append(rows[bursts["record"][first:]].tobytes())
        self._crc = zlib.crc32(parts[-1], self._crc)
        lengths = bursts["length"] + CRC_BYTES * ends
        origins = np.repeat(bursts["first_taken"] + 1 - (np.cumsum(lengths) - lengths) * self._slot, lengths)
        starts = origins + np.arange(len(origins)) * self._slot
        return SerialBytes(b"".join(parts), np.concatenate([self._unsent.cycle, starts]))


@njit(cache=True)
def _time(ticks: _Ticks, cycle: int) -> int:
    """The ticks before `cycle`."""
    since = cycle - ticks.start if ticks.every_cycle else np.searchsorted(ticks.cycles, cycle)
    return ticks.before + int(since)


@njit(cache=True)
def _cycle_of(ticks: _Ticks, tick: int) -> int:
    """The cycle of the tick that brings the time to `tick`."""
    offset = tick - ticks.before - 1
    return ticks.start + offset if ticks.every_cycle else ticks.cycles[offset]


@njit(cache=True, nogil=True)
def _schedule(
    state: Any, trailer: Any, bursts: np.ndarray, events: np.ndarray, ticks: _Ticks, status: np.ndarray
) -> None:
    """Book the bursts that `events` cause. Each event is four times its cycle, plus its kind."""
    record = 0
    for event in events:
        cycle, kind = divmod(event, 4)
        if state.late_tick <= _time(ticks, cycle):
            _decide_through(_cycle_of(ticks, state.late_tick), state, trailer, bursts, ticks, status)
            state.broken = True
            state.late_tick = _NEVER
        _decide_through(cycle - 1 if kind == _END else cycle, state, trailer, bursts, ticks, status)
        if kind == _FLUSH:
            state.flush = True
        elif kind == _FLAGGED:
            state.flagged = state.flagged + 1
            state.broken = True
        elif kind == _RECORD:
            record += 1
            if state.late_ticks:
                state.late_tick = _time(ticks, cycle + 1) + state.late_ticks
            if state.held < 0 and cycle >= state.holds_until and _has_room(cycle, state, bursts):
                state.held = record
                state.starts_run = state.broken
                state.broken = False
            else:
                state.overflowed = state.overflowed + 1
                state.broken = True


@njit(cache=True)
def _decide_through(
    last: int, state: Any, trailer: Any, bursts: np.ndarray, ticks: _Ticks, status: np.ndarray
) -> None:
    """Let the packer do all that it would up to cycle `last`, with nothing new happening."""
    while state.decides_at <= last:
        cycle = state.decides_at
        flush = state.flush
        state.flush = False
        run_ended = state.starts_run if state.held >= 0 else state.broken
        record = -1
        if not (trailer.count and (run_ended or flush or trailer.count == state.max_records)):
            if state.held < 0 and not (flush and _has_room(cycle, state, bursts)):
                state.decides_at = last + 1
                return
            record = state.held
            state.held = -1
            trailer.time = _time(ticks, cycle)
            trailer.flagged = state.flagged
            trailer.overflowed = state.overflowed
            trailer.status = status[1, np.searchsorted(status[0], cycle + 1) - 1]
            if not trailer.count and state.timed:
                trailer.first_time = trailer.time

        # The bytes go into the FIFO from the next clock on, and take the next free slots on the UART.
        bursts[state.booked] = trailer
        burst = bursts[state.booked]
        burst.record = record
        burst.length = state.trailer_bytes if record < 0 else state.record_bytes
        burst.written = cycle + 1
        burst.first_fetched = max(cycle + 2, state.last_taken)
        burst.first_taken = max(cycle + 3, state.uart_free)
        state.booked = state.booked + 1
        state.queued = state.queued + burst.length
        state.decides_at = burst.written + burst.length
        state.last_taken = burst.first_taken + (burst.length - 1) * state.slot
        state.uart_free = state.last_taken + state.slot
        if record < 0:
            trailer.count = 0
            state.uart_free = state.uart_free + state.crc_bytes * state.slot
        else:
            trailer.count = trailer.count + 1
            state.holds_until = state.decides_at


@njit(cache=True)
def _has_room(cycle: int, state: Any, bursts: np.ndarray) -> bool:
    """A byte is fetched from the FIFO as the UART takes the one before it."""
    while state.oldest < state.booked:
        burst = bursts[state.oldest]
        if burst.first_taken + (burst.length - 1) * state.slot >= cycle:
            break
        state.oldest = state.oldest + 1
        state.queued = state.queued - burst.length
    if state.queued < state.limit:
        return True
    level = 0
    for burst in bursts[state.oldest : state.booked]:
        written = min(max(cycle - burst.written, 0), burst.length)
        taken = max(-((burst.first_taken - cycle) // state.slot), 0)
        level += written - min((burst.first_fetched < cycle) + taken, burst.length)
    return level < state.limit


def uart_levels(sent: SerialBytes, divider: int, cycles: int) -> np.ndarray:
    """The pin that carries `sent`, for the first `cycles` clocks after reset."""
    pin = np.ones(cycles + BITS_PER_BYTE * divider, np.uint8)
    for start, byte in zip(sent.cycle, sent.data, strict=True):
        bits = [0, *((byte >> n) & 1 for n in range(8))]
        pin[start : start + 9 * divider] = np.repeat(bits, divider)
    return pin[:cycles]
