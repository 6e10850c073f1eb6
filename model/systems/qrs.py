"""The beats-only sensor: a wavelet detector whose R and T events cross the radio in place of samples."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from ..detector.qrs_detector import Thresholds
from .events import EventLink

__all__ = ["Qrs"]


@dataclass(frozen=True, kw_only=True)
class Qrs(EventLink, Thresholds):
    """The parameters of the `qrs` system: a sensor that sends only the times of an ECG's beats.

    Args:
        floor, positive_first: As for `QrsDetector`.
        threshold_96, threshold_48, threshold_24, threshold_12, threshold_6: As for `QrsDetector`.
        bit_rate: The radio's bits a second.
        preamble: The words that wake the radio before each message.
        log: "flash" keeps the beats in the board's flash, with no radio.
        log_start, log_end: As for `Holter`.

    Raises:
        ParameterError: A value is out of range, or a message would last over 50 ms.
    """

    name = "qrs"
    wire_id = 3
    signal = "ecg"
    #: A T and the next R may come together.
    longest_message_s = 0.05

    def __post_init__(self) -> None:
        Thresholds.__post_init__(self)
        EventLink.__post_init__(self)

    @property
    def thresholds(self) -> dict[str, Any]:
        """The keyword arguments for `QrsDetector`."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(Thresholds)}
