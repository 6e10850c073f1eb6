"""Checking that a compressed stream's pages or frames follow one another, with nothing lost between them.

A decoder skips what it cannot make sense of, and these formats need not state their length. So without
these checks, a damaged file would only come out shorter.
"""

import contextlib
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from ....support.errors import InputError

#: An Ogg page's header, before its table of segments (RFC 3533, section 6).
_OGG_PAGE = struct.Struct("<5sBqIIIB")
_OGG_FIRST_PAGE = 2
_OGG_LAST_PAGE = 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
#: Layer III's bit rates in kbit/s, by their index in a frame's header (ISO 11172-3 and 13818-3).
_MPEG_1_KBPS = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0)
_MPEG_2_KBPS = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0)
#: The sample rates, by the header's version field: MPEG 1, 2 and 2.5.
_MPEG_RATES = {3: (44100, 48000, 32000), 2: (22050, 24000, 16000), 0: (11025, 12000, 8000)}
_TAG = re.compile(rb"ID3|TAG|APETAGEX|LYRICSBEGIN")
#: This many frame headers in a row are no accident in a tag or a picture.
_SURE_RUN = 4
#: The identifier of an ASF file's properties, which state the file's size 40 bytes further on.
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")


class Framing(NamedTuple):
    #: The number of whole frames.
    frames: int
    #: Whether the file ends within a frame, or in zeros.
    breaks_off: bool


def damaged(path: Path, where: str) -> InputError:
    return InputError(f"{path} is damaged at {where}, and sound is lost there; copy or download it again")


def tag_size(head: bytes) -> int:
    """The size of the ID3 tag that begins with these ten bytes; 0 if they begin none."""
    if head[:3] != b"ID3":
        return 0
    # The size is written in four bytes of seven bits.
    return 10 + sum(byte << 7 * (3 - index) for index, byte in enumerate(head[6:10]))


def skip_tag(file: BinaryIO) -> None:
    """Move from the start of a file to the end of its ID3 tag, if it has one."""
    file.seek(tag_size(file.read(10)))


def check_ogg(path: Path) -> bool:
    """Refuse a file with a missing or damaged page. The result says whether its last page is marked so."""
    next_page: dict[int, int] = {}
    is_closed = False
    with path.open("rb") as file:
        skip_tag(file)
        while head := file.read(_OGG_PAGE.size):
            if is_closed and not head.startswith(b"OggS"):
                break
            where = f"byte {file.tell() - len(head):,}"
            mark, flags, _, stream, number, checksum, count = _OGG_PAGE.unpack(head.ljust(_OGG_PAGE.size))
            segments = file.read(count)
            body = file.read(sum(segments))
            if len(head + segments + body) < _OGG_PAGE.size + count + sum(segments):
                raise InputError(
                    f"{path} is cut short: it ends within an Ogg page; copy or download it again"
                )
            if mark == b"OggS\0" and flags & _OGG_FIRST_PAGE and max(next_page.values(), default=0) > 1:
                raise InputError(f"{path} holds a second recording from {where} on; split it")
            # The checksum is that of the page with its own four bytes zeroed.
            page = head[:22] + bytes(4) + head[26:] + segments + body
            if (
                mark != b"OggS\0"
                or _ogg_checksum(page) != checksum
                or number != next_page.get(stream, number)
            ):
                raise damaged(path, where)
            next_page[stream] = number + 1
            is_closed = bool(flags & _OGG_LAST_PAGE)
    return is_closed


def _ogg_checksum(page: bytes) -> int:
    """Ogg's CRC is zlib's with the bits in the other order, and with no inversion before or after."""
    reflected = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return int(f"{reflected:032b}"[::-1], 2)


def check_asf(path: Path) -> None:
    """Refuse a WMA file that is smaller than it says."""
    with _mapped(path) as data:
        at = data.find(_ASF_PROPERTIES, 0, 1 << 24)
        stated = int.from_bytes(data[at + 40 : at + 48], "little")
        is_live = data[at + 88 : at + 89] in (b"\1", b"\3")
        if at >= 0 and not is_live and stated > len(data):
            raise InputError(
                f"{path} is cut short: it has {len(data):,} of its {stated:,} bytes; copy it again"
            )


def mp3_frame_size(head: bytes) -> int:
    """The bytes in the Layer III frame that begins with `head`; 0 if that is no frame's header."""
    if len(head) < 3 or head[0] != 0xFF or head[1] & 0xE6 != 0xE2:
        return 0
    version = head[1] >> 3 & 3
    rate_index = head[2] >> 2 & 3
    if version not in _MPEG_RATES or rate_index == 3:
        return 0
    kbps = (_MPEG_1_KBPS if version == 3 else _MPEG_2_KBPS)[head[2] >> 4]
    samples = 1152 if version == 3 else 576
    padding = head[2] >> 1 & 1
    return samples * kbps * 125 // _MPEG_RATES[version][rate_index] + padding if kbps else 0


def adts_frame_size(head: bytes) -> int:
    """The same for a frame of raw AAC (ISO 14496-3, 1.A.3.2)."""
    if len(head) < 6 or head[0] != 0xFF or head[1] & 0xF6 != 0xF0:
        return 0
    return int.from_bytes(head[3:6]) >> 5 & 0x1FFF


def check_frames(path: Path, frame_size: Callable[[bytes], int]) -> Framing:
    """Refuse a file that has anything but tags between its frames."""
    frames = 0
    with _mapped(path) as data:
        at = _next_frames(data, tag_size(data[:10]), frame_size)
        while at < len(data):
            if size := frame_size(data[at : at + 6]):
                frames += 1
                at += size
                continue
            following = _next_frames(data, at + tag_size(data[at : at + 10]), frame_size)
            is_tag = _TAG.match(data[at : at + 16])
            if following < len(data) and not is_tag:
                raise damaged(path, f"byte {at:,}")
            if not is_tag:
                return Framing(frames, breaks_off=data[at] in (0, 0xFF))
            at = following
        return Framing(frames, breaks_off=at > len(data))


def _next_frames(data: Any, start: int, frame_size: Callable[[bytes], int]) -> int:
    """Where the next run of frames begins, or the file's size if there is none."""
    while (start := data.find(b"\xff", start)) >= 0:
        at = start
        for _ in range(_SURE_RUN):
            size = frame_size(data[at : at + 6])
            at += size
            if not size or at == len(data):
                break
        if size:
            return start
        start += 1
    return len(data)


@contextlib.contextmanager
def _mapped(path: Path) -> Iterator[Any]:
    """The file's bytes, without reading them all."""
    import mmap

    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data
