"""What the systems that send only beats have in common."""

from dataclasses import dataclass
from typing import ClassVar

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_real
from ..detector.event_sender import PREAMBLE, WORDS, check_sender
from ..detector.wavelet_bank import SAMPLE_RATE as TICK_HZ
from ..link.manchester import BITS_PER_WORD
from ..storage.beat_records import EPOCH_TICKS, RECORD_BYTES
from ..transport.packet import StreamFormat
from .logged import Logged

#: The receiver's samples per bit.
OVERSAMPLING = 16
#: The mean heart rate over a day, for the time that a log lasts.
_USUAL_BPM = 75


@dataclass(frozen=True, kw_only=True)
class EventLink(Logged):
    """The radio's `bit_rate`, and the words of `preamble` that wake it; or a `log` in place of the radio."""

    #: The sensor's FIFO must outlast the wait for a message to end.
    longest_message_s: ClassVar[float]

    bit_rate: float = 80_000.0
    preamble: int = PREAMBLE
    log: str = "none"

    def __post_init__(self) -> None:
        Logged.__post_init__(self)
        check_choice("log", self.log, ("none", "flash"))
        check_real("bit_rate", self.bit_rate, 2000, 500_000)
        check_sender(2, self.preamble)
        message_s = self.message_bits / self.bit_rate
        if message_s > self.longest_message_s:
            raise ParameterError(
                f"a message would last {1000 * message_s:.0f} ms, "
                f"and the most is {1000 * self.longest_message_s:.0f}; raise bit_rate or lower preamble"
            )

    @property
    def logs(self) -> bool:
        return self.log == "flash"

    @property
    def bytes_per_hour(self) -> float:
        return RECORD_BYTES * (60 * _USUAL_BPM + 3600 * TICK_HZ / EPOCH_TICKS)

    @property
    def message_bits(self) -> int:
        return BITS_PER_WORD * (self.preamble + WORDS)

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id, record_bytes=2 * WORDS, tick_hz=OVERSAMPLING * self.bit_rate, period=0
        )
