"""What the systems that send only beats have in common."""

from dataclasses import dataclass
from typing import ClassVar

from ...support.errors import ParameterError
from ...support.parameters import check_real
from ..detector.event_sender import PREAMBLE, WORDS, check_sender
from ..link.manchester import BITS_PER_WORD
from ..transport.packet import StreamFormat
from .parameters import Parameters

#: The receiver's samples per bit.
OVERSAMPLING = 16


@dataclass(frozen=True, kw_only=True)
class EventLink(Parameters):
    """The radio's `bit_rate`, and the words of `preamble` that wake it."""

    #: The sensor's FIFO must outlast the wait for a message to end.
    longest_message_s: ClassVar[float]

    bit_rate: float = 80_000.0
    preamble: int = PREAMBLE

    def __post_init__(self) -> None:
        check_real("bit_rate", self.bit_rate, 2000, 500_000)
        check_sender(2, self.preamble)
        message_s = self.message_bits / self.bit_rate
        if message_s > self.longest_message_s:
            raise ParameterError(
                f"a message would last {1000 * message_s:.0f} ms, "
                f"and the most is {1000 * self.longest_message_s:.0f}; raise bit_rate or lower preamble"
            )

    @property
    def message_bits(self) -> int:
        return BITS_PER_WORD * (self.preamble + WORDS)

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id, record_bytes=2 * WORDS, tick_hz=OVERSAMPLING * self.bit_rate, period=0
        )
