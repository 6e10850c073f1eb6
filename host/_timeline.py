"""Giving every record its place in time, from the packets' time stamps alone.

Words carry no sequence number, so the length of a gap is its duration over the word period. The
sensor's clock may be 20 % off, and a gap may hold tens of thousands of words, so the period is
measured across the unbroken stretches on both sides of a gap before the gap is counted.
"""

import collections
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.transport.packet import StreamFormat
from .packets import Packet

LINK = "link"
OVERFLOW = "overflow"
SERIAL = "serial"
RESTART = "receiver restart"
RECEIVER_SILENT = "receiver silent"
ANOTHER_DESIGN = "another design"
#: A gap of up to this many periods can be counted with the period that a single packet gives.
_SHORT_GAP = 8
#: Records to gather after a longer gap before counting it.
_LOOK_AHEAD = 2048
#: Packets over which the period is measured.
_BASELINE = 256
#: Fewer records than this, with long gaps on both sides, may be noise that looked like words.
_FEWEST_TRUSTED = 3
#: A link may be quiet for this many periods, beside an outage or at either end, and not be blamed for it.
_GRACE = 32

#: The parts of a gap in order: the share of the gap at which each ends, and its cause.
Causes = Sequence[tuple[float, str]]


class Run(NamedTuple):
    """Records with none missing between them. `causes` tell why those just before are missing."""

    start: int
    payload: bytes
    causes: Causes = ()
    #: The packet that held them, unless they came in several.
    packet: Packet | None = None


@dataclass
class Losses:
    """What the receiver counted, and what never reached the computer."""

    packets: int = 0
    packets_lost: int = 0
    words_flagged: int = 0
    words_overflowed: int = 0
    receiver_restarts: int = 0


class Stamped(NamedTuple):
    """A packet with records, and its first and last record's ticks on a clock that never wraps."""

    first: float
    last: float
    packet: Packet
    cause: str


class ReceiverClock:
    """Unwraps time stamps and counters across lost packets and receiver resets."""

    def __init__(self, format: StreamFormat) -> None:
        self._format = format
        self._flush_ticks = format.flush_ticks
        self._previous: Packet | None = None
        self._cause = LINK
        # The ticks between which records may have reached the receiver but not the computer, and why.
        self._outages: collections.deque[tuple[float, float, str]] = collections.deque()
        #: The ticks that the packets cover, empty ones included. `began` is 0 if they start at the reset.
        self.began = 0.0
        self.now = 0.0
        #: The seconds that the computer has waited since the last packet.
        self.pause_s = 0.0
        #: The cause of that pause, as gaps.csv gives it.
        self.pause_cause = RECEIVER_SILENT
        # The seconds of earlier pauses that no packet has covered yet. When a computer wakes, it first
        # hands over the packets from just before its sleep, and only then those from after it.
        self._uncovered_s = 0.0
        #: Ticks of quiet that are too few to blame on the link.
        self.grace = _GRACE * format.period or format.tick_hz
        self.losses = Losses()

    def pause(self, seconds: float) -> None:
        """Note that the computer's own clock saw `seconds` pass since the last packet."""
        self.pause_s += seconds

    def stamp(self, packets: Iterable[Packet]) -> Iterator[Stamped]:
        """Give each packet that holds records its ticks, and count the losses that all of them report."""
        timed = self._format.period > 1
        losses = self.losses
        for packet in packets:
            waited_s = self._uncovered_s + self.pause_s
            span = (packet.time - packet.first_time) & 0xFFFF if timed else packet.count - 1
            span = span if packet.count else 0
            before = self.now
            cause = LINK
            if (previous := self._previous) is None:
                from_reset = packet.sequence == 0 and packet.time < 2 * self._flush_ticks
                self.now = packet.time
                self.began = 0 if from_reset else packet.time - span
                # Counts from before a reader joined are not its losses.
                previous = packet._replace(flagged=0, overflowed=0) if from_reset else packet
            elif packet == previous:
                continue
            else:
                steps = (packet.sequence - previous.sequence) & 0xFFFF
                ticks = (packet.time - previous.time) & 0xFFFFFFFF
                if steps == 1 and not self.pause_s and ticks <= 4 * self._flush_ticks:
                    self.now += ticks
                elif self._restarted(packet, previous, steps, ticks, waited_s):
                    self.now += span + self._downtime(packet, span, waited_s)
                    cause = RESTART
                    previous = packet._replace(flagged=0, overflowed=0)
                    losses.receiver_restarts += 1
                else:
                    self.now += ticks
                    losses.packets_lost += steps - 1
                    cause = SERIAL if steps > 1 else LINK
            self._previous = packet
            losses.packets += 1
            losses.words_flagged += (packet.flagged - previous.flagged) & 0xFFFF
            if overflowed := (packet.overflowed - previous.overflowed) & 0xFFFF:
                losses.words_overflowed += overflowed
                cause = OVERFLOW if cause == LINK else cause
            if cause != LINK:
                listed_cause = ANOTHER_DESIGN if self.pause_cause == ANOTHER_DESIGN else cause
                self._outages.append((before, self.now - span, listed_cause))
                self._cause = RESTART if self._cause == RESTART else cause
            if waited_s:
                self._uncovered_s = max(waited_s - (self.now - before) / self._format.tick_hz, 0)
            self.pause_s = 0.0
            self.pause_cause = RECEIVER_SILENT
            if packet.count:
                yield Stamped(self.now - span, self.now, packet, self._cause)
                self._cause = LINK

    def causes(self, start: float, stop: float) -> Causes:
        """Why no record came between two ticks. `start` may not go back from one call to the next."""
        while self._outages and self._outages[0][1] <= start:
            self._outages.popleft()
        parts = []
        reached = start
        for first, last, cause in self._outages:
            if first >= stop:
                break
            if first - reached > self.grace:
                parts.append((first, LINK))
            parts.append((last, cause))
            reached = last
        if not parts or stop - reached > self.grace:
            parts.append((stop, LINK))
        *earlier, (_, last_cause) = parts
        shares = [((tick - start) / (stop - start), cause) for tick, cause in earlier]
        return [*shares, (1, last_cause)]

    def _restarted(self, packet: Packet, previous: Packet, steps: int, ticks: int, waited_s: float) -> bool:
        if steps == 0 or ticks >= 2**31:
            return True
        # The operating system buffers some seconds of a stalled port, so only a shortfall counts.
        if steps > 1 and ticks / self._format.tick_hz < 0.8 * waited_s - 1:
            return True
        both_fell = packet.sequence < previous.sequence and packet.time < previous.time
        # A slow UART holds back empty packets, so time may run well ahead of the sequence.
        return (both_fell and steps > 256) or ticks > 64 * steps * self._flush_ticks

    def _downtime(self, packet: Packet, span: int, waited_s: float) -> float:
        """Ticks across a reset: by the computer's clock if known, else the least that is possible."""
        since_reset = packet.time if packet.sequence < 2**12 else 0
        ticks = max(since_reset, waited_s * self._format.tick_hz) - span
        return max(ticks, 3 * max(self._format.period, 1))  # so that a gap is always listed


class Timeline:
    """Turns stamped packets into runs of records at their true indices.

    `phase(payload)` gives what the first record's index must be modulo 2, or None if the records do
    not say. With `from_reset`, index 0 is the first record due after the receiver's reset; without, it
    is the first record due once the packets begin, or the one before that if `phase` demands.
    """

    def __init__(
        self,
        format: StreamFormat,
        clock: ReceiverClock,
        *,
        phase: Callable[[bytes], int | None] | None,
        from_reset: bool,
    ) -> None:
        self._nominal = format.period
        self._clock = clock
        self._phase = phase
        self._period = float(format.period)
        self._measured = False
        # The index and the tick of the last record placed.
        self._index = -1
        self._time = 0.0 if from_reset else None
        # The index and the tick of each recent packet's last record, over which the period is measured.
        self._anchors: collections.deque[tuple[int, float]] = collections.deque(maxlen=_BASELINE)
        # Packets after a long gap, each with its distance in records from the first of them.
        self._waiting: list[tuple[int, Stamped]] = []

    @property
    def clock_error(self) -> float | None:
        """How fast the sensor's clock runs against the receiver's: 0.02 is 2 % fast."""
        return self._nominal / self._period - 1 if self._nominal > 1 and self._index > 16 else None

    @property
    def resumed(self) -> bool:
        """Whether records have come after a gap, and are waiting for it to be counted."""
        return (
            bool(self._waiting)
            and self._waiting[-1][0] + self._waiting[-1][1].packet.count >= _FEWEST_TRUSTED
        )

    def silence(self) -> tuple[int, Causes]:
        """The records that the packets show to be missing since the last one placed, and why."""
        start = self._clock.began if self._time is None else self._time
        stop = self._waiting[0][1].first if self.resumed else self._clock.now
        if stop - start <= self._clock.grace:
            return 0, ()
        return round((stop - start) / self._period), self._clock.causes(start, stop)

    def add(self, packets: Iterable[Stamped]) -> Iterator[Run]:
        packets = iter(packets)
        for stamped in packets:
            if self._nominal == 1:
                yield self._place(
                    stamped, 1 if self._time is None else max(round(stamped.first - self._time), 1)
                )
                continue
            if self._anchors and not self._waiting:
                run, rest = self._follow(itertools.chain([stamped], packets))
                if run.payload:
                    yield run
                if rest is None:
                    return
                stamped = rest
            yield from self._after_a_break(stamped)
        if self._waiting and self._clock.now - self._waiting[-1][1].last > _SHORT_GAP * self._period:
            yield from self.flush()

    def _follow(self, packets: Iterator[Stamped]) -> tuple[Run, Stamped | None]:
        """Join the packets that follow with nothing missing; also gives the first that does not."""
        (index, time) = self._anchors[-1]
        late = 1.5 * self._period
        phase = self._phase
        start = index + 1
        payloads = []
        rest = None
        for stamped in packets:
            first, last, packet, cause = stamped
            if first - time >= late or cause != LINK or (phase and phase(packet.payload) == index & 1):
                rest = stamped
                break
            payloads.append(packet.payload)
            index = index + packet.count
            time = last
            self._anchors.append((index, time))
        self._index = index
        self._time = time
        self._measure(self._anchors[0][1], time, index - self._anchors[0][0])
        return Run(start, b"".join(payloads)), rest

    def _after_a_break(self, stamped: Stamped) -> Iterator[Run]:
        count = stamped.packet.count
        if self._waiting:
            offset, last = self._waiting[-1]
            offset += last.packet.count - 1
            if offset < _LOOK_AHEAD and (step := self._short_step(last.last, stamped)):
                self._waiting.append((offset + step, stamped))
                self._measure(self._waiting[0][1].first, stamped.last, offset + step + count - 1)
                return
            yield from self.flush()
        if self._anchors and self._time is not None and (step := self._short_step(self._time, stamped)):
            yield self._place(stamped, self._in_phase(stamped, step, sure=count >= _FEWEST_TRUSTED))
        else:
            self._waiting.append((0, stamped))
            self._measure(stamped.first, stamped.last, count - 1)

    def flush(self) -> Iterator[Run]:
        """Count the long gap that packets are waiting behind, and release them."""
        if not self._waiting:
            return
        waiting = self._waiting
        self._waiting = []
        head = waiting[0][1]
        (offset, tail) = waiting[-1]
        ticks = tail.last - head.first
        records = offset + tail.packet.count - 1
        if self._anchors and head.cause != RESTART:
            oldest_index, oldest_tick = self._anchors[0]
            newest_index, newest_tick = self._anchors[-1]
            ticks += newest_tick - oldest_tick
            records += newest_index - oldest_index
        self._measure(0, ticks, records)
        if self._time is None and head.first - self._clock.began > self._clock.grace:
            self._time = self._clock.began
        exact = 1.0 if self._time is None else (head.first - self._time) / self._period
        step = self._in_phase(head, exact, sure=True)
        if offset + tail.packet.count < _FEWEST_TRUSTED and (abs(exact - step) > 0.25 or not self._anchors):
            return
        # The baseline starts afresh, in case the sensor has been reset or changed.
        if offset + tail.packet.count >= _FEWEST_TRUSTED:
            self._anchors.clear()
            self._anchors.append((self._index + step, head.first))
        yield self._place(head, step)
        for (earlier, previous), (later, stamped) in itertools.pairwise(waiting):
            step = later - earlier - previous.packet.count + 1
            yield self._place(
                stamped, self._in_phase(stamped, step, sure=stamped.packet.count >= _FEWEST_TRUSTED)
            )

    def _short_step(self, time: float, stamped: Stamped) -> int:
        """Records from the one at `time` to the packet's first; 0 if too many to count at once."""
        exact = (stamped.first - time) / self._period
        if exact > _SHORT_GAP or not self._measured or stamped.cause == RESTART:
            return 0
        return round(exact) or 1

    def _in_phase(self, stamped: Stamped, exact: float, *, sure: bool) -> int:
        """The nearest step that puts the packet's records on their own channels."""
        phase = self._phase(stamped.packet.payload) if self._phase and sure else None
        if phase is None:
            return max(round(exact), 1)
        least = 1 + (phase - self._index - 1) % 2
        return least + 2 * max(round((exact - least) / 2), 0)

    def _measure(self, first: float, last: float, records: int) -> None:
        if records >= (_FEWEST_TRUSTED if self._measured else 1) and last > first:
            self._period = (last - first) / records
            self._measured = True

    def _place(self, stamped: Stamped, step: int) -> Run:
        causes = self._clock.causes(self._time or 0, stamped.first) if step > 1 else ()
        run = Run(self._index + step, stamped.packet.payload, causes, stamped.packet)
        self._index = run.start + stamped.packet.count - 1
        self._time = stamped.last
        if self._nominal > 1:
            self._anchors.append((self._index, stamped.last))
            self._measure(self._anchors[0][1], stamped.last, self._index - self._anchors[0][0])
        return run


def parts_of(start: int, stop: int, causes: Causes) -> Iterator[tuple[int, int, str]]:
    """A gap from `start` to `stop`, cut by its causes."""
    reached = start
    for share, cause in causes:
        if (end := start + round(share * (stop - start))) > reached:
            yield reached, end, cause
            reached = end
