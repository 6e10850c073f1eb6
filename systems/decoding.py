"""From a saved capture to a recording and its analysis. `record` ends here too."""

import contextlib
import datetime
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..host.analysis import clipping_notice
from ..host.capture import CaptureDecoder, Recording
from ..host.capture_file import CAPTURE, logged_markers, logged_start, read_capture
from ..host.files import Marker
from ..host.headerless import PACKET_BYTES, decode_headerless
from ..host.line_words import heart_sound_packets, write_words
from ..host.logic import LineWords, find_words, is_logic_capture
from ..host.report import Report
from ..host.storage import IMAGE, decode_stored, find_recordings, is_flash_image
from ..host.systems import swapped_microphones
from ..support import progress as bars
from ..support.errors import InputError, ParameterError
from ..support.outputs import NO_ROOM
from ..support.parameters import check_choice, check_int, check_real
from ..support.progress import collect_notices, warn
from .result import Draft, Result, Workspace
from .table import SYSTEMS

#: The suffixes of files that `analyze` reads, and that no capture has.
_RECORDINGS = (
    *(".wav", ".flac", ".ogg", ".opus", ".mp3", ".m4a", ".mp4", ".aac", ".aif", ".aiff"),
    *(".hea", ".edf", ".bdf", ".mat", ".npy", ".npz"),
)


@collect_notices()
def decode(
    capture: str | Path | bytes | np.ndarray,
    *,
    output: str | Path | None = None,
    channel: str | None = None,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    headerless: str | None = None,
    recording: int | None = None,
    start: datetime.datetime | None = None,
    analysis: bool = True,
    report: bool = True,
    label: str | None = None,
    force: bool = False,
    progress: bool = False,
) -> Result:
    """Rebuild a recording from a receiver's bytes, a logger's flash, or a logic analyser's capture.

    Args:
        capture: A capture.bin, the folder that holds one, or the bytes themselves (also as an array of
            uint8); a flash.bin or its folder; or a sigrok, VCD or CSV file of the radio line.
        output: The folder for the files. With None, none are kept.
        channel: A logic analyser's channel. By default, the one with words on it.
        rate: The sample rate in hertz, for a logic capture or headerless packets that do not give it.
        separator, decimal: The marks of a text table, as for `open_signal`.
        headerless: "little" or "big" reads the published array's packets, with that byte order.
        recording: Which of the recordings in a flash, from 1, if it holds several. `decode_flash` takes all.
        start: When the recording began. A logger has no calendar, and a capture's log has it already.
        analysis: Whether to find the beats and the heart rate. Without it there is no report either.
        report: Whether to write report.html into `output`.
        label: What the summary and the report call the capture, if not its path.
        force: Whether to replace earlier results in `output`. The capture is never replaced.
        progress: Whether to draw progress bars on standard error.

    Returns:
        The recording and its analysis.

    Raises:
        InputError: The capture holds nothing that can be decoded.
        HeartwireError: `output` holds files that may not be replaced.

    Example:
        >>> from heartwire.systems import decode, simulate
        >>> simulate("pcg", "recording.wav", output="run", engine="model", report=False).close()
        >>> with decode("run/capture.bin") as result:
        ...     result.system, result.signal.names
        ('pcg', ('chest', 'ambient'))
    """
    check_choice("headerless", headerless, (None, "little", "big"))
    if rate is not None:
        check_real("rate", rate, 1, 1e11)
    workspace = Workspace(output)
    with bars.show_progress(progress), contextlib.ExitStack() as stack:
        if isinstance(capture, str | Path):
            path = raw_file(capture)
            name = str(path)
            if output is not None:
                stack.enter_context(_advising_on_room(path))
        else:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory()), CAPTURE)
            name = "the capture"
            path.write_bytes(_as_bytes(capture))
        _check_file(path, name)
        draft = stack.enter_context(workspace.open(force=force, inputs=[path, path.with_suffix(".log")]))
        draft.summary["input"] = name = label or name
        if started := start or logged_start(path):
            draft.summary["started"] = started.isoformat()
        decoded: Recording | None
        markers = logged_markers(path)
        if headerless:
            summary = decode_headerless(path, draft.folder, big_endian=headerless == "big", rate=rate)
            decoded = Recording(summary["system"], draft.folder, [], summary)
        elif is_flash_image(path):
            decoded, markers = _decode_image(path.read_bytes(), recording, draft)
        elif recording is not None:
            raise ParameterError(
                f"{name} is not the image of a flash, so it has no recordings to choose from"
            )
        elif is_logic_capture(path):
            words = find_words(path, rate=rate, channel=channel, separator=separator, decimal=decimal)
            decoded = _decode_line(words, draft)
        else:
            decoded = _decode_pieces(read_capture(path), draft, path.stat().st_size)
        if decoded:
            system = SYSTEMS[decoded.system]
            workspace.take(decoded, system.parameters.signal, markers)
            if draft.signal:
                draft.signal.start = started
            if analysis and report and output is not None:
                draft.report = Report(f"Recording from the {system.name} system", draft.summary["input"])
            _give_notices(draft, analysis=analysis)
            system.finish(draft, analysis=analysis)
    return workspace.result()


def raw_file(capture: str | Path) -> Path:
    """The file itself, or the capture or the flash's image that a folder holds."""
    path = Path(capture)
    if not path.is_dir():
        return path
    return path / IMAGE if (path / IMAGE).exists() and not (path / CAPTURE).exists() else path / CAPTURE


def rebuilding_advice(capture: Path) -> str:
    """What to do with a capture whose results found no room on the disk."""
    return f"rebuild the recording where there is room, with: heartwire decode {capture} -o DIR"


@contextlib.contextmanager
def _advising_on_room(capture: Path) -> Iterator[None]:
    """If a result finds no room, add to the error that nothing has been lost."""
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            error.strerror = f"{error.strerror}. The capture is safe; {rebuilding_advice(capture)}"
        raise


def _give_notices(draft: Draft, *, analysis: bool) -> None:
    """Say what was wrong with the microphones, the electrodes or the radio."""
    notices = list(draft.summary.get("notices", []))
    if analysis and draft.signal:
        notices += swapped_microphones(draft.signal)
        told_of_clipping = any("is clipping" in notice for notice in notices)
        if draft.kind and not told_of_clipping and (clipped := clipping_notice(draft.signal)):
            notices.append(clipped)
    for notice in notices:
        warn(notice)


def _as_bytes(capture: object) -> bytes:
    if isinstance(capture, bytes | bytearray | memoryview):
        return bytes(capture)
    if isinstance(capture, np.ndarray) and capture.dtype == np.uint8:
        return capture.tobytes()
    kind = f"an array of {capture.dtype}" if isinstance(capture, np.ndarray) else type(capture).__name__
    raise ParameterError(f"a capture is a path, bytes or an array of uint8, not {kind}")


def _check_file(path: Path, name: str) -> None:
    if not path.is_file():
        raise InputError(f"{name}: No such file")
    if not path.stat().st_size:
        raise InputError(f"{name}: the file is empty")
    if path.suffix.lower() in _RECORDINGS:
        raise InputError(f"{name} is a recording, not a capture; `heartwire analyze` reads it")


def _decode_image(image: bytes, number: int | None, draft: Draft) -> tuple[Recording, list[Marker]]:
    name = draft.summary["input"]
    try:
        recordings = find_recordings(image)
        if not recordings:
            raise InputError("this flash holds no recording")
        if number is None and len(recordings) > 1:
            raise InputError(
                f"this flash holds {len(recordings)} recordings; choose one, or use decode_flash"
            )
        if number is not None:
            check_int("recording", number, 1, len(recordings))
            draft.summary["input"] = name = f"recording {number} of {name}"
        return decode_stored(recordings[(number or 1) - 1], draft.folder)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _decode_line(words: LineWords, draft: Draft) -> Recording | None:
    """List a logic analyser's words, and make a recording of them if they are the heart-sound sensor's."""
    write_words(draft.folder / "words.csv", words)
    line = {"channel": words.channel, "bit_rate": round(words.bit_rate, 1), "inverted": words.inverted}
    draft.summary["line"] = line | {"words": len(words.data)}
    found = f"{len(words.data):,} words on channel {words.channel}, at {words.bit_rate:,.0f} bit/s"
    draft.lines.append(f"{found}, inverted" if words.inverted else found)
    if not (packets := heart_sound_packets(words)):
        draft.no_heart_rate(reason := "the words are not a heart-sound sensor's")
        draft.lines.append(f"No signal.wav was made, since {reason}; words.csv lists them")
        return None
    recording = _decode_pieces(packets, draft, None)
    recording.summary["line_inverted"] = words.inverted
    return recording


def _decode_pieces(pieces: Iterable[bytes | float], draft: Draft, size: int | None) -> Recording:
    """Decode bytes, with the seconds of any pauses between them."""
    decoder = CaptureDecoder(draft.folder)
    name = draft.summary["input"]
    with bars.progress(size and size / 1e6, "Decoding", unit="MB") as bar:
        for piece in pieces:
            if isinstance(piece, bytes):
                decoder.feed(piece)
                bar.update(len(piece) / 1e6)
            else:
                decoder.pause(piece)
    try:
        recording = decoder.finish()
    except InputError as error:
        message = f"{name}: {error}"
        if size and size % PACKET_BYTES == 0:
            message += " If these are the published array's packets, pass --headerless."
        raise InputError(message) from None
    if recording.summary.get("samples") == 0:
        cure = " ".join(recording.summary["notices"]) or "is the sensor on, and the radio wired?"
        raise InputError(f"{name}: the receiver ran but got no words; {cure}")
    return recording
