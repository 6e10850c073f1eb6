"""The layout of a log in flash, as docs/reference/flash-log.md describes it."""

from typing import NamedTuple

from ...support.errors import ParameterError
from ...support.parameters import check_int

#: The bytes that one command can program.
PAGE = 256
#: The bytes that one command erases.
SECTOR = 4096
#: The bytes that a 24-bit address reaches.
LARGEST_FLASH = 2**24
#: A sector of the log begins with a label of this many bytes, and the stream's bytes follow.
LABEL_BYTES = 16
#: A label's first byte.
MARK = ord("H")
#: A label's second byte: the version of the layout, and of the streams that Heartwire's systems write.
VERSION = 1


class Label(NamedTuple):
    """What each sector says of itself."""

    #: What the stream is. Heartwire's systems put their number in the top byte.
    tag: int
    #: The number of the sector in which the recording began, which tells recordings apart.
    origin: int
    version: int = VERSION

    def to_bytes(self) -> bytes:
        """The fields, and then their complement."""
        fields = bytes([MARK, self.version]) + self.tag.to_bytes(4) + self.origin.to_bytes(2)
        return fields + bytes(byte ^ 0xFF for byte in fields)


def read_label(sector: bytes) -> Label | None:
    """The label that a `sector` begins with; None if it has none that is whole."""
    if len(sector) < LABEL_BYTES:
        return None
    label = Label(tag=int.from_bytes(sector[2:6]), origin=int.from_bytes(sector[6:8]), version=sector[1])
    return label if sector.startswith(label.to_bytes()) else None


def check_area(start: int, end: int, names: tuple[str, str] = ("start", "end")) -> None:
    """A log lies from the address `start` up to `end`, in whole sectors."""
    for name, address in zip(names, (start, end), strict=True):
        check_int(name, address, 0, LARGEST_FLASH)
        if address % SECTOR:
            raise ParameterError(f"{name} must be a multiple of {SECTOR:,}, not {address:,}")
    if end <= start:
        raise ParameterError(f"{names[1]} must be above {names[0]}")


def stream_bytes(start: int, end: int) -> int:
    """The bytes of a stream that such an area holds."""
    return (end - start) // SECTOR * (SECTOR - LABEL_BYTES)


def without_blank_end(image: bytes) -> bytes:
    """An image up to the end of its last sector that is in use."""
    used = len(image.rstrip(b"\xff"))
    return image[: used + -used % SECTOR]
