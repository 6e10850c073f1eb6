"""The `qrs` system's records: R and T events, which carry their own times and so need no signal."""

import collections
import statistics
from pathlib import Path
from typing import Any

import numpy as np

from ...model.detector.beat_combiner import DOUBTFUL, LONGEST
from ...model.detector.event_sender import Message
from ...model.detector.wavelet_bank import SAMPLE_RATE
from ...model.systems.qrs import Qrs
from ...model.transport.packet import StreamFormat
from .._timeline import LINK, Stamped
from ..files import Gap
from ._events import (
    COUNTS,
    MARGIN,
    SENSOR_RESTART,
    SENSOR_SILENT,
    WRAP,
    EventSink,
    blaming,
    gaps_of,
    read_rows,
)
from .sink import RECENT_S, Live, Window

#: A recording's time is the sensor's own if its first event comes this soon after the sensor's reset.
_FRESH = 60 * SAMPLE_RATE
#: A sensor is silent after this multiple of its longest recent wait between messages.
_OVERDUE = 1.25
#: Seconds without a message before which a sensor never counts as silent.
_SOONEST_S = 0.75
#: Seconds without a message after which a sensor always counts as silent.
_LATEST_S = 3.0
#: The most receiver time that can pass for a second of the sensor's, whose oscillator may be 20 % slow.
_SLOWEST_SENSOR = 1.3


class QrsSink(EventSink):
    """Until a later message's count says so, nothing tells a dead link from a still heart."""

    parameters = Qrs

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self._t_waves = 0
        # The last R, or where the recording began; the receiver's tick then; the messages since.
        self._last_r: int | None = None
        self._origin = 0
        self._r_arrival = 0.0
        self._lost_since_r = self._received_since_r = 0
        self._doubted_at = -WRAP
        self._waits_s: collections.deque[float] = collections.deque(maxlen=32)

    @property
    def duration_s(self) -> float:
        return (max(self._time + 1, 0) + self._quiet) / SAMPLE_RATE + self.clock.pause_s

    def live(self, signal: str | None) -> Live:
        lost_s = self._lost_s(min(self._origin if self._last_r is None else self._last_r, self._time))
        if self._silent or self.clock.pause_s:
            return Live(self.duration_s, lost_s, None, None, self._quiet / SAMPLE_RATE + self.clock.pause_s)
        doubted = self._time - self._doubted_at < RECENT_S * SAMPLE_RATE
        return Live(self.duration_s, lost_s, None, None if doubted else self._recent_bpm())

    def recent_gaps(self) -> list[Gap]:
        return [*super().recent_gaps(), *self._open_gaps()]

    def finish(self) -> dict[str, Any]:
        if self._lost_since_r and self._last_r is not None:
            self._count_lost(self._uncounted(self._time - self._last_r))
        return super().finish()

    @property
    def _silent(self) -> bool:
        usual_s = _OVERDUE * max(self._waits_s) if len(self._waits_s) >= 3 else _LATEST_S
        return self._quiet / SAMPLE_RATE > min(max(usual_s, _SOONEST_S), _LATEST_S)

    def _open_gaps(self) -> list[Gap]:
        """The gaps that no R has closed."""
        start = self._time + MARGIN if self._last else 0
        if self._lost_since_r:
            start = 0 if self._last_r is None else self._last_r + MARGIN
        if self.window:
            # A simulation leaves the line idle at its end only if the last messages were lost.
            lost = self._lost_since_r or (
                self._last and self.clock.now - self._arrival > self.format.flush_ticks
            )
            return (
                gaps_of(min(start, self.window.length - 1), self.window.length, [(1, LINK)]) if lost else []
            )
        end = max(self._time + 1, 0) + self._quiet
        gaps = gaps_of(end, end + round(self.clock.pause_s * SAMPLE_RATE), [(1, self.clock.pause_cause)])
        if self._silent or self._lost_since_r:
            causes = self.clock.causes(max(self._r_arrival, self.clock.began), self.clock.now)
            gaps += gaps_of(start, end, blaming(SENSOR_SILENT, causes) if self._silent else causes)
        return gaps

    def _take(self, message: Message, stamped: Stamped) -> None:
        if (last := self._last) is None:
            self._begin(message, stamped)
        elif self._clock_ran_on(message, last, stamped):
            step = _step(last.time, message.time)
            self._time += step
            lost = (message.number - last.number - 1) % COUNTS
            self._count_lost(lost)
            if not lost and step < _LATEST_S * SAMPLE_RATE:
                self._waits_s.append((stamped.last - self._arrival) / self.format.tick_hz)
        else:
            # The sensor's clock has begun again, so only the receiver's can tell how long that took.
            since = self._time
            self._time += max(self._ticks(stamped.last - self._arrival), 100)
            self.gaps += gaps_of(since + MARGIN, self._time - MARGIN, [(1, SENSOR_RESTART)])
            self._last_r = None
            self._origin = self._time
            self._lost_since_r = 0
        self._last = message
        self._arrival = stamped.last
        self._received += 1
        if self.window and self._time >= self.window.length:
            return
        if message.t_wave:
            self._t_waves = self._t_waves + 1
            self._received_since_r = self._received_since_r + 1
        else:
            self._take_r(message.interval)
        self._keep(self._time, "T" if message.t_wave else "R", message.interval)

    def _clock_ran_on(self, message: Message, last: Message, stamped: Stamped) -> bool:
        """Whether the sensor's clock covers the time since `last`: it was not reset, and did not lap."""
        step = _step(last.time, message.time)
        if step >= WRAP // 2 or _is_first(message, last):
            return False
        waited = self._ticks(stamped.last - self._arrival)
        return waited <= _SLOWEST_SENSOR * step + _LATEST_S * SAMPLE_RATE

    def _begin(self, message: Message, stamped: Stamped) -> None:
        """Keep the sensor's time if it started with the receiver. Otherwise time begins with the packets."""
        time = _step(0, message.time)
        heard = self._ticks(stamped.last - self.clock.began)
        self._r_arrival = self.clock.began
        if self.window or (self.clock.began == 0 and heard - SAMPLE_RATE < time < _FRESH):
            self._time = time
            self._origin = -2 * SAMPLE_RATE
            self._count_lost(message.number)
        else:
            self._time = max(heard, SAMPLE_RATE)
            self._origin = self._time - heard

    def _take_r(self, interval: int) -> None:
        """An R's interval tells when the one before it was, and so whether that one was lost."""
        time = self._time
        last_r = self._last_r
        causes = self.clock.causes(self._r_arrival, self._arrival)
        if interval:
            self._intervals.append((time, interval))
        elif last_r is not None and time - last_r < LONGEST:
            self._doubted_at = time
        start = max(self._origin, 0) if last_r is None else last_r + MARGIN
        if not interval:
            lost = self._lost_since_r > 0
        elif last_r is None:
            lost = time - interval > self._origin + SAMPLE_RATE // 2
        else:
            lost = time - interval != last_r
        if lost:
            self._count_lost(self._uncounted(time - start))
            self.gaps += gaps_of(start, max(time - MARGIN, start + 1), causes)
        elif self._lost_since_r:
            self.gaps += gaps_of(start, time - MARGIN, [(1, f"{causes[-1][1]}: T")])
        elif last_r is None and 0 <= self._origin < time - _LATEST_S * SAMPLE_RATE:
            self.gaps += gaps_of(start, time - MARGIN, blaming(SENSOR_SILENT, causes))
        self._last_r = time
        self._r_arrival = self._arrival
        self._lost_since_r = self._received_since_r = 0

    def _uncounted(self, length: int) -> int:
        """The messages that the count missed in a gap of `length` with a lost R, by the recent heart rate."""
        if not self._intervals:
            return 0
        beats = self._received - self._t_waves
        per_beat = 2 if beats < 4 else 1 + self._t_waves / (beats - 1)
        usual = statistics.median(interval for _, interval in self._intervals)
        missed = length / usual * per_beat - 1 - self._received_since_r - self._lost_since_r
        if self._last_r is None and self._origin >= 0:
            return max(round(missed), 1)  # a reader that has just joined has no count to go by
        return COUNTS * max(round(missed / COUNTS), 0 if self._lost_since_r else 1)

    def _count_lost(self, count: int) -> None:
        self._lost = self._lost + count
        self._lost_since_r = self._lost_since_r + count


def _step(start: int, time: int) -> int:
    """From one wrapping time to another. An R can lie a little before the T sent ahead of it, or before 0."""
    return (time - start + SAMPLE_RATE) % WRAP - SAMPLE_RATE


def _is_first(message: Message, last: Message) -> bool:
    """Whether this is the first message after a reset of the sensor."""
    # An R may lie before the T that was sent ahead of it.
    earliest = last.time - SAMPLE_RATE if last.t_wave else last.time
    return message.number == 0 and message.interval == 0 and message.time < earliest


def read_events(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """The times in seconds, and the labels, of the events that the sink wrote. An R may be `DOUBTFUL`."""
    time_s, label, has_interval = read_rows(folder)
    return time_s, with_doubts(time_s, label, has_interval)


def with_doubts(time_s: np.ndarray, label: np.ndarray, has_interval: np.ndarray) -> np.ndarray:
    """The labels, with `DOUBTFUL` for each R that has no interval though the last R was near enough."""
    follows = np.zeros(len(label), bool)
    follows[label == "R"] = np.diff(time_s[label == "R"], prepend=-np.inf) < (LONGEST - 0.5) / SAMPLE_RATE
    return np.where(follows & ~has_interval, DOUBTFUL, label)
