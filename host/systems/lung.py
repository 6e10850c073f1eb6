"""The `lung` system's records: for each channel, a 20-bit sample above four bits of the clip count."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from ...model.filters.dc_blocker import SETTLING
from ...model.filters.step_gain import GAINS
from ...model.systems.lung import CHANNELS, WIDTH, WORD_BYTES, Lung, settings_of, unpack_records
from ...model.transport.packet import StreamFormat
from ...support.errors import InputError
from ._microphones import CLIPPING
from ._pdm import PdmSink
from .sink import Unpacked, Window


class LungSink(PdmSink):
    parameters = Lung

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        if format.record_bytes not in (WORD_BYTES, 2 * WORD_BYTES):
            raise InputError(f"lung records have 3 or 6 bytes, and these have {format.record_bytes}")
        self.names = CHANNELS[: format.record_bytes // WORD_BYTES]
        super().__init__(format, folder, window)
        self._settings = settings_of(format.options)
        self.signal = "pcg" if self._settings["filters"] == "heart" else None
        self.muted = math.ceil(SETTLING * self.rate / (self._settings["filter_hz"] or self.rate))
        self._clips = 0
        # A simulation starts from reset; a recording joins a count that is already running.
        self._count = 0 if window else None

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        samples, counts = unpack_records(records)
        steps = np.diff(counts, prepend=counts[0] if self._count is None else self._count)
        steps %= 16 ** len(self.names)
        self._clips += int(steps.sum())
        self._count = int(counts[-1])
        values = (samples / 2 ** (WIDTH - 1)).astype(np.float32)
        clipped = indices[steps > 0]
        if len(clipped):
            # The count is of both channels, so the louder is blamed.
            loudest = int(np.abs(values).max(axis=0).argmax())
            self._note_microphone(loudest, CLIPPING, int(clipped[0]), int(clipped[-1]) + 1)
        self._watch(values, indices)
        return Unpacked(values)

    def _is_still(self, block: np.ndarray) -> np.ndarray:
        """Rounding alone moves a sample by two steps before the gain. A microphone's hiss is 17 or more."""
        return np.ptp(block, axis=1) * 2 ** (WIDTH - 1) <= 2.5 * GAINS[self._settings["gain_step"]]

    def finish(self) -> dict[str, Any]:
        return super().finish() | self._settings | {"gain_clips": self._clips}
