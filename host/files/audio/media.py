"""M4A, AAC and the other forms in which phones save sound. PyAV decodes them with its own FFmpeg."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.progress import progress
from ..sources.source import Source, check_limits, cut_short
from ..sources.spool import Spool, SpooledSource

#: By a file's first bytes: what to call it, and FFmpeg's name for its container.
CONTAINERS = {
    rb"....(ftyp|moov|mdat|wide)": ("M4A or MP4", "mov"),
    rb"\xff[\xf0\xf1\xf8\xf9]": ("AAC", "aac"),
    rb"\x1aE\xdf\xa3": ("WebM or Matroska", "matroska"),
    rb"#!AMR": ("AMR", "amr"),
    rb"0&\xb2u": ("WMA", "asf"),
}
#: A stated length includes the encoder's padding, which is shorter than this.
_PADDING_S = 0.25


def open_media(path: Path, name: str, container: str) -> Source:
    """Decode the first sound track once."""
    import av

    try:
        # An open file and a named container keep FFmpeg from following playlists or addresses.
        with path.open("rb") as file, av.open(file, "r", container, metadata_errors="ignore") as media:
            if not media.streams.audio:
                raise InputError(f"{path} is {name} with no sound track")
            return _unpack(path, media, has_length=container == "mov")
    except av.FFmpegError as error:
        raise InputError(
            f"{path} is {name}, but cannot be decoded ({error.strerror}): it is cut short, damaged or "
            "in a rare codec; copy it again, or try `ffmpeg -i INPUT recording.wav`"
        ) from None


def _unpack(path: Path, media: Any, *, has_length: bool) -> Source:
    stream = media.streams.audio[0]
    stated_s = float(stream.duration * stream.time_base) if has_length and stream.duration else None
    spool = None
    rate = 0
    with contextlib.ExitStack() as cleanup, progress(stated_s, f"Decoding {path.name}") as bar:
        for block, block_rate in _blocks(media, stream):
            if spool is None:
                rate = block_rate
                check_limits(path, rate, block.shape[1])
                spool = cleanup.enter_context(contextlib.closing(Spool(block.shape[1], np.float32)))
            if (block_rate, block.shape[1]) != (rate, spool.columns):
                raise InputError(
                    f"{path} changes its rate or channels at {spool.length / rate:.1f} s; split it"
                )
            spool.append(block)
            bar.update(len(block) / rate)
        if spool is None:
            raise InputError(f"{path} holds no samples")
        if stated_s and spool.length / rate < stated_s - _PADDING_S - 4096 / rate:
            raise cut_short(path, stated_s, spool.length / rate)
        cleanup.pop_all()
    return SpooledSource(path, spool, rate, [""] * spool.columns, may_miss=False)


def _blocks(media: Any, stream: Any) -> Iterator[tuple[np.ndarray, int]]:
    """Each decoded frame as [frames, channels] with a full scale of 1, and its sample rate."""
    for frame in media.decode(stream):
        samples = frame.to_ndarray()
        samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
        if samples.dtype.kind != "f":
            scale = 2.0 ** (8 * samples.itemsize - 1)
            samples = samples / scale - (1 if samples.dtype.kind == "u" else 0)
        yield samples, frame.sample_rate
