"""Finding packets in a receiver's bytes, whatever has happened to the bytes between them."""

import zlib
from typing import NamedTuple

from ..model.transport.packet import (
    CONSTANTS,
    COUNTERS,
    CRC_BYTES,
    MAGIC,
    MAX_PAYLOAD_BYTES,
    TRAILER_BYTES,
    VERSION,
    StreamFormat,
)
from ..support.errors import ParameterError

__all__ = ["Packet", "PacketParser"]

_LONGEST = MAX_PAYLOAD_BYTES + TRAILER_BYTES + CRC_BYTES
#: The CRC-32 of any message followed by its own CRC.
_RESIDUE = 0x2144DF1C


class Packet(NamedTuple):
    """One packet from a receiver: an unbroken run of records, and the receiver's counters, which all wrap.

    Args:
        format: What the packet says about its stream.
        payload: The records, end to end.
        time: The ticks from reset to the last record.
        flagged: The records that the source has lost since reset, such as words with bad parity.
        overflowed: The records that a full FIFO has dropped since reset.
        status: Eight bits of the system's own.
        first_time: The low 16 bits of the time at the first record; 0 unless the format's period is above 1.
        count: The number of records.
        sequence: The number of packets since reset.
    """

    format: StreamFormat
    payload: bytes
    time: int
    flagged: int
    overflowed: int
    status: int
    first_time: int
    count: int  # type: ignore[assignment]
    sequence: int


class PacketParser:
    """Takes bytes in pieces of any size and gives every packet that is whole and undamaged.

    Each packet is found by its own end, so damage costs only the packets that it touches.
    """

    def __init__(self) -> None:
        self._buffer = b""
        self._searched = 0
        self._formats: dict[bytes, StreamFormat] = {}
        self._dropped = 0
        #: Bytes that came before a good packet and belonged to none.
        self.skipped_bytes = 0
        #: How many trailer ends were seen with a version above ours.
        self.newer_trailers = 0

    def feed(self, data: bytes) -> list[Packet]:
        """Take more `data`, and give the packets that it completes."""
        buffer = self._buffer + data
        view = memoryview(buffer)
        packets = []
        search = self._searched
        used = 0
        limit = len(buffer) - CRC_BYTES
        while limit > 0 and (magic := buffer.find(MAGIC, search, limit)) >= 0:
            search = magic + 1
            end = magic + len(MAGIC)
            trailer = end - TRAILER_BYTES
            constants = end - CONSTANTS.size
            if trailer < used:
                continue
            if (version := buffer[magic - 1]) != VERSION:
                self.newer_trailers += VERSION < version < 16
                continue
            counters = COUNTERS.unpack_from(buffer, trailer)
            record_count = counters[5]
            record_bytes = buffer[constants]
            start = trailer - record_count * record_bytes
            end += CRC_BYTES
            if start < max(used, end - _LONGEST) or zlib.crc32(view[start:end]) != _RESIDUE:
                continue
            described = buffer[constants : end - CRC_BYTES]
            if format := self._formats.get(described) or self._learn(described):
                packets.append(Packet(format, buffer[start:trailer], *counters))
                self.skipped_bytes += self._dropped + start - used
                self._dropped = 0
                used = end
                search = end
        keep = max(used, len(buffer) - _LONGEST)
        self._dropped += keep - used
        self._buffer = buffer[keep:]
        self._searched = max(search, limit - len(MAGIC) + 1, keep) - keep
        return packets

    def _learn(self, described: bytes) -> StreamFormat | None:
        try:
            return self._formats.setdefault(described, StreamFormat.from_bytes(described))
        except ParameterError:
            return None
