"""FLAC, Ogg, MP3, AIFF and whatever else libsndfile decodes."""

import contextlib
import re
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from ....support.errors import InputError
from ....support.progress import progress
from ..sources.source import BLOCK_SAMPLES, Source, check_limits, cut_short
from ..sources.spool import Spool, SpooledSource
from ..unread import unknown

#: libsndfile's length for a stream whose header gives none.
_NO_LENGTH = (1 << 63) - 1
#: Its error for a file in none of its formats.
_UNRECOGNISED = 1


class _Stream(soundfile.SoundFile):
    """Read from the start only. soundfile otherwise seeks after each read, which upsets MP3's decoder."""

    def seekable(self) -> bool:
        return False


def open_sound(path: Path) -> Source:
    try:
        file = soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        if error.code == _UNRECOGNISED:
            raise InputError(f"{path} {unknown(path)}") from None
        raise InputError(f"{path} is damaged or not a recording: {_reason(error)}") from None
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(file.close)
        check_limits(path, file.samplerate, file.channels, 0 if file.frames == _NO_LENGTH else file.frames)
        if file.format == "OGG":
            _check_last_page(path)
        # libsndfile shortens an AIFF, AU, CAF or W64 file to what is there, and says so only in its log.
        sizes = re.search(r"(?:SSND|data|Data Size|riff)\s*: (\d+) \(should be (\d+)\)", file.extra_info)
        if sizes and 0 < int(sizes[2]) < int(sizes[1]) - 8 < (1 << 31) - (1 << 20):
            present = file.frames / file.samplerate
            raise cut_short(path, present * int(sizes[1]) / int(sizes[2]), present)
        exact = file.subtype.startswith(("PCM", "FLOAT", "DOUBLE", "ULAW", "ALAW"))
        if not (exact and _reaches_its_end(file)):
            return _unpack(path)
        cleanup.pop_all()
        return _Sound(path, file)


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
                return self._checked(frames, start)
        raise InputError(
            f"{self.path} is damaged between {start / self.rate:.1f} and {stop / self.rate:.1f} s"
        )

    def close(self) -> None:
        self._file.close()


def _reaches_its_end(file: soundfile.SoundFile) -> bool:
    try:
        file.seek(max(file.frames - 1, 0))
        return len(file.read(1)) == min(file.frames, 1)
    except soundfile.LibsndfileError:
        return False


def _unpack(path: Path) -> Source:
    """Decode the whole file once: a lossy decoder gives other samples after a seek."""
    with _Stream(path) as file, contextlib.ExitStack() as cleanup:
        spool = cleanup.enter_context(contextlib.closing(Spool(file.channels, np.float32)))
        rate = file.samplerate
        known = file.frames != _NO_LENGTH
        failure = None
        with progress(file.frames / rate if known else None, f"Decoding {path.name}") as bar:
            try:
                while len(block := file.read(BLOCK_SAMPLES // 64, "float32", always_2d=True)):
                    spool.append(block)
                    bar.update(len(block) / rate)
            except soundfile.LibsndfileError as error:
                failure = _reason(error)
        if known and spool.length < file.frames and (file.format != "MP3" or _counts_its_frames(path)):
            raise cut_short(path, file.frames / rate, spool.length / rate)
        if failure:
            raise InputError(f"{path} is damaged at {spool.length / rate:.1f} s: {failure}")
        cleanup.pop_all()
        return SpooledSource(path, spool, rate, [""] * file.channels, may_miss=False)


def skip_tag(file: BinaryIO) -> None:
    """Move from the start of a file to the end of its ID3 tag, if it has one."""
    head = file.read(10)
    size = sum(byte << 7 * (3 - i) for i, byte in enumerate(head[6:]))
    file.seek(10 + size if head[:3] == b"ID3" else 0)


def _counts_its_frames(path: Path) -> bool:
    """Whether an MP3 file states its length. Without a Xing header the decoder only estimates it."""
    with path.open("rb") as file:
        skip_tag(file)
        return re.search(rb"Xing|Info", file.read(64)) is not None


def _check_last_page(path: Path) -> None:
    """Ogg states no length, but its last page must be whole (RFC 3533, section 6)."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - (1 << 16), 0))
        tail = file.read()
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27 or len(page) < 27 + page[26] + sum(page[27 : 27 + page[26]]):
        raise InputError(f"{path} is cut short: it ends within an Ogg page; copy or download it again")


def _reason(error: soundfile.LibsndfileError) -> str:
    return error.error_string.removeprefix("Error : ").rstrip(".")
