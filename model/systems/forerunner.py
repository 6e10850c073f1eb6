"""The heart-sound sensor's forerunner: one channel, an LTC1285 and Manchester words."""

from dataclasses import dataclass

from ...support.parameters import check_real
from ..transport.packet import StreamFormat
from .parameters import Parameters
from .pcg import WordLink

__all__ = ["Forerunner"]

#: Counts per word.
FRAME = 20


@dataclass(frozen=True, kw_only=True)
class Forerunner(Parameters):
    """The parameters of the `forerunner` system: the heart-sound sensor's one-channel predecessor.

    Args:
        clocks_per_bit: The sensor's clocks in each bit, an even number.
        sample_hz: The sample rate, 500 to 6,000.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "forerunner"
    wire_id = 9
    signal = "pcg"

    clocks_per_bit: int = 4
    sample_hz: float = 2000.0

    def __post_init__(self) -> None:
        # The LTC1285's clock, which is the bit rate, goes up to 120 kHz.
        check_real("sample_hz", self.sample_hz, 500, 120_000 // FRAME)
        self.stream_format()  # the link checks the rest

    @property
    def link(self) -> WordLink:
        """The two-channel link that has the same words a second, and so the same receiver."""
        return _Link(frame=FRAME, clocks_per_bit=self.clocks_per_bit, sample_hz=self.sample_hz / 2)

    def stream_format(self) -> StreamFormat:
        return self.link.stream_format()


class _Link(WordLink):
    wire_id = Forerunner.wire_id
