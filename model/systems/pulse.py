"""The heart-sound sensor that finds S1 and S2 itself, and sends only those."""

from dataclasses import dataclass

from ...support.parameters import check_choice
from ..design.i2s_filters import I2sFilters
from .events import EventLink

__all__ = ["Pulse"]


@dataclass(frozen=True, kw_only=True)
class Pulse(EventLink):
    """The parameters of the `pulse` system: a sensor that sends only the times of the heart sounds.

    Args:
        microphones: "analogue" for two on an LTC1288 or MCP3202, or "i2s" for two digital ones.
        bit_rate: The radio's bits a second.
        preamble: The words that wake the radio before each message.
        log: "flash" keeps the beats in the board's flash, with no radio.
        log_start, log_end: As for `Holter`.

    Raises:
        ParameterError: A value is out of range, or a message would last over 15 ms.
    """

    name = "pulse"
    wire_id = 6
    signal = "pcg"
    longest_message_s = 0.015

    microphones: str = "analogue"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("microphones", self.microphones, ("analogue", "i2s"))

    @property
    def bits(self) -> int:
        """The bits of each sample that the detector is given."""
        return 16 if self.microphones == "i2s" else 12

    def sample_hz(self, clock_hz: float = 12e6) -> float:
        """Each microphone's sample rate, on a board whose clock is `clock_hz`."""
        return I2sFilters(clock_hz=clock_hz).sample_hz if self.microphones == "i2s" else 2000.0
