"""Where a stream's packets end up. Each system has a `Sink`, most often a `SampleSink`."""

import collections
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ...model.systems.parameters import Parameters
from ...model.transport.packet import StreamFormat
from ...support.parameters import check_int
from .._filling import Filler
from .._timeline import LINK, ReceiverClock, Run, Stamped, Timeline, parts_of
from ..files import Gap, WavWriter, write_gaps
from ._gap_list import GapList

__all__ = ["SampleSink", "Sink", "Unpacked"]

#: Seconds of signal kept for a live display.
RECENT_S = 12
START_UP = "start-up"
SATURATION = "saturation"
#: A sensor that has not been heard for this long is silent.
_SILENT_S = 0.5
#: Noise can pass for a few words, so no more frames than this in a row do not end a silence.
_STRAY = 3
#: A notice stays for this long after its fault has gone.
_NOTICE_S = 2.0


@dataclass(frozen=True)
class Window:
    """Which frames of a stream to keep, when the reader knows what was sent, as a simulation does.

    With no window, a recording runs over all the time that the packets cover.

    Args:
        length: The number of frames to keep.
        skip: The number of frames from the receiver's reset to the first that is kept.
        gaps: Stretches that the input itself lacked, to be listed with the rest.

    Raises:
        ParameterError: A value is out of range.
    """

    length: int
    skip: int = 0
    gaps: Sequence[Gap] = ()

    def __post_init__(self) -> None:
        check_int("length", self.length, 0, 2**48)
        check_int("skip", self.skip, 0, 2**48)


class Block(NamedTuple):
    """A stretch of a recording, handed over as it arrives. Holes in it have been filled.

    Args:
        start_s: The time of its first sample, or of its event.
        rate: The sample rate in hertz.
        names: Each channel's name.
        samples: [frames, channels], with full scale at ±1. It is empty for an event.
        event: What a beats-only sensor found, such as "R".
    """

    start_s: float
    rate: float
    names: tuple[str, ...]
    samples: np.ndarray
    event: str | None = None


class Live(NamedTuple):
    """What `record` shows while it runs."""

    #: The length so far, and the part of it that lies in gaps. Both count a present silence.
    duration_s: float
    lost_s: float
    #: The largest recent sample, where 1 is full scale.
    level: float | None
    heart_rate_bpm: float | None
    #: How long the receiver has run without hearing its sensor; 0 while all is well.
    sensor_silent_s: float = 0.0
    #: What is wrong at present, such as a microphone that is absent: whole sentences, each with its cure.
    notices: tuple[str, ...] = ()


class Sink:
    """The base class of what turns one system's packets into files. Most systems subclass `SampleSink`.

    Args:
        format: What the packets say about their stream.
        folder: Where to write the files. With None, nothing is written, and only `live` is of use.
        window: Which frames to keep; None for all.
    """

    #: The system whose packets these are.
    parameters: ClassVar[type[Parameters]]
    #: Whether bit 1 of its packets' status says that the receiver's radio module does not answer.
    has_radio: ClassVar[bool] = False
    #: Who is told of each new stretch of the recording.
    on_block: Callable[[Block], object] | None = None

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        self.format = format
        self.folder = folder
        self.window = window
        self.clock = ReceiverClock(format)
        self.gaps: list[Gap] = []
        #: What this stream holds, where its options say more than `Parameters.signal` can.
        self.signal = self.parameters.signal

    def add(self, packets: Iterable[Stamped]) -> None:
        """Take more `packets`, each with its time since the receiver's reset."""
        raise NotImplementedError

    @property
    def duration_s(self) -> float:
        """The length of the recording so far."""
        raise NotImplementedError

    def live(self, signal: str | None) -> Live:
        """The length, loss and level so far, and the heart rate if `signal` is "pcg" or "ecg"."""
        raise NotImplementedError

    def notices(self) -> list[str]:
        """What is wrong at present, such as an absent microphone: whole sentences, each with its cure."""
        return []

    def recent_gaps(self) -> list[Gap]:
        """The gaps of the last few seconds, with any that is still open, for a live display."""
        return [gap for gap in self.gaps if gap.end_s > self.duration_s - RECENT_S]

    def finish(self) -> dict[str, Any]:
        """Close the files, and give this sink's part of summary.json."""
        raise NotImplementedError

    def _write_gaps(self) -> None:
        assert self.folder
        self.gaps = sorted([*self.gaps, *(self.window.gaps if self.window else ())])
        write_gaps(self.folder / "gaps.csv", self.gaps)


class Unpacked(NamedTuple):
    """Records turned into numbers, as `SampleSink.unpack` gives them.

    Args:
        values: A row for each record. Full scale is ±1, and NaN marks a value that is unusable.
        marks: For each further cause of a gap, the records that it touches. Their values are kept.
    """

    values: np.ndarray
    marks: Mapping[str, np.ndarray] = {}


class SampleSink(Sink):
    """A sink for evenly spaced samples, which writes signal.wav and gaps.csv.

    A subclass sets `names`, the names of its channels, and defines `unpack`. The rest has defaults.

    Args:
        format, folder, window: As for `Sink`.
    """

    names: tuple[str, ...]
    #: For a recording in physical units: each channel's unit, and the value in it that full scale stands
    #: for. signal.wav then holds such values, as floating point.
    units: tuple[str, ...] | None = None
    full_scale = 1.0
    #: For the live page's advice: whether the user can change the gain, and the peak level that is too faint.
    has_gain = True
    faint_dbfs = -60.0
    #: Records per frame. Where it is 2, `phase` tells the two apart.
    group = 1
    phase: Callable[[bytes], int | None] | None = None
    #: For each channel, its place among a frame's values as they are sent. It may leave some out.
    order: tuple[int, ...] | None = None
    #: The causes of gaps in which the sensor is heard all the same.
    _causes_with_signal: tuple[str, ...] = (START_UP, SATURATION)

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self.rate = format.tick_hz / format.period / self.group
        self._timeline = Timeline(format, self.clock, phase=self.phase, from_reset=window is not None)
        self._wav = None
        if folder:
            kind: dict[str, Any] = {"units": self.units, "floating": bool(self.units)}
            self._wav = WavWriter(folder / "signal.wav", self.rate, len(self.names), self.names, **kind)
        # Each notice so far, with the first frame that it was true of and the frame after the last.
        self._faults: dict[str, tuple[int, int]] = {}
        self._filler = Filler(len(self.names), self._write)
        self._recent: collections.deque[np.ndarray] = collections.deque()
        self._skip = window.skip * self.group if window else 0
        self._limit = window.length * self.group if window else 2**62
        self._gap_list = GapList(whole=folder is not None)
        # A sink that corrects records may change their size, and holds some back until they are verified.
        self._record_bytes = format.record_bytes
        self._held_back = 0
        # The frames of the silence that `live` last found.
        self._silence = 0, 0
        # Records placed so far, and the values of those that do not yet make a whole frame.
        self._end = 0
        self._received = 0
        self._missing = 0
        values_per_record = math.ceil(len(self.names) / self.group)
        self._partial = np.zeros((0, values_per_record), np.float32)

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        """Read `records`, a row of bytes each, whose places in the recording are `indices`."""
        raise NotImplementedError

    def add(self, packets: Iterable[Stamped]) -> None:
        self._take(self._timeline.add(packets))

    @property
    def duration_s(self) -> float:
        return max([self._end, *(stop for _, stop, _ in self._trailing_gaps())]) / self.group / self.rate

    def live(self, signal: str | None) -> Live:
        from ..analysis import quick_rate

        rate = self.rate
        group = self.group
        keep = int(RECENT_S * self.rate)
        trailing = [(start // group, stop // group, cause) for start, stop, cause in self._trailing_gaps()]
        lost_s = self._gap_list.lost(self._filler.written - keep, trailing) / rate
        # The level and the heart rate are the first channel's.
        spans = [
            (start, stop, cause)
            for start, stop, cause in [*self._gap_list.recent, *trailing]
            if Gap(start, stop, cause).touches(self.names[:1], self.names)
        ]
        silent_s = self._silent_frames(spans) / rate
        if silent_s >= _SILENT_S:
            return Live(self.duration_s, lost_s, None, None, 0.0 if self._timeline.resumed else silent_s)
        recent = np.concatenate([*(frames[:, 0] for frames in self._recent), np.zeros(0)])[-keep:]
        if not len(recent):
            return Live(self.duration_s, lost_s, None, None)
        first = self._filler.written - len(recent)
        gaps = [Gap((start - first) / rate, (stop - start) / rate, cause) for start, stop, cause in spans]
        bpm = quick_rate(recent, rate, signal, gaps) if signal else None
        return Live(self.duration_s, lost_s, float(np.abs(recent[-int(rate) :]).max()), bpm)

    def notices(self) -> list[str]:
        since = (self.duration_s - _NOTICE_S) * self.rate
        return [notice for notice, (_, stop) in self._faults.items() if stop > since]

    def recent_gaps(self) -> list[Gap]:
        trailing = [
            (start // self.group, stop // self.group, cause) for start, stop, cause in self._trailing_gaps()
        ]
        spans = [*self._gap_list.recent, *trailing]
        return [Gap(start / self.rate, (stop - start) / self.rate, cause) for start, stop, cause in spans]

    def _trailing_gaps(self) -> list[tuple[int, int, str]]:
        """The records that should have followed the last one, by the packets and then by a pause."""
        if self.window:
            return []
        count, causes = self._timeline.silence()
        if count:
            count += self._held_back
        paused = round(self.clock.pause_s * self.rate) * self.group
        end = self._end + count
        pause_causes = [(1, self.clock.pause_cause)]
        return [*parts_of(self._end, end, causes), *parts_of(end, end + paused, pause_causes)]

    def _silent_frames(self, spans: Iterable[tuple[int, int, str]]) -> int:
        """How far back from the present the gaps reach without a break."""
        since = now = round(self.duration_s * self.rate)
        silences = [(start, stop) for start, stop, cause in spans if cause not in self._causes_with_signal]
        for start, stop in sorted([*silences, self._silence], key=lambda span: -span[1]):
            if stop < since - _STRAY:
                break
            since = min(since, start)
        self._silence = since, now
        return now - since

    def finish(self) -> dict[str, Any]:
        assert self._wav
        self._take(self._timeline.flush())
        trailing = self._trailing_gaps() if self._received else []
        if self.window:
            trailing = list(parts_of(self._end, self._limit, [(1, LINK)]))
        # A frame that the start or the end of a capture cuts in two is no loss.
        total = trailing[-1][1] if trailing else self._end
        total -= total % self.group
        if total > self._end:
            for start, stop, cause in trailing:
                self._note_missing(start, min(stop, total), cause)
            self._store(
                self._end, np.full((-self._end % self.group, self._partial.shape[1]), np.nan, np.float32)
            )
        frames = total // self.group
        self._filler.finish(frames)
        self._wav.close()
        spans = sorted(
            (start, min(stop, frames), cause) for start, stop, cause in self._gap_list.spans if start < frames
        )
        self.gaps = [
            Gap(start / self.rate, (stop - start) / self.rate, cause) for start, stop, cause in spans
        ]
        self._write_gaps()
        summary = {"sample_rate_hz": self.rate, "channels": list(self.names), "samples": frames}
        summary |= {
            "duration_s": frames / self.rate,
            "words_received": self._received,
            "words_lost": self._missing,
        }
        summary["notices"] = [
            f"At {start / self.rate:,.1f} s: {notice}" for notice, (start, _) in self._faults.items()
        ]
        if (error := self._timeline.clock_error) is not None:
            summary["sensor_clock_error"] = round(error, 7)
        return summary

    def _take(self, runs: Iterable[Run]) -> None:
        """Unpack runs in batches that hold no long gap, so that NumPy does the work per record."""
        batch: list[Run] = []
        for run in runs:
            if batch and run.start - batch[0].start > 1 << 18:
                self._take_batch(batch)
                batch = []
            batch.append(run)
        if batch:
            self._take_batch(batch)

    def _take_batch(self, batch: list[Run]) -> None:
        size = self._record_bytes
        starts, payloads, causes, _ = zip(*batch, strict=True)
        if not self.window and not self._end and starts[0] < self.group:
            self._skip = starts[0] + -starts[0] % self.group
        records = np.frombuffer(b"".join(payloads), np.uint8).reshape(-1, size)
        counts = np.array([len(payload) for payload in payloads]) // size
        firsts = np.array(starts) - self._skip
        indices = np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(len(records))
        self._inspect(batch, firsts)
        kept = slice(*np.searchsorted(indices, [0, self._limit]))
        records = records[kept]
        indices = indices[kept]

        ends = np.clip(np.r_[self._end, (firsts + counts)[:-1]], self._end, self._limit)
        for n in np.flatnonzero(np.minimum(firsts, self._limit) > ends):
            for start, stop, cause in parts_of(int(ends[n]), int(min(firsts[n], self._limit)), causes[n]):
                self._note_missing(start, stop, cause)
        if not len(records):
            self._skip_to(int(np.clip(firsts[-1], self._end, self._limit)))
            return
        values, marks = self.unpack(records, indices)
        unusable = np.isnan(values[:, 0])
        self._received += len(records) - int(np.count_nonzero(unusable))
        for index in indices[unusable].tolist():
            self._note_missing(index, index + 1, LINK)
        for cause, touched in marks.items():
            marked = indices[touched]
            breaks = np.flatnonzero(np.diff(marked) > 1) + 1
            for stretch in np.split(marked, breaks):
                if len(stretch):
                    self._note_gap(int(stretch[0]), int(stretch[-1]) + 1, cause)
        first = int(indices[0])
        stop = int(indices[-1]) + 1
        if stop - first > len(values):
            spread = np.full((stop - first, values.shape[1]), np.nan, np.float32)
            spread[indices - first] = values
            values = spread
        self._skip_to(first)
        self._store(first, values)
        if firsts[-1] >= self._limit:
            self._skip_to(self._limit)

    def _inspect(self, runs: Sequence[Run], firsts: np.ndarray) -> None:
        """Look at the packets whose records `unpack` is about to get. `firsts` are their first indices."""

    def _skip_to(self, index: int) -> None:
        """Move on to record `index` across a gap, completing the frames at both of its edges."""
        blank = np.full((self.group, self._partial.shape[1]), np.nan, np.float32)
        self._store(self._end, blank[: min(-self._end % self.group, index - self._end)])
        if index > self._end:
            self._store(index - index % self.group, blank[: index % self.group])

    def _store(self, index: int, values: np.ndarray) -> None:
        start = index - len(self._partial)
        self._end = index + len(values)
        values = np.concatenate([self._partial, values]) if len(self._partial) else values
        whole = len(values) - len(values) % self.group
        self._partial = values[whole:]
        if whole:
            frames = values[:whole].reshape(whole // self.group, -1).astype(np.float32, copy=False)
            frames = frames if self.order is None else frames.take(self.order, axis=1)
            self._listen(start // self.group, frames)
            self._filler.add(start // self.group, frames)

    def _listen(self, start: int, frames: np.ndarray) -> None:
        """Look at the frames from `start` on, while they still have NaN where a sample is missing."""

    def _write(self, frames: np.ndarray) -> None:
        if self._wav:
            self._wav.write(frames * self.full_scale if self.units else frames)
        if self.on_block:
            self.on_block(Block(self._filler.written / self.rate, self.rate, self.names, frames.copy()))
        keep = int(RECENT_S * self.rate)
        self._recent.append(frames[-keep:])
        while sum(map(len, self._recent)) - len(self._recent[0]) >= keep:
            self._recent.popleft()

    def _note_fault(self, notice: str, start: int, stop: int) -> None:
        """`notice` is true of the frames from `start` to `stop`."""
        first_start, _ = self._faults.get(notice, (start, stop))
        self._faults[notice] = first_start, stop

    def _note_missing(self, start: int, stop: int, cause: str) -> None:
        self._missing += stop - start
        self._note_gap(start, stop, cause)

    def _note_gap(self, start: int, stop: int, cause: str) -> None:
        """List the frames that hold records `start` to `stop`."""
        self._gap_list.add(start // self.group, -(-stop // self.group), cause)
