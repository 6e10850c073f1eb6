"""What the systems that can log to a board's flash have in common."""

from dataclasses import dataclass

from ..storage.flash_logger import LoggerSettings
from ..storage.log import LARGEST_FLASH, check_area, stream_bytes
from .parameters import Parameters

#: A label's tag holds the system's number from this bit up.
SYSTEM_SHIFT = 24


@dataclass(frozen=True, kw_only=True)
class Logged(Parameters):
    """The log lies from the address `log_start` up to `log_end`. `build` takes both from the board."""

    log_start: int = 0x4_0000
    log_end: int = LARGEST_FLASH

    def __post_init__(self) -> None:
        check_area(self.log_start, self.log_end, ("log_start", "log_end"))

    @property
    def tag(self) -> int:
        """What each sector's label says of the stream."""
        return self.wire_id << SYSTEM_SHIFT

    @property
    def bytes_per_hour(self) -> float:
        """What an hour of an ordinary heart adds to the log."""
        raise NotImplementedError

    @property
    def log_hours(self) -> float:
        """For how long an empty log lasts."""
        return stream_bytes(self.log_start, self.log_end) / self.bytes_per_hour

    def logger(self, clock_hz: float) -> LoggerSettings:
        return LoggerSettings(start=self.log_start, end=self.log_end, tag=self.tag, clock_hz=clock_hz)
