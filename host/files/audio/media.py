"""M4A, AAC and the other forms in which phones save sound. PyAV decodes them with its own FFmpeg."""

import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ..sources.source import Source, check_limits, cut_short
from .decoding import Decoded, Format, Losses, decode
from .framing import adts_frame_size, check_asf, check_frames, damaged, mp3_frame_size

#: By a file's first bytes: what to call it, and FFmpeg's name for its container.
CONTAINERS = {
    rb"....(ftyp|moov|mdat|wide)": ("M4A or MP4", "mov"),
    rb"\xff[\xf0\xf1\xf8\xf9]": ("AAC", "aac"),
    rb"\x1aE\xdf\xa3": ("WebM or Matroska", "matroska"),
    rb"#!AMR": ("AMR", "amr"),
    rb"0&\xb2u": ("WMA", "asf"),
}
#: A stated length includes the encoder's padding: at most this many seconds and one packet.
_PADDING_S = 0.25
#: The longest packet of the usual codecs, in frames.
_PADDING_FRAMES = 4096
#: A jump in the time stamps counts as a hole from half a packet up, within these limits in seconds.
_SHORTEST_HOLE_S = (0.002, 0.010)
#: A jump is a hole only if the stamps stay late for this many packets. Otherwise they were merely uneven.
_SETTLING_PACKETS = 500
#: By how many seconds a whole track's stamps may fall short of its stated length.
_STAMP_ERROR_S = 0.03
#: How many bytes of a Matroska block may lie beyond what its packet's position and size cover.
_BLOCK_HEADER_BYTES = 32
#: No codec but PCM writes a packet of this many bytes that are all zero.
_ZEROED_BYTES = 8
#: Decoded packets leave the worker in blocks of at least this many frames.
_BLOCK_FRAMES = 1 << 15


def open_media(path: Path, name: str, container: str) -> Source:
    """The first sound track. Time that its stamps skip is missing samples."""
    return decode(_decode, path, name, container)


def _decode(path: Path, name: str, container: str) -> Decoded:
    import av

    if container == "asf":
        check_asf(path)
    frame_size = {"aac": adts_frame_size, "mp3": mp3_frame_size}.get(container)
    breaks_off = frame_size is not None and check_frames(path, frame_size).breaks_off
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        # An open file and a named container keep FFmpeg from following playlists or addresses.
        with (
            av.logging.Capture() as log,
            path.open("rb") as file,
            av.open(file, "r", container, metadata_errors="ignore") as media,
        ):
            if not media.streams.audio:
                raise InputError(f"{path} is {name} with no sound track")
            track = _Track(path, media)
            yield from track.blocks()
            # The readers of Matroska and ASF skip what is damaged or cut, and say so only in the log.
            complaints = [message for _, origin, message in log if origin.startswith(("matroska", "asf"))]
            if track.length:
                losses = track.losses(complaints)
                yield losses._replace(breaks_off=losses.breaks_off or breaks_off)
    except av.FFmpegError as error:
        raise InputError(
            f"{path} is {name}, but cannot be decoded ({error.strerror}): it is cut short, damaged or "
            "in a rare codec; copy it again, or try `ffmpeg -i INPUT recording.wav`"
        ) from None


class _Track:
    """Decodes a sound track, and notes how its time stamps run against the count of its frames."""

    def __init__(self, path: Path, media: Any) -> None:
        self._path = path
        self._media = media
        self._stream = media.streams.audio[0]
        self._is_alone = len(media.streams) == 1
        self._format = Format(1, 0, None)
        #: The frames decoded so far.
        self.length = 0
        #: For each stamped packet, the frames that came before it.
        self._positions = array.array("q")
        #: For each stamped packet, the seconds by which its stamp is later than those frames make it.
        self._lags = array.array("d")
        #: The offset in the file of the end of the last packet.
        self._end_byte = 0

    def blocks(self) -> Decoded:
        stated_s = self._stated_s()
        pending = []
        sent = 0
        for frame in self._frames():
            samples = _samples(frame)
            form = Format(frame.sample_rate, samples.shape[1], stated_s)
            if not self._format.channels:
                check_limits(self._path, form.rate, form.channels)
                self._format = form
                yield form
            if form != self._format:
                raise InputError(f"{self._path} changes its rate or channels at {self._now()}; split it")
            if frame.pts is not None:
                self._positions.append(self.length)
                self._lags.append(frame.time - self.length / form.rate)
            self.length += len(samples)
            pending.append(samples)
            if self.length - sent >= _BLOCK_FRAMES:
                yield np.concatenate(pending)
                pending = []
                sent = self.length
        if pending:
            yield np.concatenate(pending)

    def losses(self, complaints: list[str]) -> Losses:
        """What is missing within the track. One that ends well before its stated length is refused."""
        rate = self._format.rate
        lags = np.asarray(self._lags or [0.0])
        padding_s = _PADDING_S + _PADDING_FRAMES / rate
        holes = [(self._positions[k], round(lost_s * rate)) for k, lost_s in _jumps(lags, self.length / rate)]
        span_s = self.length / rate + max(lags[-1] - lags[0], 0)
        stated_s = self._stated_s()
        if complaints and self._media.format.name != "asf":
            # Matroska's time begins at 0, and its length is that of the longest track.
            stated_s = self._media.duration / 1e6 if self._media.duration else None
            span_s += lags[0]
            if lags[0] > padding_s:
                holes.insert(0, (0, round(lags[0] * rate)))
        if stated_s and span_s < stated_s - padding_s:
            raise cut_short(self._path, stated_s, span_s)
        if stated_s:
            is_short = bool(complaints) and span_s < stated_s - _STAMP_ERROR_S
        else:
            unread = self._path.stat().st_size - self._end_byte
            second_bytes = self._end_byte / span_s
            if complaints and self._is_alone and unread > second_bytes:
                raise damaged(self._path, f"{span_s:,.1f} s")
            is_short = bool(complaints) and unread > _BLOCK_HEADER_BYTES
        ends_early = any("prematurely" in complaint for complaint in complaints)
        return Losses(holes, is_short or ends_early or self._lost_a_fragment())

    def _frames(self) -> Iterator[Any]:
        if self._stream.codec_context is None:
            raise InputError(f"{self._path} is damaged, or in a codec that FFmpeg does not know")
        is_pcm = "pcm" in self._stream.codec_context.name
        for packet in self._media.demux(self._stream):
            is_zeroed = packet.size >= _ZEROED_BYTES and not is_pcm and not any(memoryview(packet))
            if is_zeroed:
                raise damaged(self._path, self._now())
            if packet.size and packet.pos is not None:
                self._end_byte = packet.pos + packet.size
            yield from packet.decode()

    def _stated_s(self) -> float | None:
        """The track's length, in the containers for which FFmpeg does not merely estimate it."""
        container = self._media.format.name
        is_stated = container.startswith("mov") or (container == "asf" and self._is_alone)
        if is_stated and self._stream.duration:
            return float(self._stream.duration * self._stream.time_base)
        return None

    def _lost_a_fragment(self) -> bool:
        """Whether a fragmented MP4, which states no length, goes on after the last packet that was read."""
        if not self._media.format.name.startswith("mov") or self._stream.frames or not self._is_alone:
            return False
        with self._path.open("rb") as file:
            file.seek(self._end_byte)
            box = file.read(8)
        return bool(box) and box[4:] not in (b"mfra", b"free", b"skip", b"sidx", b"udta", b"uuid", b"meta")

    def _now(self) -> str:
        return f"{self.length / self._format.rate:,.1f} s"


def _jumps(lags: np.ndarray, duration_s: float) -> Iterator[tuple[int, float]]:
    """Each packet before which time was lost, and the seconds lost."""
    steps = np.diff(lags)
    if not len(steps):
        return
    # Lost time only ever makes the stamps later, so the steps backwards measure their jitter.
    jitter_s = max(-np.quantile(steps, 0.01), 0)
    shortest_s = np.clip(duration_s / len(lags) / 2, *_SHORTEST_HOLE_S)
    for packet in np.flatnonzero(steps > shortest_s + jitter_s) + 1:
        before = lags[max(packet - _SETTLING_PACKETS, 0) : packet].max()
        after = lags[packet : packet + _SETTLING_PACKETS].min()
        if after - before > shortest_s:
            yield int(packet), float(steps[packet - 1])


def _samples(frame: Any) -> np.ndarray:
    """A decoded packet as [frames, channels], with a full scale of 1."""
    samples = frame.to_ndarray()
    samples = samples.T if frame.format.is_planar else samples.reshape(frame.samples, -1)
    if samples.dtype.kind == "f":
        return samples
    scaled = samples / 2.0 ** (8 * samples.itemsize - 1)
    return scaled - 1 if samples.dtype.kind == "u" else scaled
