"""The parts of the FLAC format (RFC 9639) that do not depend on how a frame's samples are coded."""

from dataclasses import dataclass

from ...support.parameters import check_choice, check_int

__all__ = ["FlacFormat"]

#: A frame's first 16 bits, in a stream whose blocks have one size.
SYNC = 0xFFF8
#: The block-size code which says that the size, less one, follows the frame's number in 16 bits.
STATED_SIZE = 0b0111
#: The polynomial of the CRC that ends a frame's header, without its highest term.
HEADER_POLYNOMIAL = 0x07
#: The polynomial of the CRC that ends a frame, without its highest term.
FRAME_POLYNOMIAL = 0x8005

_WIDTH_CODES = {8: 0b001, 16: 0b100, 24: 0b110}
_SIZE_CODES = {256: 0b1000, 512: 0b1001, 1024: 0b1010, 2048: 0b1011, 4096: 0b1100}
#: The sample rates that have codes of their own, from code 1 on.
_USUAL_RATES = (88_200, 176_400, 192_000, 8000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000, 96_000)
#: The rate code which says that the rate follows, in hertz and 16 bits.
_STATED_RATE = 0b1101


@dataclass(frozen=True, kw_only=True)
class FlacFormat:
    """What all the frames of a FLAC stream have in common.

    Args:
        width, channels, block, sample_hz: As for `FlacEncoder`.

    Raises:
        ParameterError: A value is out of range.
    """

    width: int = 16
    channels: int = 1
    block: int = 1024
    sample_hz: int = 250

    def __post_init__(self) -> None:
        check_choice("width", self.width, _WIDTH_CODES)
        check_int("channels", self.channels, 1, 2)
        check_choice("block", self.block, _SIZE_CODES)
        if self.sample_hz not in _USUAL_RATES:
            check_int("sample_hz", self.sample_hz, 1, 65_535)

    @property
    def states_rate(self) -> bool:
        """Whether each frame spends two bytes on the sample rate, because the rate has no code."""
        return self.sample_hz not in _USUAL_RATES

    def first_word(self, *, short: bool = False) -> int:
        """A frame's first 32 bits. A `short` frame states its own size."""
        size = STATED_SIZE if short else _SIZE_CODES[self.block]
        rate = _STATED_RATE if self.states_rate else 1 + _USUAL_RATES.index(self.sample_hz)
        return SYNC << 16 | size << 12 | rate << 8 | self.channels - 1 << 4 | _WIDTH_CODES[self.width] << 1

    def frame(self, number: int, subframes: bytes, *, length: int | None = None) -> bytes:
        """The frame `number`, made of its `subframes`. One that ends a stream states its `length`."""
        header = self.first_word(short=length is not None).to_bytes(4) + coded_number(number)
        if length is not None:
            header += (length - 1).to_bytes(2)
        if self.states_rate:
            header += self.sample_hz.to_bytes(2)
        body = header + bytes([crc8(header)]) + subframes
        return body + crc16(body).to_bytes(2)

    def file_header(self, length: int) -> bytes:
        """The 42 bytes that make a .flac file of the frames after them, for `length` samples a channel."""
        stream = self.sample_hz << 44 | self.channels - 1 << 41 | self.width - 1 << 36 | length
        # The frames' sizes and the samples' MD5 sum are given as 0, which means unknown.
        streaminfo = 2 * self.block.to_bytes(2) + bytes(6) + stream.to_bytes(8) + bytes(16)
        return b"fLaC\x80" + len(streaminfo).to_bytes(3) + streaminfo


def coded_number(number: int) -> bytes:
    """A frame's number, in the code that UTF-8 uses for a character's."""
    if number < 0x80:
        return bytes([number])
    following = (number.bit_length() - 2) // 5
    first = 0xFF80 >> following & 0xFF | number >> 6 * following
    return bytes([first, *(0x80 | number >> 6 * place & 0x3F for place in reversed(range(following)))])


def _crc_table(polynomial: int, bits: int) -> list[int]:
    """The remainder that each byte leaves."""
    table = []
    for byte in range(256):
        remainder = byte << bits - 8
        for _ in range(8):
            remainder <<= 1
            if remainder >> bits:
                remainder ^= 1 << bits | polynomial
        table.append(remainder)
    return table


_CRC8 = _crc_table(HEADER_POLYNOMIAL, 8)
_CRC16 = _crc_table(FRAME_POLYNOMIAL, 16)


def crc8(data: bytes) -> int:
    """The CRC of a frame's header. That of data which ends in its own CRC is 0."""
    crc = 0
    for byte in data:
        crc = _CRC8[crc ^ byte]
    return crc


def crc16(data: bytes) -> int:
    """The CRC of a frame. That of data which ends in its own CRC is 0."""
    crc = 0
    for byte in data:
        crc = crc << 8 & 0xFFFF ^ _CRC16[crc >> 8 ^ byte]
    return crc
