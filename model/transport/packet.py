"""The packet format, version 1, which docs/reference/transport.md explains.

A packet is a run of records with nothing missing between them, then a trailer, then a CRC-32. With
the length at the end, the gateware sends each record as it comes and never stores a whole packet.
"""

import math
import struct
from dataclasses import dataclass

from ...support.errors import ParameterError
from ...support.parameters import check_int, check_real

__all__ = ["StreamFormat"]

VERSION = 1
MAGIC = b"\xb7\x48"
#: time, flagged, overflowed, status, first_time, count, sequence
COUNTERS = struct.Struct("<IHHBHBH")
#: record_bytes, system, period, options, tick_hz, version, magic
CONSTANTS = struct.Struct("<BBHIfB2s")
TRAILER_BYTES = COUNTERS.size + CONSTANTS.size
CRC_BYTES = 4
MAX_PAYLOAD_BYTES = 512
#: A packet ends at least this often, so that a reader is never far behind.
LONGEST_PACKET_S = 0.2
#: A start bit, eight data bits and a stop bit.
BITS_PER_BYTE = 10
#: The rates that `build` chooses from and that `record` tries, the preferred one first.
BAUD_RATES = (1_000_000, 2_000_000, 3_000_000, 4_000_000, 6_000_000, 8_000_000, 12_000_000, 115_200)


@dataclass(frozen=True, kw_only=True)
class StreamFormat:
    """What every packet says about its stream, so that a reader can join the stream anywhere.

    Args:
        system: The sending system's `wire_id`.
        record_bytes: The bytes in one record.
        tick_hz: The rate of the ticks in which times are counted.
        period: The nominal ticks from one record to the next. It is 1 if the receiver makes the samples
            itself, more if records arrive on a sensor's own clock, and 0 for events.
        options: 32 bits whose meaning is the system's own.

    Raises:
        ParameterError: A value is out of range.
    """

    system: int = 0
    record_bytes: int = 2
    tick_hz: float = 1_344_000.0
    period: int = 336
    options: int = 0

    def __post_init__(self) -> None:
        check_int("system", self.system, 0, 255)
        check_int("record_bytes", self.record_bytes, 1, 255)
        check_real("tick_hz", self.tick_hz, 10, 1e9)
        check_int("period", self.period, 0, 40_000)
        check_int("options", self.options, 0, 2**32 - 1)

    @property
    def late_ticks(self) -> int:
        """The ticks between two records beyond which a new packet starts; 0 for no limit."""
        return self.period * 3 // 2 if self.period > 1 else 0

    @property
    def max_records(self) -> int:
        """The most records in a packet. Its span in ticks must fit the 16 bits of `first_time`."""
        if self.period == 0:
            return 1
        return min(128, MAX_PAYLOAD_BYTES // self.record_bytes, 65_000 // max(self.late_ticks, 1))

    @property
    def flush_ticks(self) -> int:
        """The most ticks between packets, even empty ones: a power of two that lasts 0.1 to 0.2 s."""
        return 2 ** math.floor(math.log2(self.tick_hz / 5))

    def to_bytes(self) -> bytes:
        """The constant part of the trailer."""
        return CONSTANTS.pack(
            self.record_bytes, self.system, self.period, self.options, self.tick_hz, VERSION, MAGIC
        )

    @classmethod
    def from_bytes(cls, constants: bytes) -> "StreamFormat":
        """The format that `to_bytes` wrote as `constants`."""
        record_bytes, system, period, options, tick_hz, _, _ = CONSTANTS.unpack(constants)
        return cls(system=system, record_bytes=record_bytes, tick_hz=tick_hz, period=period, options=options)


def reserve_bytes(format: StreamFormat) -> int:
    """FIFO space needed to take a record: the trailer before it, itself, and the trailer after it."""
    return format.record_bytes + 2 * TRAILER_BYTES


def least_baud(format: StreamFormat) -> float:
    """The baud rate that carries an unbroken stream with a tenth to spare; for events, 50 a second."""
    records_hz = format.tick_hz / format.period if format.period else 50
    packets_hz = records_hz / format.max_records + format.tick_hz / format.flush_ticks
    return 1.1 * BITS_PER_BYTE * (records_hz * format.record_bytes + packets_hz * (TRAILER_BYTES + CRC_BYTES))


def clocks_per_baud(clock_hz: float, baud: float) -> int:
    """The UART's divider. A rate more than 2 % out of reach is refused with the nearest that works."""
    check_real("clock_hz", clock_hz, 300, 1e10)
    check_real("baud", baud, 300, clock_hz)
    divider = round(clock_hz / baud)
    if abs(clock_hz / divider / baud - 1) > 0.02:
        raise ParameterError(
            f"a {clock_hz:,.0f} Hz clock cannot make {baud:,.0f} baud within 2 %; "
            f"the nearest is {clock_hz / divider:,.0f}"
        )
    return divider
