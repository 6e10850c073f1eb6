"""An AD8232 ECG module behind an MCP3202, on the heart-sound sensor's link."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from amaranth.lib import wiring

from ..hdl.systems.ad8232 import DESIGNS, Ad8232Sensor
from ..hdl.systems.design import Clocking
from ..host.report import Report
from ..host.systems.ad8232 import Ad8232Sink
from ..model.systems.ad8232 import Ad8232, status_codes
from ..model.world.ad8232 import Ad8232Module
from .chain import Step
from .pcg import Conversions, SensorChain
from .result import Draft
from .system import System


class _Ad8232Chain(SensorChain[Ad8232]):
    title = "An ECG through the AD8232 sensor's gateware"

    def set_up(self) -> None:
        super().set_up()
        self._module = Ad8232Module(self.parameters)
        self.skip = self._module.delay

    def own_gain(self) -> float | None:
        return self._module.gain(self.source.units[0])

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        return iter(blocks)

    def sensor(self) -> wiring.Component:
        system = self.parameters
        return Ad8232Sensor(system, Clocking(system.clocks_per_bit * system.bit_rate, 0))

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        # The last sample is held while the filters' delay runs out.
        ending = (np.full((self.skip, 1), self._module.last) for _ in range(1))
        return super().steps(itertools.chain(blocks, ending))

    def convert(self, block: np.ndarray) -> Conversions:
        ecg, off, clipped = self._module.convert(block[:, 0])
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
