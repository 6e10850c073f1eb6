"""Writing WAV as a stream."""

import json
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ....support.errors import ParameterError
from ....support.parameters import check_int, check_real
from ..sources.source import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS, Source
from ..sources.start import Start

#: The format tag of integer samples.
PCM = 1
#: The format tag of floating-point samples.
FLOAT = 3
#: Stands for a size until the file is closed, and for good in RF64.
UNKNOWN_SIZE = 0xFFFFFFFF
COMMENT_KEY = "heartwire_format"
COMMENT_VERSION = 1
#: A file of more bytes than this is written as RF64.
_LARGEST_RIFF = UNKNOWN_SIZE - 1024
_FULL_SCALE = 1 << 23
#: Samples converted at a time: few enough to stay in the processor's cache.
_PIECE = 1 << 15


class WavWriter:
    """Writes a WAV file a block at a time. Past 4 GB the file becomes RF64 (EBU Tech 3306).

    A WAV header holds only whole hertz, so the true rate, the names, the units and the start time go into the
    file's comment, where `open_signal` finds them. A file that is never closed can still be read.

    Args:
        path: The file. One that exists is replaced.
        rate: The sample rate in hertz.
        channels: The number of channels.
        names: Each channel's name.
        units: Each channel's unit.
        floating: Whether to write 32-bit floats. Otherwise samples have 24 bits: ±1 is full scale, larger
            values are clipped, and NaN becomes 0.
        start: When the first sample was taken.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self,
        path: str | Path,
        rate: float,
        channels: int,
        names: Sequence[str] | None = None,
        *,
        units: Sequence[str] | None = None,
        floating: bool = False,
        start: Start = None,
    ) -> None:
        check_real("rate", rate, LOWEST_RATE, HIGHEST_RATE)
        check_int("channels", channels, 1, MOST_CHANNELS)
        labels = {"names": list(names or [""] * channels), "units": list(units or [""] * channels)}
        for what, given in labels.items():
            if len(given) != channels:
                raise ParameterError(
                    f"{what} needs one entry for each of {channels} channels, not {len(given)}"
                )
        comment = {COMMENT_KEY: COMMENT_VERSION, "rate": float(rate), **labels}
        if start:
            comment["start"] = start.isoformat()
        self._comment = json.dumps(comment).encode()
        self._rate = round(rate)
        self._channels = channels
        self._floating = floating
        self._frame_bytes = channels * (4 if floating else 3)
        #: Frames written so far.
        self.length = 0
        self._file = Path(path).open("wb")  # noqa: SIM115 (kept until `close`)
        self._file.write(self._header(closed=False))

    def write(self, block: ArrayLike) -> None:
        """Append a `block` of [frames, channels], or of [frames] for one channel."""
        frames = np.asarray(block)
        if frames.shape[1:] != (self._channels,) and (frames.ndim, self._channels) != (1, 1):
            raise ParameterError(f"a block must be [frames, {self._channels}], not {list(frames.shape)}")
        samples = frames.reshape(-1)
        for start in range(0, len(samples), _PIECE):
            piece = samples[start : start + _PIECE]
            self._file.write(piece.astype("<f4").data if self._floating else _pack_24(_codes(piece)))
        self.length += len(frames)

    def flush(self) -> None:
        """Hand what was written to the operating system."""
        self._file.flush()

    def close(self) -> None:
        """Complete the header, and close the file."""
        if not self._file.closed:
            with self._file:
                self._file.write(bytes(self.length * self._frame_bytes % 2))
                self._file.seek(0)
                self._file.write(self._header(closed=True))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _header(self, *, closed: bool) -> bytes:
        tag = FLOAT if self._floating else PCM
        bits = 32 if self._floating else 24
        byte_rate = min(self._rate * self._frame_bytes, UNKNOWN_SIZE)
        layout = struct.pack("<HHIIHH", tag, self._channels, self._rate, byte_rate, self._frame_bytes, bits)
        if self._floating:
            # Any format but PCM states the size of its extension, here none, and its length in frames.
            chunks = _chunk(b"fmt ", layout + bytes(2))
            chunks += _chunk(b"fact", struct.pack("<I", min(self.length, UNKNOWN_SIZE)))
        else:
            chunks = _chunk(b"fmt ", layout)
        chunks += _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", self._comment + b"\0"))
        # The JUNK chunk keeps room for RF64's sizes.
        kind = b"RIFF"
        sizes = _chunk(b"JUNK", bytes(28))
        data = self.length * self._frame_bytes
        riff = 4 + len(sizes) + len(chunks) + 8 + data + data % 2
        if riff > _LARGEST_RIFF:
            kind = b"RF64"
            sizes = _chunk(b"ds64", struct.pack("<QQQI", riff, data, self.length, 0))
        if kind == b"RF64" or not closed:
            riff = data = UNKNOWN_SIZE
        return (
            struct.pack("<4sI4s", kind, riff, b"WAVE") + sizes + chunks + struct.pack("<4sI", b"data", data)
        )


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def _codes(samples: np.ndarray) -> np.ndarray:
    scaled = np.clip(samples * float(_FULL_SCALE), -_FULL_SCALE, _FULL_SCALE - 1)
    scaled[np.isnan(scaled)] = 0
    return np.rint(scaled, out=scaled)


def _pack_24(codes: np.ndarray) -> memoryview:
    """Three bytes for each code, the lowest first."""
    words = codes.astype("<i4").view(np.uint8)
    packed = np.empty(3 * len(codes), np.uint8)
    for byte in range(3):
        packed[byte::3] = words[byte::4]
    return packed.data


def writer_for(source: Source, path: Path, *, floating: bool) -> WavWriter:
    """A writer for the samples of `source`, which keeps its rate, names, units and start time."""
    return WavWriter(
        path,
        source.rate,
        source.channels,
        source.names,
        units=source.units,
        floating=floating,
        start=source.start,
    )
