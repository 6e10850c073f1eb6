"""The base class of every system's parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

from ...support.parameters import parse_settings
from ..transport.packet import StreamFormat

__all__ = ["Parameters"]


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The base class of every system's parameters.

    A subclass is a frozen dataclass whose fields are the system's `--set` names. It sets `name`, `wire_id`
    and `signal`, and defines `stream_format`.
    """

    name: ClassVar[str]
    #: The system's number in its packets; docs/reference/transport.md lists ours. Your own are 128 to 255.
    wire_id: ClassVar[int]
    #: What `analyze` should take its recordings for: "pcg", "ecg", or None for no beats.
    signal: ClassVar[str | None]

    @property
    def logs(self) -> bool:
        """Whether the recording goes into the board's flash, and not to a serial port."""
        return False

    def stream_format(self) -> StreamFormat:
        """What each of its packets says about the stream."""
        raise NotImplementedError

    @classmethod
    def from_settings(cls, settings: Mapping[str, str]) -> Self:
        """The parameters for `settings`, which map `--set` names to their values as text."""
        return cls(**parse_settings(cls, settings))
