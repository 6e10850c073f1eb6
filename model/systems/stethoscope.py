"""The stethoscope: one or two I2S microphones, wired to a board."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..converters.i2s_front_end import FrontEndOutput
from ..design.i2s_filters import FILTER_SETS, I2sFilters
from ..transport.packet import StreamFormat
from ._words import WORD_BYTES, pack_words, unpack_words
from .parameters import Parameters

__all__ = ["Stethoscope"]


@dataclass(frozen=True, kw_only=True)
class Stethoscope(I2sFilters, Parameters):
    """The parameters of the `stethoscope` system: one or two I2S microphones, wired to a board.

    `build` sets `clock_hz` to the board's. A simulation of an input with one channel has one channel.

    Args:
        filters, corner_hz, channels, startup_s, clock_hz: As for `I2sFrontEnd`.

    Raises:
        ParameterError: A value is out of range.
    """

    name = "stethoscope"
    wire_id = 7
    signal = "pcg"

    def stream_format(self) -> StreamFormat:
        return StreamFormat(
            system=self.wire_id,
            record_bytes=WORD_BYTES * self.channels,
            tick_hz=self.sample_hz,
            period=1,
            options=FILTER_SETS.index(self.filters) | round(self.corner_hz) << 8,
        )


def settings_of(options: int) -> dict[str, Any]:
    """The parameters that a stream's `options` give."""
    return {"filters": dict(enumerate(FILTER_SETS)).get(options & 15), "corner_hz": options >> 8 & 255}


def pack_records(output: FrontEndOutput) -> bytes:
    """A record has a word for each channel: its sample, above its `Health`."""
    return pack_words(*output)


def unpack_records(records: np.ndarray) -> FrontEndOutput:
    samples, low = unpack_words(records)
    return FrontEndOutput(samples, low & 3)
