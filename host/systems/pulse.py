"""The `pulse` system's records: S1 and S2 events, and a sign of life whenever 0.6 s pass with neither."""

from pathlib import Path
from typing import Any

from ...model.detector import beat_tracker
from ...model.detector.beat_tracker import HEARING, NO_HEART, TICK_HZ
from ...model.detector.event_sender import Message
from ...model.systems.pulse import Pulse
from ...model.transport.packet import StreamFormat
from .._timeline import Causes, Stamped
from ..files import Gap
from ._events import COUNTS, MARGIN, SENSOR_RESTART, SENSOR_SILENT, WRAP, EventSink, blaming, gaps_of
from .sink import Live, Window

#: A message usually comes this many ticks after the time that it gives. A held sound comes later.
_LATENCY = 425
#: A sensor is silent once this many ticks pass with no message. Its first one may take `_LATENCY` longer.
_OVERDUE = 425
#: Between two messages, the sensor's time and the receiver's differ by at most this, and a thousandth.
_SLACK = beat_tracker.HOLD + 250
_NO_HEART = (
    "The sensor is working, but hears no heartbeat: hold the chest microphone still, firmly on bare skin."
)


class PulseSink(EventSink):
    """The recording's time is the sensor's if both ends started together, and otherwise the receiver's."""

    parameters = Pulse

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        # In the recording's time: the last message's own time, and the last S1.
        self._stamp = 0
        self._last_s1 = -WRAP
        # Every sound before this time has been received, or lies in a gap.
        self._complete_until = 0
        self._signs_of_life = 0
        self._hearing = False
        #: The mean ticks between messages lately, from which a long loss is counted.
        self._wait = float(_OVERDUE)

    @property
    def duration_s(self) -> float:
        return max(self._time + 1, self._end) / TICK_HZ + self.clock.pause_s

    def live(self, signal: str | None) -> Live:
        duration_s = self.duration_s
        lost_s = self._lost_s(self._complete_until)
        if self._silent or self.clock.pause_s:
            return Live(duration_s, lost_s, None, None, self._quiet / TICK_HZ + self.clock.pause_s)
        return Live(duration_s, lost_s, None, self._recent_bpm())

    def notices(self) -> list[str]:
        # It takes the sensor a few seconds to be sure of a heart.
        deaf = self._received > 4 and not (self._hearing or self._silent or self.clock.pause_s)
        return [_NO_HEART] if deaf else []

    def finish(self) -> dict[str, Any]:
        return super().finish() | {"signs_of_life": self._signs_of_life}

    @property
    def _end(self) -> int:
        """The time that the receiver's packets cover."""
        return self._ticks(self.clock.now - self.clock.began)

    @property
    def _silent(self) -> bool:
        return self._quiet > (_OVERDUE if self._last else _OVERDUE + _LATENCY)

    def _open_gaps(self) -> list[Gap]:
        end = self._end
        gaps = gaps_of(end, end + round(self.clock.pause_s * TICK_HZ), [(1, self.clock.pause_cause)])
        if self._silent:
            causes = self.clock.causes(max(self._arrival, self.clock.began), self.clock.now)
            gaps += self._gaps_until(end, blaming(SENSOR_SILENT, causes))
        return gaps

    def _gaps_until(self, stop: int, causes: Causes) -> list[Gap]:
        """The gaps from the earliest time that a lost sound can have, to `stop`."""
        start = self._complete_until
        stop = max(stop, start + 1)
        return gaps_of(start, min(stop, self.window.length) if self.window else stop, causes)

    def _list_loss(self, stop: int, causes: Causes) -> None:
        self.gaps += self._gaps_until(stop, causes)
        self._complete_until = max(self._complete_until, stop)

    def _take(self, message: Message, stamped: Stamped) -> None:
        since = max(self._arrival, self.clock.began)
        waited = self._ticks(stamped.last - since)
        causes = self.clock.causes(since, stamped.last)
        last = self._last
        due = self._ticks(stamped.last - self.clock.began) - _LATENCY
        step = (message.time - (last.time if last else 0) + WRAP // 2) % WRAP - WRAP // 2
        # The sensor's clock is trusted where it agrees with the receiver's.
        start_slack = _SLACK if message.number else 100
        if last and abs(step - waited) <= _SLACK + waited // 1000:
            self._stamp += step
            lost = self._count_lost(message.number - last.number - 1, waited)
        elif not last and self.clock.began == 0 and abs(step - due) <= start_slack:
            self._stamp = step
            lost = self._count_lost(message.number, waited - _LATENCY)
        else:
            # The sensor's clock began at a moment that only the receiver's can place.
            self._stamp = due
            lost = 0
            # A running sensor is overdue sooner than one that has only just started.
            just_started = message.number == 0 and message.time <= _OVERDUE
            if last or waited > (_OVERDUE + _LATENCY if just_started else _OVERDUE + MARGIN):
                cause = SENSOR_RESTART if last else SENSOR_SILENT
                self._list_loss(due - MARGIN, blaming(cause, causes))

        time = self._stamp
        is_s1 = not message.t_wave
        if lost:
            if is_s1 and time - message.interval == self._last_s1:
                causes = [(1, f"{causes[-1][1]}: S2")]
            self._list_loss(time - MARGIN, causes)
        self._last = message
        self._arrival = stamped.last
        self._time = max(self._time, time)
        self._received += 1
        self._note(message, time)

    def _count_lost(self, skipped: int, waited: int) -> int:
        """The count wraps, so the time that has passed says how often."""
        lost = skipped % COUNTS
        if waited > _OVERDUE * (lost + 1) or waited > (lost + COUNTS) * self._wait:
            lost += COUNTS * max(round((waited / self._wait - 1 - lost) / COUNTS), 1)
        elif not lost:
            self._wait += (max(waited, 2 * MARGIN) - self._wait) / 4
        self._lost += lost
        return lost

    def _note(self, message: Message, time: int) -> None:
        sign_of_life = message.t_wave and message.interval in (NO_HEART, HEARING)
        self._hearing = not sign_of_life or message.interval == HEARING
        if not self._hearing:
            self._intervals.clear()
        if sign_of_life:
            self._signs_of_life += 1
            # The sensor may still be holding back earlier sounds, until it is sure of a heart.
            self._complete_until = max(self._complete_until, time - beat_tracker.HOLD)
            return
        self._complete_until = max(self._complete_until, time + MARGIN)
        if not message.t_wave:
            self._last_s1 = time
            if message.interval:
                self._intervals.append((time, message.interval))
        self._keep(time, "S2" if message.t_wave else "S1", message.interval)
