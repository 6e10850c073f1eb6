"""What the sinks of beats-only sensors share. Their events carry their own times, in ticks of 2 ms."""

import collections
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ...model.detector.beat_combiner import TIME_BITS
from ...model.detector.event_sender import COUNT_BITS, Message, read_message
from ...model.detector.wavelet_bank import SAMPLE_RATE as TICK_HZ
from ...model.transport.packet import StreamFormat
from .._timeline import LINK, Causes, Stamped, parts_of
from ..files import Gap
from ._gap_list import GapList
from .sink import RECENT_S, Block, Sink, Window

EVENTS = "events.csv"
EVENTS_HEADING = "time_s,label,interval_ms"
SENSOR_RESTART = "sensor restart"
SENSOR_SILENT = "sensor silent"
#: The ticks after which the sensor's time wraps.
WRAP = 2**TIME_BITS
#: The messages after which the sensor's count of them wraps.
COUNTS = 2**COUNT_BITS
#: A gap stops this many ticks short of the events at its ends.
MARGIN = 25


class EventSink(Sink):
    """Writes events.csv and gaps.csv. A subclass gives `_take`, `_open_gaps`, `duration_s` and `live`."""

    has_radio = True

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self._file = (folder / EVENTS).open("w", encoding="utf-8", newline="") if folder else None
        self._write(EVENTS_HEADING)
        # The last message, the receiver's tick when it came, and the recording's time that it has reached.
        self._last: Message | None = None
        self._arrival = 0.0
        self._time = 0
        self._received = 0
        self._lost = 0
        self._refused = 0
        #: The time and the length of each recent interval between beats.
        self._intervals: collections.deque[tuple[int, int]] = collections.deque(maxlen=64)
        # The gaps as `live` adds them up, and how many of them it has been given.
        self._gap_list = GapList()
        self._listed = 0

    def add(self, packets: Iterable[Stamped]) -> None:
        for stamped in packets:
            if message := read_message(stamped.packet.payload):
                self._take(message, stamped)
            else:
                self._refused += 1

    def finish(self) -> dict[str, Any]:
        assert self.folder and self._file
        self._file.close()
        self.gaps += self._open_gaps()
        self._write_gaps()
        return {
            "duration_s": self.window.length / TICK_HZ if self.window else round(self.duration_s, 6),
            "events_received": self._received,
            "events_lost": self._lost,
            "events_failing_check": self._refused,
        }

    def _take(self, message: Message, stamped: Stamped) -> None:
        raise NotImplementedError

    def _open_gaps(self) -> list[Gap]:
        """The gaps that no message has closed yet."""
        raise NotImplementedError

    @property
    def _quiet(self) -> int:
        """How long the receiver has run since the last message."""
        return self._ticks(self.clock.now - max(self._arrival, self.clock.began))

    def _lost_s(self, settled: int) -> float:
        """The time in gaps so far. No later gap may begin before `settled`."""
        for gap in self.gaps[self._listed :]:
            self._gap_list.add(*_span(gap))
        self._listed = len(self.gaps)
        return self._gap_list.lost(settled, map(_span, self._open_gaps())) / TICK_HZ

    def _recent_bpm(self) -> float | None:
        from ..analysis import strays  # slow to import, and not every command needs it

        recent = [length for time, length in self._intervals if time > self._time - RECENT_S * TICK_HZ]
        if len(recent) < 3:
            return None
        length = np.array(recent, float)
        return float(60 * TICK_HZ / length[~strays(length)].mean())

    def _ticks(self, receiver_ticks: float) -> int:
        return round(receiver_ticks / self.format.tick_hz * TICK_HZ)

    def _keep(self, time: int, label: str, interval: int) -> None:
        """Write an event down, unless it lies outside the recording."""
        if time >= 0 and not (self.window and time >= self.window.length):
            self._write(f"{time / TICK_HZ:.3f},{label},{1000 * interval // TICK_HZ or ''}")
            if self.on_block:
                self.on_block(Block(time / TICK_HZ, TICK_HZ, (), np.zeros((0, 0)), label))

    def _write(self, line: str) -> None:
        if self._file:
            self._file.write(line + "\n")


def gaps_of(start: int, stop: int, causes: Causes) -> list[Gap]:
    parts = parts_of(max(start, 0), stop, causes)
    return [Gap(first / TICK_HZ, (last - first) / TICK_HZ, cause) for first, last, cause in parts]


def blaming(cause: str, causes: Causes) -> Causes:
    """`causes`, with another in place of the link."""
    return [(share, cause if given == LINK else given) for share, given in causes]


def read_rows(folder: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of each event that a sink wrote: its time in seconds, its label, and whether it has an interval."""
    rows = [line.split(",") for line in (folder / EVENTS).read_text(encoding="utf-8").splitlines()[1:]]
    time_s = np.array([row[0] for row in rows], float)
    label = np.array([row[1] for row in rows], "U2")
    return time_s, label, np.array([bool(row[2]) for row in rows], bool)


def _span(gap: Gap) -> tuple[int, int, str]:
    return round(gap.start_s * TICK_HZ), round(gap.end_s * TICK_HZ), gap.cause
