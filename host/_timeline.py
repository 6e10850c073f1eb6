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
#: A record that is this many periods after the last, or more, has a gap before it.
_LATE = 1.5
#: After a long gap, fewer than `_FEWEST_TRUSTED` records are kept only if they fall this near to their
#: places, in periods.
_ON_TIME = 0.25
#: The records that must have been placed before the clock's error is given.
_FEWEST_FOR_ERROR = 16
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


class _Anchor(NamedTuple):
    """A record whose place is known: its index, and the tick at which it came."""

    record: int
    tick: float


class _Waiting(NamedTuple):
    """A packet that came after a gap which has not yet been counted."""

    #: The distance in records from the first record after the gap to this packet's first.
    offset: int
    stamped: Stamped

    @property
    def stop(self) -> int:
        """The records from the first after the gap to the end of this packet."""
        return self.offset + self.stamped.packet.count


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
        # The last record of each recent packet. The period is measured from the oldest to the newest.
        self._anchors: collections.deque[_Anchor] = collections.deque(maxlen=_BASELINE)
        self._waiting: list[_Waiting] = []

    @property
    def clock_error(self) -> float | None:
        """How fast the sensor's clock runs against the receiver's: 0.02 is 2 % fast."""
        if self._nominal <= 1 or self._index <= _FEWEST_FOR_ERROR:
            return None
        return self._nominal / self._period - 1

    @property
    def resumed(self) -> bool:
        """Whether records have come after a gap, and are waiting for it to be counted."""
        return bool(self._waiting) and self._waiting[-1].stop >= _FEWEST_TRUSTED

    def silence(self) -> tuple[int, Causes]:
        """The records that the packets show to be missing since the last one placed, and why."""
        start = self._clock.began if self._time is None else self._time
        stop = self._waiting[0].stamped.first if self.resumed else self._clock.now
        if stop - start <= self._clock.grace:
            return 0, ()
        return round((stop - start) / self._period), self._clock.causes(start, stop)

    def add(self, packets: Iterable[Stamped]) -> Iterator[Run]:
        """The runs that these packets complete. Packets after a long gap are held until it can be counted."""
        packets = iter(packets)
        for stamped in packets:
            if self._nominal == 1:  # the ticks count records, so there is no period to measure
                step = 1 if self._time is None else max(round(stamped.first - self._time), 1)
                yield self._place(stamped, step)
                continue
            if self._anchors and not self._waiting:
                run, after_break = self._follow(itertools.chain([stamped], packets))
                if run.payload:
                    yield run
                if after_break is None:
                    return
                stamped = after_break
            yield from self._after_a_break(stamped)
        if self._waiting:
            quiet_ticks = self._clock.now - self._waiting[-1].stamped.last
            if quiet_ticks > _SHORT_GAP * self._period:
                yield from self.flush()

    def _follow(self, packets: Iterator[Stamped]) -> tuple[Run, Stamped | None]:
        """Join the packets that follow with nothing missing; also gives the first that does not."""
        index, time = self._anchors[-1]
        late = _LATE * self._period
        phase = self._phase
        start = index + 1
        payloads = []
        after_break = None
        for stamped in packets:
            first, last, packet, cause = stamped
            # A record of the same phase as the last one cannot be the next.
            if first - time >= late or cause != LINK or (phase and phase(packet.payload) == index % 2):
                after_break = stamped
                break
            payloads.append(packet.payload)
            index += packet.count
            time = last
            self._anchors.append(_Anchor(index, time))
        self._index = index
        self._time = time
        self._measure(*self._baseline())
        return Run(start, b"".join(payloads)), after_break

    def _after_a_break(self, stamped: Stamped) -> Iterator[Run]:
        """Place a packet at once if the gap before it is short, and otherwise make it wait."""
        count = stamped.packet.count
        if self._waiting:
            previous = self._waiting[-1]
            last_offset = previous.stop - 1
            step = self._short_step(previous.stamped.last, stamped)
            if step and last_offset < _LOOK_AHEAD:
                waiting = _Waiting(last_offset + step, stamped)
                self._waiting.append(waiting)
                self._measure(stamped.last - self._waiting[0].stamped.first, waiting.stop - 1)
                return
            yield from self.flush()
        step = 0
        if self._anchors and self._time is not None:
            step = self._short_step(self._time, stamped)
        if step:
            yield self._place(stamped, self._in_phase(stamped, step, sure=count >= _FEWEST_TRUSTED))
        else:
            self._waiting.append(_Waiting(0, stamped))
            self._measure(stamped.last - stamped.first, count - 1)

    def flush(self) -> Iterator[Run]:
        """Count the long gap that packets are waiting behind, and release them."""
        if not self._waiting:
            return
        waiting = self._waiting
        self._waiting = []
        head = waiting[0].stamped
        tail = waiting[-1]
        trusted = tail.stop >= _FEWEST_TRUSTED

        # Measure the period over the records on both sides of the gap.
        ticks = tail.stamped.last - head.first
        periods = tail.stop - 1
        if self._anchors and head.cause != RESTART:
            ticks_before, periods_before = self._baseline()
            ticks += ticks_before
            periods += periods_before
        self._measure(ticks, periods)

        if self._time is None and head.first - self._clock.began > self._clock.grace:
            self._time = self._clock.began
        exact = 1.0 if self._time is None else (head.first - self._time) / self._period
        step = self._in_phase(head, exact, sure=True)
        if trusted:
            # The baseline starts afresh, in case the sensor has been reset or changed.
            self._anchors.clear()
            self._anchors.append(_Anchor(self._index + step, head.first))
        elif abs(exact - step) > _ON_TIME or not self._anchors:
            return
        yield self._place(head, step)
        for previous, (offset, stamped) in itertools.pairwise(waiting):
            sure = stamped.packet.count >= _FEWEST_TRUSTED
            step = self._in_phase(stamped, offset - previous.stop + 1, sure=sure)
            yield self._place(stamped, step)

    def _short_step(self, time: float, stamped: Stamped) -> int:
        """Records from the one at `time` to the packet's first; 0 if too many to count at once."""
        exact = (stamped.first - time) / self._period
        if exact > _SHORT_GAP or not self._measured or stamped.cause == RESTART:
            return 0
        return round(exact) or 1

    def _in_phase(self, stamped: Stamped, exact: float, *, sure: bool) -> int:
        """The step nearest to `exact` that puts the packet's records on their own channels.

        The records' phase is heeded only if `sure`, which says that they are not noise.
        """
        phase = self._phase(stamped.packet.payload) if self._phase and sure else None
        if phase is None:
            return max(round(exact), 1)
        least = 1 + (phase - self._index - 1) % 2
        return least + 2 * max(round((exact - least) / 2), 0)

    def _baseline(self) -> tuple[float, int]:
        """The ticks and the periods from the oldest anchor to the newest."""
        oldest = self._anchors[0]
        newest = self._anchors[-1]
        return newest.tick - oldest.tick, newest.record - oldest.record

    def _measure(self, ticks: float, periods: int) -> None:
        """Take the period from a stretch, unless it is too short to improve on what is known."""
        fewest = _FEWEST_TRUSTED if self._measured else 1
        if periods >= fewest and ticks > 0:
            self._period = ticks / periods
            self._measured = True

    def _place(self, stamped: Stamped, step: int) -> Run:
        """Put a packet's first record `step` places after the last record placed."""
        causes = self._clock.causes(self._time or 0, stamped.first) if step > 1 else ()
        run = Run(self._index + step, stamped.packet.payload, causes, stamped.packet)
        self._index = run.start + stamped.packet.count - 1
        self._time = stamped.last
        if self._nominal > 1:
            self._anchors.append(_Anchor(self._index, stamped.last))
            self._measure(*self._baseline())
        return run


def parts_of(start: int, stop: int, causes: Causes) -> Iterator[tuple[int, int, str]]:
    """A gap from `start` to `stop`, cut by its causes."""
    reached = start
    for share, cause in causes:
        end = start + round(share * (stop - start))
        if end > reached:
            yield reached, end, cause
            reached = end
