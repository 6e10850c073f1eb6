"""The `stethoscope` system's records: for each channel, a 20-bit sample and its microphone's health."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...model.converters.i2s_front_end import CHANNELS, Health
from ...model.design.i2s_filters import WIDTH
from ...model.systems.stethoscope import WORD_BYTES, Stethoscope, settings_of, unpack_records
from ...model.transport.packet import StreamFormat
from ...support.errors import InputError
from ._microphones import ABSENT, CLIPPING, SILENT, STUCK
from ._pdm import PdmSink
from .sink import Unpacked, Window

_FAULTS = {Health.ABSENT: ABSENT, Health.STUCK: STUCK, Health.CLIPPED: CLIPPING}


class StethoscopeSink(PdmSink):
    """The gateware reports most faults. A microphone that repeats one word is found as a dead PDM one is."""

    parameters = Stethoscope
    has_gain = False
    # A quiet room gives about -70, and the microphones' own hiss more than this.
    faint_dbfs = -96.0
    cures: ClassVar = {
        ABSENT: "it sends nothing on SD. Check its wires, and that L/R is at ground for the chest and "
        "at 3.3 V for the ambient one; with a single microphone, build with --set channels=1",
        STUCK: "SD stays high. Check the microphone's ground, and look for a short from SD to 3.3 V",
        SILENT: "it sends the same word over and over. Check its SCK and WS wires, and its supply",
        CLIPPING: "the sound is too loud for it. Keep it still, and do not tap or rub it",
    }

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        if format.record_bytes not in (WORD_BYTES, 2 * WORD_BYTES):
            raise InputError(f"stethoscope records have 3 or 6 bytes, and these have {format.record_bytes}")
        self.names = CHANNELS[: format.record_bytes // WORD_BYTES]
        super().__init__(format, folder, window)
        self._settings = settings_of(format.options)
        self._clipped = 0
        self.signal = "pcg" if self._settings["filters"] == "heart" else None

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        samples, health = unpack_records(records)
        values = (samples / 2 ** (WIDTH - 1)).astype(np.float32)
        dead = health >= Health.ABSENT
        self._clipped += int(np.count_nonzero(health == Health.CLIPPED))
        for channel in np.flatnonzero(health.any(axis=0)).tolist():
            for state, fault in _FAULTS.items():
                if len(touched := indices[health[:, channel] == state]):
                    self._note_microphone(channel, fault, int(touched[0]), int(touched[-1]) + 1)
        self._watch(np.where(dead, np.nan, values), indices)
        return Unpacked(values, {f"dead microphone: {name}": dead[:, n] for n, name in enumerate(self.names)})

    def _is_still(self, block: np.ndarray) -> np.ndarray:
        """Rounding alone moves a sample by up to two steps. A microphone's hiss moves it by ten or more."""
        return np.ptp(block, axis=1) * 2 ** (WIDTH - 1) <= 2

    def finish(self) -> dict[str, Any]:
        return super().finish() | self._settings | {"microphone_clips": self._clipped}
