"""Recording from a receiver on a serial port."""

import contextlib
import datetime
import math
import signal
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..host.capture import CaptureDecoder
from ..host.capture_file import CAPTURE, LOG, CaptureWriter
from ..host.clock import continuous_s
from ..host.recorder import PAUSE_S, Recorder, connect
from ..host.scope import Scope
from ..host.systems.sink import Block
from ..support.errors import HeartwireError
from ..support.locking import locked_folder
from ..support.outputs import BEATS, MARKERS, REPORT, check_folder, clear_results
from ..support.parameters import check_real
from ..support.progress import collect_notices, notice, slow_notice, warn
from .decoding import decode, rebuilding_advice
from .result import Result
from .scoping import feeding, gaps_of, stream_of
from .table import SYSTEMS

_FIRST_PACKET_S = 10
#: Seconds between decodings of the new bytes.
_STEP_S = 0.05
#: Seconds between decodings while a live page is waiting for the samples.
_SCOPE_STEP_S = 0.01
#: Seconds between reports of the status.
_STATUS_S = 0.25
#: A receiver that has been silent for this long when the recording is stopped leaves a gap at its end.
_LAST_PAUSE_S = 1.0
_GARBLED = (
    "The port gives bytes, but no packets. If a design with another baud rate has been flashed, "
    "start a new recording."
)


class Status(NamedTuple):
    """How a recording stands. As text, it is the line that `heartwire record` shows.

    Args:
        system: The name of the system that is sending.
        duration_s: The length so far, including any present silence.
        lost_s: The part of `duration_s` that is lost.
        level: The largest recent sample, where 1 is full scale; None during a silence.
        heart_rate_bpm: The recent heart rate, or None.
        silent: "sensor" or "receiver" if that has fallen silent; otherwise None.
        silent_s: For how long it has been silent.
        notices: What is wrong at present, such as an absent microphone: whole sentences, each with its cure.
    """

    system: str
    duration_s: float
    lost_s: float
    level: float | None
    heart_rate_bpm: float | None
    silent: str | None
    silent_s: float
    notices: tuple[str, ...] = ()

    def __str__(self) -> str:
        level = f"{20 * math.log10(self.level):.0f} dBFS" if self.level else "--"
        rate = f"{self.heart_rate_bpm:.0f} bpm" if self.heart_rate_bpm else "--"
        loss = 100 * self.lost_s / self.duration_s if self.duration_s else 0
        length = datetime.timedelta(seconds=int(self.duration_s))
        line = f"{self.system}  {length}  level {level}  loss {loss:.2f} %  heart rate {rate}"
        return f"{line}  {self.silent} silent for {self.silent_s:.0f} s" if self.silent else line


@collect_notices()
def record(
    port: str | None = None,
    *,
    output: str | Path | None = None,
    baud: float | None = None,
    duration: float | None = None,
    wait: float = 600.0,
    stop: threading.Event | None = None,
    on_block: Callable[[Block], object] | None = None,
    on_status: Callable[[Status], object] | None = None,
    scope: Scope | None = None,
    analysis: bool = True,
    report: bool = True,
    label: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Record from a receiver until the time is up, `stop` is set or Ctrl-C is pressed; then decode it.

    A thread of its own saves the bytes as they come, so a slow callback loses none.

    Args:
        port: The serial port. By default the USB serial bridges are searched.
        output: The folder for capture.bin and the results. With None nothing is kept, even after a crash.
        baud: The serial rate. By default the usual ones are tried.
        duration: The seconds to record.
        wait: The seconds after which a silent receiver ends the recording. The computer's sleep is left out.
        stop: An event that another thread, or a callback, may set.
        on_block: Called with each new stretch of the signal, or each beat of a beats-only system.
        on_status: Called four times a second.
        scope: A live page, which shows the recording, takes markers, may stop it, and leads to its report.
        analysis: Whether to find the beats and the heart rate. Without it there is no report either.
        report: Whether to write report.html into `output`.
        label: What the summary and the report call the recording, if not its capture's path.
        force: Whether to replace an earlier recording in `output`. It stays until the first packet has come.
        progress: Whether to draw progress bars while decoding.

    Returns:
        The recording and its analysis. `emulate` has an example.

    Raises:
        InputError: No receiver was heard, or it got nothing from a sensor.
        HeartwireError: The disk failed, or `output` is in use or holds files that may not be replaced.
    """
    for name, value in {"baud": baud, "duration": duration, "wait": wait}.items():
        if value is not None:
            check_real(name, value, 1e-3, 1e9)
    if scope:
        scope.check_unused()
    stop = stop or threading.Event()
    decoder = CaptureDecoder(None, on_block=feeding(scope, on_block))
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if output is None else output)
        stack.enter_context(locked_folder(folder))
        check_folder(folder, force=force, writes=(CAPTURE, LOG))
        with slow_notice("Listening for a receiver", after_s=1):
            named = None if port is None else str(port)
            connection = connect(named, baud, wait_s=min(wait, _FIRST_PACKET_S), stopped=stop.is_set)
        with connection.port, stop_on_interrupt(stop):
            probe = CaptureDecoder(None)
            probe.feed(connection.first_bytes)
            assert probe.system
            files = [*SYSTEMS[probe.system.name].files]
            if analysis:
                files += [BEATS, REPORT] if report else [BEATS]
            if scope:
                files.append(MARKERS)
            check_folder(folder, force=force, writes=files)
            # Results go before the new capture comes, so that a crash cannot leave the two side by side.
            clear_results(folder, files)
            writer = CaptureWriter(folder / CAPTURE, port=connection.port.name, baud=connection.port.baudrate)
            recorder = Recorder(connection, named, writer, stop, wait)
            recorder.start()
            notice(
                f"Recording from {connection.port.name} at {connection.port.baudrate:,} baud; Ctrl-C ends it"
            )
            try:
                if scope:
                    saved = "not saved" if output is None else f"saving to {output}"
                    scope.begin(
                        stream_of(probe), f"{label or connection.port.name} · {saved}", stop, writer.mark
                    )
                _watch(recorder, decoder, duration or math.inf, on_status, scope)
            finally:
                stop.set()
                recorder.join()
                with contextlib.suppress(OSError), contextlib.closing(writer):
                    _drain(recorder, decoder)
                    last_pause_s = min(recorder.silent_s, (duration or math.inf) - decoder.duration_s)
                    if last_pause_s > _LAST_PAUSE_S and not recorder.gave_up:
                        writer.pause(last_pause_s)
        if scope:
            scope.stopped()
        if error := recorder.disk_error:
            message = f"the recording stopped at {error.filename}: {error.strerror}"
            if output is not None:
                message += f". The capture is safe up to that moment; {rebuilding_advice(folder / CAPTURE)}"
            raise HeartwireError(message)
        if recorder.gave_up:
            warn(f"No packet came for {wait:g} s, so the recording ends where the receiver fell silent")
        result = decode(
            folder,
            output=output,
            analysis=analysis,
            report=report,
            label=label,
            force=force,
            progress=progress,
        )
    if output is None:
        result.summary["input"] = label or connection.port.name
    if scope:
        scope.finish(result.headline, folder / REPORT if analysis and report and output is not None else None)
    return result


@contextlib.contextmanager
def stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
    """Ctrl-C sets `stop`. As an exception, it could break off an import that decoding will need."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, lambda *_: stop.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _watch(
    recorder: Recorder,
    decoder: CaptureDecoder,
    duration_s: float,
    on_status: Callable[[Status], object] | None,
    scope: Scope | None,
) -> None:
    """Follow the stream until the recorder ends or the time is up."""
    began = continuous_s()
    status_due = began
    while recorder.is_alive():
        recorder.join(_SCOPE_STEP_S if scope else _STEP_S)
        _drain(recorder, decoder)
        now = continuous_s()
        # A silent receiver adds nothing to the recording, so the computer's clock counts too.
        if decoder.duration_s >= duration_s or now - began > duration_s + 1:
            break
        if now < status_due or not (on_status or scope):
            continue
        # The scope finds the heart rate itself, in a thread that holds up no samples.
        status = _status(recorder, decoder, analyse=not scope)
        if status is None:
            continue
        if scope:
            gaps = gaps_of(decoder, status.duration_s - decoder.duration_s)
            status = status._replace(heart_rate_bpm=scope.update(status._asdict(), gaps))
        if on_status:
            on_status(status)
        status_due = now + _STATUS_S


def _drain(recorder: Recorder, decoder: CaptureDecoder) -> None:
    data = bytearray()
    for _ in range(recorder.pieces.qsize()):
        if isinstance(piece := recorder.pieces.get(), bytes):
            data += piece
        else:
            decoder.feed(bytes(data))
            decoder.pause(piece)
            data.clear()
    decoder.feed(bytes(data))


def _status(recorder: Recorder, decoder: CaptureDecoder, *, analyse: bool) -> Status | None:
    live = decoder.live(analyse=analyse)
    if not decoder.system or not live:
        return None
    name = decoder.system.name
    silent_s = recorder.silent_s
    if silent_s > PAUSE_S:
        notices = (_GARBLED,) if recorder.garbled else ()
        duration_s = live.duration_s + silent_s
        return Status(name, duration_s, live.lost_s + silent_s, None, None, "receiver", silent_s, notices)
    if replaced_s := decoder.replaced_s:
        return Status(name, live.duration_s, live.lost_s, None, None, "receiver", replaced_s, live.notices)
    silent = "sensor" if live.sensor_silent_s else None
    return Status(
        name,
        live.duration_s,
        live.lost_s,
        live.level,
        live.heart_rate_bpm,
        silent,
        live.sensor_silent_s,
        live.notices,
    )
