"""WAV and RF64. The header is read here since libsndfile does not tell an unclosed file from a cut one."""

import contextlib
import json
import math
import re
import struct
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ....support.errors import InputError
from ....support.outputs import MARKERS
from ....support.progress import warn
from ..sources.gaps import read_gaps
from ..sources.markers import read_markers
from ..sources.source import Source, check_limits, cut_short
from ..sources.start import from_iso, of_results
from .sndfile import open_sound
from .wav_writer import COMMENT_KEY, COMMENT_VERSION, FLOAT, PCM, UNKNOWN_SIZE

#: The format tag that says that the true one follows later in the `fmt` chunk.
_EXTENSIBLE = 0xFFFE
_PLAIN_HEADER_BYTES = 44
#: What writers put for the size of the data until they know it: ours and FFmpeg's, arecord's, SoX's.
_PLACEHOLDERS = (UNKNOWN_SIZE, 0x7FFFFFFF, 0x80000000, 0x7FFFF000, 0x7FFF0000, (1 << 64) - 1)
#: NumPy's type for each format tag and width in bytes.
_SAMPLE_TYPES = {
    (PCM, 1): "u1",
    (PCM, 2): "<i2",
    (PCM, 3): "<i4",
    (PCM, 4): "<i4",
    (PCM, 8): "<i8",
    (FLOAT, 4): "<f4",
    (FLOAT, 8): "<f8",
}


def open_wav(path: Path) -> Source:
    total = path.stat().st_size
    with path.open("rb") as file:
        chunks, offset, size = _read_header(file, path)
        tag, channels, rate, byte_rate, frame_bytes, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
        if tag == _EXTENSIBLE:
            tag = int.from_bytes(chunks[b"fmt "][24:26], "little")
        check_limits(path, rate, channels)
        width = max(frame_bytes // channels, math.ceil(bits / 8))
        plain = (tag, width) in _SAMPLE_TYPES
        byte_rate = rate * channels * width if plain else max(byte_rate, 1)
        present = total - offset
        if size > present and not _is_placeholder(size, frame_bytes):
            raise cut_short(path, size / byte_rate, present / byte_rate)
        if size > present or _samples_follow(file, offset + size, total):
            if present:
                warn(
                    f"{path}: the recorder never closed its header, "
                    f"so the length comes from the file's size: {present / byte_rate:,.1f} s"
                )
            size = present
    if not plain:
        return open_sound(path)
    comment = _comment(chunks.get(b"INFO", b""), path, rate, channels)
    source = _Wav(path, offset, size, tag, width, channels, rate, comment)
    if comment and path.name == "signal.wav":
        _add_results(source, path.parent)
    return source


def _add_results(source: Source, folder: Path) -> None:
    """Take the gaps, the markers and the start from the other files in a folder of results."""
    if (folder / "gaps.csv").is_file():
        source._listed_gaps = read_gaps(folder / "gaps.csv")
    if (folder / MARKERS).is_file():
        source.markers = read_markers(folder / MARKERS)
    source.start = source.start or of_results(folder)


class _Wav(Source):
    def __init__(
        self,
        path: Path,
        offset: int,
        size: int,
        tag: int,
        width: int,
        channels: int,
        rate: int,
        comment: dict,
    ) -> None:
        super().__init__(
            path=path,
            rate=comment.get("rate", rate),
            length=size // (width * channels),
            names=comment.get("names", [""] * channels),
            units=comment.get("units"),
            start=from_iso(comment.get("start")),
        )
        self._offset = offset
        self._width = width
        self._type = np.dtype(_SAMPLE_TYPES[tag, width])
        self._may_miss = tag == FLOAT
        self._file = path.open("rb")

    def _read(self, start: int, stop: int) -> np.ndarray:
        count = (stop - start) * self.channels
        # A 24-bit sample is read as the top of a 32-bit word that starts one byte earlier.
        lead = self._type.itemsize - self._width
        self._file.seek(self._offset + start * self.channels * self._width - lead)
        raw = self._file.read(count * self._width + lead)
        if len(raw) < count * self._width + lead:
            raise InputError(f"{self.path} became shorter while it was being read")
        flat: np.ndarray = np.ndarray(count, self._type, raw, strides=(self._width,))
        codes = flat.reshape(-1, self.channels)
        if self._type.kind == "f":
            with np.errstate(invalid="ignore"):
                return self._checked(codes.astype(np.float64), start)
        if self._type.kind == "u":
            return codes / 128 - 1
        if lead:
            codes = codes >> 8
        return codes * 2.0 ** (1 - 8 * self._width)

    def close(self) -> None:
        self._file.close()


def _read_header(file: BinaryIO, path: Path) -> tuple[dict[bytes, bytes], int, int]:
    """The small chunks before the samples, and the samples' offset and stated size."""
    chunks: dict[bytes, bytes] = {}
    file.seek(12)
    while len(head := file.read(8)) == 8 and any(head):
        name, size = struct.unpack("<4sI", head)
        start = file.tell()
        if name == b"data":
            if len(chunks.get(b"fmt ", b"")) < 16:
                raise InputError(f"{path} is damaged: its WAV header does not give the sample format")
            if size == UNKNOWN_SIZE and len(chunks.get(b"ds64", b"")) >= 16:
                size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
            return chunks, start, size
        body = file.read(min(size, 1 << 20))
        chunks.setdefault(body[:4] if name == b"LIST" else name, body)
        # An odd chunk is followed by a zero, which some writers leave out.
        file.seek(start + size)
        if size % 2 and file.read(1) != b"\0":
            file.seek(start + size)
    raise InputError(f"{path} is cut short or damaged: it ends within its WAV header")


def _is_placeholder(size: int, frame_bytes: int) -> bool:
    """A writer may take its header off the placeholder, and round the rest down to whole frames."""
    return any(0 <= placeholder - size <= frame_bytes + _PLAIN_HEADER_BYTES for placeholder in _PLACEHOLDERS)


def _samples_follow(file: BinaryIO, end: int, total: int) -> bool:
    """Whether what lies beyond the data's stated end is more samples, not tags or padding."""
    file.seek(4)
    closed = int.from_bytes(file.read(4), "little") + 8 == total
    file.seek(end)
    tail = file.read(4096)
    if len(tail) < 2 or (len(tail) < 4096 and not any(tail) and closed):
        return False
    for head in (tail, tail[1:]):
        if re.match(rb"ID3[\2-\4]\0|APETAGEX|LIST|id3 ", head) or (head[:3] == b"TAG" and len(head) == 128):
            return False
        chunk_size = int.from_bytes(head[4:8], "little")
        if re.match(rb"[ -~]{4}", head) and chunk_size <= total - end - 8:
            return False
    return True


def _comment(info: bytes, path: Path, rate: int, channels: int) -> dict[str, Any]:
    """What `WavWriter` noted, unless an editor has since changed the rate or the channels."""
    start = info.find(f'{{"{COMMENT_KEY}"'.encode())
    if start < 0:
        return {}
    with contextlib.suppress(ValueError, KeyError, TypeError, OverflowError):
        comment = json.loads(info[start:].partition(b"\0")[0])
        if comment[COMMENT_KEY] > COMMENT_VERSION:
            raise InputError(f"{path} was written by a later Heartwire; upgrade to read it")
        names = comment["names"]
        units = comment["units"]
        fits = round(comment["rate"]) == rate and len(names) == len(units) == channels
        if fits and all(isinstance(text, str) for text in [*names, *units]):
            return comment
    return {}
