"""Finding the whole frames and the markers in a Holter recorder's stream.

A frame does not state its length. Its codes are followed to their end, and its CRC must be there. Seeking
any place at which the CRC fits would let one torn frame in two hundred through.
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...model.storage.flac import crc8, crc16
from ...model.storage.flac_encoder import PARTITION, PRECISION, PREDICTORS, VERBATIM
from ...model.systems.holter import FORMAT, MARKER, MARKER_BYTES

#: No frame has more bytes than this.
LONGEST_FRAME = FORMAT.block * FORMAT.width // 8 + 32
#: A header: the codes, the frame's number as UTF-8 would have it, the sample rate and a CRC.
_HEADER = re.compile(
    re.escape(FORMAT.first_word().to_bytes(4))
    + rb"(?P<number>[\x00-\x7f]|[\xc2-\xf7][\x80-\xbf]{1,3}?)"
    + re.escape(FORMAT.sample_hz.to_bytes(2))
    + b".",
    re.DOTALL,
)
_PREDICTORS = {predictor.subframe_type << 1: predictor for predictor in PREDICTORS}


class Frame(NamedTuple):
    number: int
    #: Where it lies in the stream.
    start: int
    stop: int


def whole_frames(stream: bytes) -> Iterator[Frame]:
    """Each frame that passes both of its CRCs."""
    position = 0
    while header := _HEADER.search(stream, position):
        position = header.start() + 1
        length = _subframe_bytes(stream[header.end() : header.start() + LONGEST_FRAME])
        if length is None or crc8(header[0]):
            continue
        stop = header.end() + length + 2
        if stop <= len(stream) and not crc16(stream[header.start() : stop]):
            yield Frame(_number(header["number"]), header.start(), stop)
            position = stop


def markers_beside(stream: bytes, frame: Frame) -> Iterator[int]:
    """The samples of the markers just before and after a frame. A marker outlives either neighbour."""
    for start in frame.start - MARKER_BYTES, frame.stop:
        record = stream[max(start, 0) : start + MARKER_BYTES]
        if len(record) == MARKER_BYTES and record[0] == MARKER and not crc16(record):
            sample = int.from_bytes(record[1:5])
            if abs(sample // FORMAT.block - frame.number) <= 1:
                yield sample


def _number(coded: bytes) -> int:
    number = coded[0] if len(coded) == 1 else coded[0] & 0x7F >> len(coded)
    for byte in coded[1:]:
        number = number << 6 | byte & 0x3F
    return number


def _subframe_bytes(data: bytes) -> int | None:
    """The length of the subframe that `data` begins with, padding included; None if it is not one of ours."""
    if data[:1] == bytes([VERBATIM << 1]):
        return 1 + FORMAT.block * FORMAT.width // 8
    if not data or data[0] not in _PREDICTORS:
        return None
    predictor = _PREDICTORS[data[0]]
    order = len(predictor.coefficients)
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    position = 8 + order * FORMAT.width
    if predictor.shift:
        position += 4 + 5 + order * PRECISION  # the precision, the shift and the coefficients
    position += 2 + 4  # the coding method and the partition order
    for first in range(0, FORMAT.block, PARTITION):
        count = PARTITION if first else PARTITION - order
        parameter = int(bits[position : position + 4] or "0", 2)
        codes = _rice_codes(parameter, count).match(bits, position + 4)
        if not codes:
            return None
        position = codes.end()
    padding = bits[position : position + -position % 8]
    return None if "1" in padding else (position + len(padding)) // 8


@functools.cache
def _rice_codes(parameter: int, count: int) -> re.Pattern[str]:
    return re.compile(f"(?:0*+1.{{{parameter}}}){{{count}}}")
