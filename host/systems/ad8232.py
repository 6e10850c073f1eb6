"""The `ad8232` system's records: heart-sound words, of which CH0's are the ECG and CH1's the leads' state."""

from pathlib import Path
from typing import Any

import numpy as np

from ...model.systems.ad8232 import SCALE_SHIFT, Ad8232, status_codes
from ...model.systems.pcg import MID_CODE
from ...model.transport.packet import StreamFormat
from ...support.errors import InputError
from .pcg import WordSink
from .sink import Unpacked, Window

LEAD_OFF = "lead-off"
SETTLING = "settling"
#: After an electrode comes back, the module's fast restore takes about this long to bring its output back.
SETTLING_S = 0.5
#: The module's output comes no nearer to its supply than this share of full scale.
_RAIL = 0.95
_LEAD_OFF_NOTICES = (
    "The right-arm (RA) electrode is off: press it on again, and check its wire.",
    "The left-arm (LA) electrode is off: press it on again, and check its wire.",
    "Both arm electrodes are off, or the right-leg one is: press them on again, and check the cable.",
)
#: The index of a record that lies long before any recording.
_LONG_AGO = -(2**40)
_CLIPPING = (
    "The ECG is clipping at the module's full scale: move the electrodes apart, towards the shoulders."
)
_FOREIGN = "The sensor's words carry no lead-off state: is ad8232_sensor flashed, and not pcg_sensor?"


class Ad8232Sink(WordSink):
    parameters = Ad8232
    has_gain = False
    names = ("ecg",)
    units = ("mV",)
    order = (1,)
    _causes_with_signal = (LEAD_OFF, SETTLING)

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        self.full_scale = (format.options >> SCALE_SHIFT) / 1000
        if not self.full_scale:
            raise InputError("these ECG packets give no scale in millivolts")
        super().__init__(format, folder, window)
        # The leads that were last known to be off, and the last record during which any was.
        self._off = 0
        self._last_off = _LONG_AGO
        self._off_records = 0

    def _known_options(self) -> int:
        return super()._known_options() | -1 << SCALE_SHIFT

    def unpack(self, records: np.ndarray, indices: np.ndarray) -> Unpacked:
        values = super().unpack(records, indices).values
        is_status = indices % 2 == 0
        codes = (values[:, 0] + 1) * MID_CODE
        states = np.select([codes == code for code in status_codes(range(4))], list(range(4)), -1)
        garbled = is_status & (states < 0) & ~np.isnan(codes)
        if np.count_nonzero(garbled) > max(np.count_nonzero(is_status) / 2, 8):
            self._note_records(_FOREIGN, indices[garbled])
        # Each record takes the state of the last status word that came through whole.
        known = np.maximum.accumulate(np.where(is_status & (states >= 0), np.arange(1, len(codes) + 1), 0))
        off = np.r_[self._off, states][known]
        off_indices = np.where(off, indices, _LONG_AGO)
        last_off = np.maximum(np.maximum.accumulate(off_indices), self._last_off)
        self._off = int(off[-1])
        self._last_off = int(last_off[-1])
        self._off_records += int(np.count_nonzero(off))

        unsettled = indices - last_off <= 2 * round(SETTLING_S * self.rate)
        for state, notice in enumerate(_LEAD_OFF_NOTICES, 1):
            self._note_records(notice, indices[off == state])
        self._note_records(_CLIPPING, indices[~is_status & ~unsettled & (np.abs(values[:, 0]) > _RAIL)])
        return Unpacked(values, {LEAD_OFF: off > 0, SETTLING: unsettled & (off == 0)})

    def _note_records(self, notice: str, indices: np.ndarray) -> None:
        if len(indices):
            self._note_fault(notice, int(indices[0]) // 2, int(indices[-1]) // 2 + 1)

    def finish(self) -> dict[str, Any]:
        summary = super().finish() | {"unit": "mV", "full_scale_mv": self.full_scale}
        return summary | {"lead_off_s": self._off_records / 2 / self.rate}
