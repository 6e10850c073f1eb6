"""FLAC, Ogg, MP3, AIFF and whatever else libsndfile decodes."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from ....support.errors import InputError
from ....support.progress import warn
from ..isolation import isolated
from ..sources.source import Source, check_limits, cut_short
from ..unread import unknown
from .decoding import Decoded, Format, Losses, decode
from .framing import check_frames, check_ogg, mp3_frame_size, skip_tag
from .media import open_media

#: libsndfile's length for a stream whose header gives none.
_NO_LENGTH = (1 << 63) - 1
#: libsndfile's error code for a file in none of its formats.
_UNRECOGNISED = 1
#: A stated size in bytes from here up is a streaming writer's placeholder, and no promise.
_PLACEHOLDER_BYTES = (1 << 31) - (1 << 20)
#: The MP3 frames that hold no sound: the one that states the length, and the encoder's delay and padding.
_SILENT_MP3_FRAMES = 5
#: Half of the shortest block that FLAC encoders use, in frames.
_FLAC_PIECE = 96
_BLOCK_FRAMES = 1 << 13


class _Stream(soundfile.SoundFile):
    """Read from the start only. soundfile otherwise seeks after each read, which upsets MP3's decoder."""

    def seekable(self) -> bool:
        return False


def open_sound(path: Path) -> Source:
    """Lossless samples are read on demand in this process, once a worker has survived their header.

    FLAC is common, and has one simple header and a checksum on each frame, so it does not wait for a worker.
    """
    with path.open("rb") as file:
        is_flac = file.read(4) == b"fLaC"
    (kind,) = _inspect(path) if is_flac else isolated(_inspect, path)
    if kind == "lossless":
        return _Sound(path, soundfile.SoundFile(path))
    if kind == "unmeasured MP3":
        return open_media(path, "MP3", "mp3")
    if kind == "unclosed Ogg":
        warn(f"{path} has no end-of-stream marker, so it may have been cut short")
    return decode(_decode, path)


def _inspect(path: Path) -> Iterator[str]:
    """Refuse a file that is cut short or damaged, and yield a word for how to read any other."""
    try:
        file = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED:
            raise InputError(f"{path} {unknown(path)}") from None
        raise InputError(f"{path} is damaged or not a recording: {_reason(error)}") from None
    with file:
        check_limits(path, file.samplerate, file.channels, 0 if file.frames == _NO_LENGTH else file.frames)
        _check_size(path, file)
        if file.subtype.startswith(("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW")) and _reaches_its_end(file):
            yield "lossless"
        elif file.format == "OGG" and not check_ogg(path):
            yield "unclosed Ogg"
        elif file.format == "MP3" and _is_longer_than_measured(path, file):
            yield "unmeasured MP3"
        else:
            yield "compressed"


def _check_size(path: Path, file: soundfile.SoundFile) -> None:
    """libsndfile shortens an AIFF, AU, CAF or W64 file to what is there, and says so only in its log."""
    if sizes := re.search(r"(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", file.extra_info):
        stated = int(sizes[1])
        present = int(sizes[2])
        if 0 < present < stated - 8 < _PLACEHOLDER_BYTES:
            present_s = file.frames / file.samplerate
            raise cut_short(path, present_s * stated / present, present_s)


def _is_longer_than_measured(path: Path, file: soundfile.SoundFile) -> bool:
    """libsndfile stops at the length that it estimates from the first frame, or that a first part states."""
    frame_samples = 1152 if file.samplerate >= 32000 else 576
    frames = check_frames(path, mp3_frame_size).frames
    return (frames - _SILENT_MP3_FRAMES) * frame_samples > file.frames


class _Sound(Source):
    def __init__(self, path: Path, file: soundfile.SoundFile) -> None:
        super().__init__(path=path, rate=file.samplerate, length=file.frames, names=[""] * file.channels)
        self._file = file
        self._may_miss = file.subtype in ("FLOAT", "DOUBLE")

    def _read(self, start: int, stop: int) -> np.ndarray:
        with contextlib.suppress(soundfile.LibsndfileError):
            self._file.seek(start)
            frames = self._file.read(stop - start, always_2d=True)
            if len(frames) == stop - start:
                if self._file.format == "FLAC":
                    self._seek_silences(frames, start)
                return self._checked(frames, start)
        raise InputError(
            f"{self.path} is damaged between {start / self.rate:.1f} and {stop / self.rate:.1f} s"
        )

    def _seek_silences(self, frames: np.ndarray, start: int) -> None:
        """libFLAC gives silence for frames that a file lacks, but fails to seek to one of them."""
        if frames[::_FLAC_PIECE].any(axis=1).all():
            return
        count = len(frames) // _FLAC_PIECE
        is_silent = ~frames[: count * _FLAC_PIECE].reshape(count, _FLAC_PIECE * self.channels).any(axis=1)
        edges = np.flatnonzero(np.diff(is_silent, prepend=False, append=False))
        for first, last in edges.reshape(-1, 2) * _FLAC_PIECE:
            self._file.seek(start + int(first + last) // 2)

    def close(self) -> None:
        self._file.close()


def _reaches_its_end(file: soundfile.SoundFile) -> bool:
    try:
        file.seek(max(file.frames - 1, 0))
        return len(file.read(1)) == min(file.frames, 1)
    except soundfile.LibsndfileError:
        return False


def _decode(path: Path) -> Decoded:
    with _Stream(path) as file:
        rate = file.samplerate
        stated_s = None if file.frames == _NO_LENGTH else file.frames / rate
        yield Format(rate, file.channels, stated_s)
        length = 0
        failure = None
        try:
            while len(block := file.read(_BLOCK_FRAMES, "float32", always_2d=True)):
                length += len(block)
                yield block
        except soundfile.LibsndfileError as error:
            failure = _reason(error)
        is_estimate = file.format == "MP3" and not _states_its_length(path)
        if stated_s and length < file.frames and not is_estimate:
            raise cut_short(path, stated_s, length / rate)
        if failure:
            raise InputError(f"{path} is damaged at {length / rate:.1f} s: {failure}")
        yield Losses(breaks_off=is_estimate and check_frames(path, mp3_frame_size).breaks_off)


def _states_its_length(path: Path) -> bool:
    """Whether an MP3 file has a Xing header. Without one, the decoder only estimates the length."""
    with path.open("rb") as file:
        skip_tag(file)
        return re.search(rb"Xing|Info", file.read(64)) is not None


def _reason(error: soundfile.LibsndfileError) -> str:
    return error.error_string.removeprefix("Error : ").rstrip(".")
