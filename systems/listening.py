"""`heartwire listen`: recording a browser's microphone, and analysing the files dropped on its page."""

import contextlib
import datetime
import itertools
import os
import shutil
import threading
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from ..host.analysis import analyze_chosen
from ..host.clock import continuous_s
from ..host.files import Gap, Marker, WavWriter, open_signal, write_gaps, write_markers
from ..host.jobs import analyze_file
from ..host.results import write_results
from ..host.scope import LOST_AUDIO, Drop, ListeningScope, Microphone, Piece, Stream, Timeline
from ..host.systems.sink import Block
from ..support.errors import HeartwireError, InputError, naming_file
from ..support.locking import locked_folder
from ..support.outputs import (
    BEATS,
    MARKERS,
    REPORT,
    check_folder,
    clear_results,
    staged_folder,
)
from ..support.parameters import counted
from ..support.progress import collect_notices, log, notice, warn
from ..support.times import span
from .recording import Status, stop_on_interrupt

_SIGNAL = "signal.wav"
_GAPS = "gaps.csv"
#: The files of a recording.
_FILES = (_SIGNAL, _GAPS, MARKERS, BEATS, REPORT)
_CHANNELS = ("chest",)
#: Seconds between reports of the status, and between the times that the files are brought up to date.
_STATUS_S = 0.25
#: A microphone from which nothing has come for this many seconds is silent.
_SILENT_S = 1.0
#: A silence of this many seconds ends the recording: the page has been closed, or the computer has slept.
_PATIENCE_S = 120.0


def check_listening(output: Path, *, force: bool) -> None:
    """Refuse a folder that `listen` may not write, before a browser is opened for it."""
    check_folder(output, force=force, writes=_FILES)


def listen(
    scope: ListeningScope,
    output: Path,
    *,
    force: bool,
    on_status: Callable[[Status], object],
    on_result: Callable[[str, Path], object],
) -> None:
    """Serve the page until a recording has been made and analysed, or until Ctrl-C.

    Until then, each file that is dropped on the page is analysed into a folder of its own within `output`.
    `on_result` is given the headline and the folder of each result.
    """
    with locked_folder(output):
        check_listening(output, force=force)
        try:
            microphone, first = _wait_for_audio(scope, output, on_result)
        except KeyboardInterrupt:
            return
        with collect_notices():
            clear_results(output, _FILES)
            recorder = _Recorder(scope, output, microphone)
            with (
                contextlib.closing(recorder),
                stop_on_interrupt(recorder.stop),
                naming_file(output / _SIGNAL),
            ):
                recorder.run(first, on_status)
            scope.stopped()
            headline = _analyse(output, recorder)
    scope.finish(headline, output / REPORT)
    on_result(headline, output)


def _wait_for_audio(
    scope: ListeningScope, output: Path, on_result: Callable[[str, Path], object]
) -> tuple[Microphone, Piece]:
    microphone = None
    while True:
        # On Windows, Ctrl-C cannot break into a single long wait.
        arrival = scope.next_arrival(_STATUS_S)
        if isinstance(arrival, Microphone):
            microphone = arrival
        elif isinstance(arrival, Piece):
            assert microphone
            return microphone, arrival
        elif isinstance(arrival, Drop):
            _answer_drop(arrival, output, on_result)


def _answer_drop(drop: Drop, output: Path, on_result: Callable[[str, Path], object]) -> None:
    """Analyse a dropped recording, and tell the page. A copy stays with its results, which refer to it."""
    folder = _unused_folder(output, drop.path.stem)
    copy = folder / "input"
    try:
        shutil.move(drop.path.parent, copy)
        headline = analyze_file(copy / drop.path.name, folder, rate=drop.rate).headline()
    except BaseException as error:
        shutil.rmtree(folder, ignore_errors=True)
        reason = str(error).replace(f"{copy}{os.sep}", "") or "the command was ended"
        drop.report.set_exception(InputError(reason))
        if not isinstance(error, HeartwireError | OSError):
            raise
        log.warning(reason)
    else:
        on_result(headline, folder)
        drop.report.set_result(folder / REPORT)


def _unused_folder(parent: Path, stem: str) -> Path:
    """A new folder named `stem`, or with a number after that. No file of a recording needs its name."""
    stem = stem.replace(".", "_")
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    folder = next(parent / name for name in names if not (parent / name).exists())
    folder.mkdir()
    return folder


class _Recorder:
    """Writes the audio, its gaps and its markers as they come, so that a crash loses only the last moment."""

    def __init__(self, scope: ListeningScope, folder: Path, microphone: Microphone) -> None:
        self._scope = scope
        self._folder = folder
        self._rate = microphone.rate
        self._timeline = Timeline(self._rate)
        start = datetime.datetime.now().astimezone().replace(microsecond=0)
        self._signal = WavWriter(folder / _SIGNAL, self._rate, 1, _CHANNELS, start=start)
        self._heard_s = continuous_s()
        self._saved_gaps = -1
        self._marking = threading.Lock()
        self._gave_up = False
        self.stop = threading.Event()
        self.microphones: list[Microphone] = []
        self.gaps: list[Gap] = []
        self.markers: list[Marker] = []
        self._use(microphone)

    @property
    def duration_s(self) -> float:
        return self._signal.length / self._rate

    @property
    def lost_s(self) -> float:
        return sum(gap.duration_s for gap in self.gaps)

    def run(self, first: Piece, on_status: Callable[[Status], object]) -> None:
        """Record until `stop` is set, or the audio has ceased for good."""
        stream = Stream(system="microphone", signal="pcg", rate=self._rate, names=_CHANNELS)
        self._scope.begin(stream, f"saving to {self._folder}", self.stop, self._mark)
        notice(f"Recording from {self.microphones[0].name} at {self._rate:,} Hz; Stop or Ctrl-C ends it")
        self._take(first)
        status_due = 0.0
        while not self.stop.is_set() and not self._gave_up:
            self._take(self._scope.next_arrival(_STATUS_S / 5))
            if continuous_s() >= status_due:
                status_due = continuous_s() + _STATUS_S
                self._save()
                on_status(self._status())
        while (arrival := self._scope.next_arrival(0)) is not None:
            self._take(arrival)
        self._write(self._timeline.finish())
        if self._gave_up:
            warn(f"No audio came for {span(_PATIENCE_S)}, so the recording ends where the audio did")
        elif silent_s := self._silent_s():
            self._write([(self._signal.length + round(silent_s * self._rate), np.zeros(0))])

    def close(self) -> None:
        self._signal.close()
        self._save_gaps()

    def _take(self, arrival: object) -> None:
        if isinstance(arrival, Microphone):
            self._use(arrival)
        elif isinstance(arrival, Piece):
            self._heard_s = continuous_s()
            self._write(self._timeline.add(arrival))
        self._gave_up |= self._silent_s() > _PATIENCE_S

    def _use(self, microphone: Microphone) -> None:
        if microphone not in self.microphones and microphone.notice:
            warn(microphone.notice)
        self.microphones.append(microphone)

    def _write(self, placed: Iterable[tuple[int, np.ndarray]]) -> None:
        for frame, samples in placed:
            missing = frame - self._signal.length
            self._gave_up |= missing > _PATIENCE_S * self._rate
            if self._gave_up:
                return
            if missing:
                self.gaps.append(Gap(self.duration_s, missing / self._rate, LOST_AUDIO))
            for start in range(0, missing, self._rate):
                self._append(np.zeros(min(missing - start, self._rate), np.float32))
            self._append(samples)

    def _append(self, samples: np.ndarray) -> None:
        self._scope.add(Block(self.duration_s, self._rate, _CHANNELS, samples[:, None]))
        self._signal.write(samples)

    def _mark(self, marker: Marker) -> None:
        """Called in one of the server's threads."""
        with self._marking:
            if self.stop.is_set():
                raise HeartwireError("the recording has ended")
            self.markers = sorted([*self.markers, marker])
            write_markers(self._folder / MARKERS, self.markers)

    def _save(self) -> None:
        self._signal.flush()
        self._save_gaps()

    def _save_gaps(self) -> None:
        if len(self.gaps) != self._saved_gaps:
            write_gaps(self._folder / _GAPS, self.gaps)
            self._saved_gaps = len(self.gaps)

    def _silent_s(self) -> float:
        waited_s = continuous_s() - self._heard_s
        return waited_s if waited_s > _SILENT_S else 0.0

    def _status(self) -> Status:
        silent_s = self._silent_s()
        silence = [Gap(self.duration_s, silent_s, LOST_AUDIO)] if silent_s else []
        status = Status(
            system="microphone",
            duration_s=self.duration_s + silent_s,
            lost_s=self.lost_s + silent_s,
            level=None,
            heart_rate_bpm=None,
            silent="microphone" if silent_s else None,
            silent_s=silent_s,
            notices=tuple(filter(None, [self.microphones[-1].notice])),
        )
        bpm = self._scope.update(status._asdict(), [*self.gaps, *silence])
        # The terminal has had the notice already, as a warning.
        return status._replace(level=self._scope.level, heart_rate_bpm=bpm, notices=())


def _analyse(folder: Path, recorder: _Recorder) -> str:
    """Analyse the recording in `folder`, and give its headline."""
    path = folder / _SIGNAL
    names = list(dict.fromkeys(microphone.name for microphone in recorder.microphones))
    with open_signal(path) as source, staged_folder(folder, force=True, inputs=[path]) as scratch:
        analysis, _ = analyze_chosen(source, signal="pcg")
        origin = {
            "input": str(path),
            "microphones": names,
            "lost_s": round(recorder.lost_s, 3),
            "markers": [marker._asdict() for marker in recorder.markers],
        }
        title = f"{', then '.join(names)}, {source.start:%Y-%m-%d %H:%M}"
        write_results(analysis, scratch, origin, exports=(), title=title)
    if not recorder.gaps:
        return analysis.headline()
    loss = f"{span(recorder.lost_s)} of audio lost in {counted(len(recorder.gaps), 'gap')}"
    return f"{analysis.headline()}; {loss}"
