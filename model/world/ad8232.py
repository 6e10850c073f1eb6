"""An AD8232 module and its converter, as a recording meets them."""

import numpy as np
from scipy import signal

from ..design.sections import response
from ..systems.ad8232 import Ad8232
from ..systems.pcg import BITS, MID_CODE
from .converter import convert

_MILLIVOLTS = {"v": 1000.0, "mv": 1.0, "μv": 0.001, "uv": 0.001}
#: The module's delay is taken at this frequency, where a QRS complex has most of its energy.
_QRS_HZ = 15.0


class Ad8232Module:
    """The input goes through the module's filters. Where it is missing, both electrodes are off."""

    def __init__(self, system: Ad8232) -> None:
        self._system = system
        self._band = system.band
        below, above = response(self._band, _QRS_HZ + np.r_[-0.5, 0.5], system.sample_hz)
        #: The filters' delay, in samples.
        self.delay = round(float(np.angle(below / above)) / (2 * np.pi) * system.sample_hz)
        #: The last sample that was not missing.
        self.last = 0.0
        self._state: np.ndarray | None = None

    def gain(self, unit: str) -> float | None:
        """The gain with which an input in volts keeps its size, so that a recording is in true millivolts."""
        millivolts = _MILLIVOLTS.get(unit.casefold())
        return millivolts and millivolts / self._system.full_scale_mv

    def convert(self, wave: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """The converter's codes, whether the electrodes are off at each, and how many were clipped."""
        off = np.isnan(wave)
        if self._state is None:  # the module has had time to settle on the electrodes' offset
            self.last = float(wave[~off][0]) if not off.all() else 0.0
            self._state = signal.sosfilt_zi(self._band) * self.last
        wave = np.r_[self.last, wave][np.maximum.accumulate(np.where(off, 0, np.arange(1, len(off) + 1)))]
        self.last = float(wave[-1])
        output, self._state = signal.sosfilt(self._band, wave, zi=self._state)
        codes, clipped = convert(output, BITS)
        return np.where(off, 2 * MID_CODE - 1, codes + MID_CODE).astype(np.uint16), off, clipped
