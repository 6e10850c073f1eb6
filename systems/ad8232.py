"""An AD8232 ECG module behind an MCP3202, on the heart-sound sensor's link."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from amaranth.lib import wiring
from scipy import signal

from ..hdl.systems.ad8232 import DESIGNS, Ad8232Sensor
from ..hdl.systems.design import Clocking
from ..host.report import Report
from ..host.systems.ad8232 import Ad8232Sink
from ..model.design.sections import response
from ..model.systems.ad8232 import Ad8232, status_codes
from ..model.systems.pcg import BITS, MID_CODE
from ..model.world.converter import convert
from .chain import Step
from .pcg import Conversions, SensorChain
from .result import Draft
from .system import System

_MILLIVOLTS = {"v": 1000.0, "mv": 1.0, "μv": 0.001, "uv": 0.001}
#: The delay that is taken out is the module's at this frequency, where a QRS complex has most of its energy.
_QRS_HZ = 15.0


class _Ad8232Chain(SensorChain[Ad8232]):
    """The input goes through the module's filters. Where it is missing, both electrodes are off."""

    title = "An ECG through the AD8232 sensor's gateware"

    def set_up(self) -> None:
        super().set_up()
        below, above = response(self.parameters.band, _QRS_HZ + np.r_[-0.5, 0.5], self.sample_hz)
        self.skip = round(float(np.angle(below / above)) / (2 * np.pi) * self.sample_hz)

    def own_gain(self) -> float | None:
        """An input in volts keeps its size, so that the recording is in true millivolts."""
        millivolts = _MILLIVOLTS.get(self.source.units[0].casefold())
        return millivolts and millivolts / self.parameters.full_scale_mv

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        return iter(blocks)

    def sensor(self) -> wiring.Component:
        system = self.parameters
        return Ad8232Sensor(system, Clocking(system.clocks_per_bit * system.bit_rate, 0))

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        self._state: np.ndarray | None = None
        # The last sample is held while the filters' delay runs out.
        self._last = 0.0
        ending = (np.full((self.skip, 1), self._last) for _ in range(1))
        return super().steps(itertools.chain(blocks, ending))

    def convert(self, block: np.ndarray) -> Conversions:
        off = np.isnan(block[:, 0])
        band = self.parameters.band
        wave = block[:, 0]
        if self._state is None:  # the module has had time to settle on the electrodes' offset
            self._last = float(wave[~off][0]) if not off.all() else 0.0
            self._state = signal.sosfilt_zi(band) * self._last
        wave = np.r_[self._last, wave][np.maximum.accumulate(np.where(off, 0, np.arange(1, len(off) + 1)))]
        self._last = float(wave[-1])
        output, self._state = signal.sosfilt(band, wave, zi=self._state)
        codes, clipped = convert(output, BITS)
        ecg = np.where(off, 2 * MID_CODE - 1, codes + MID_CODE).astype(np.uint16)
        pins = np.repeat(off, 2 * self.parameters.frame * self.parameters.clocks_per_bit)
        sent = np.column_stack([ecg, status_codes(3 * off)])
        return Conversions(
            np.column_stack([ecg, 0 * ecg]), sent, clipped, {"lo_minus": pins, "lo_plus": pins}
        )

    def measure(self, draft: Draft) -> None:
        draft.summary |= {"words_sent": 2 * self.source.length, "delay_removed_s": self.skip / self.sample_hz}

    def describe(self, report: Report, draft: Draft) -> None:
        """The analysis shows the one channel."""


AD8232 = System(parameters=Ad8232, chain=_Ad8232Chain, sink=Ad8232Sink, designs=DESIGNS)
