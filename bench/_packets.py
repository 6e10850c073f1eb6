"""Packets written directly, for captures too long for the transport's model."""

import zlib

from heartwire.model.transport.packet import COUNTERS, CRC_BYTES, StreamFormat


def packet(format: StreamFormat, records: bytes, *, time: int, sequence: int, flagged: int = 0) -> bytes:
    """Evenly spaced `records`, the last of them at `time`."""
    count = len(records) // format.record_bytes
    first = time - (count - 1) * format.period if format.period > 1 else 0
    counters = COUNTERS.pack(time % 2**32, flagged % 2**16, 0, 0, first % 2**16, count, sequence % 2**16)
    body = records + counters + format.to_bytes()
    return body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
