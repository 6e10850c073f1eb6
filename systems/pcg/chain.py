"""The heart-sound chain: front end, converter, sensor, radio and receiver."""

from collections.abc import Iterable, Iterator

import numpy as np
from amaranth.lib import wiring

from ...hdl.converters.pcg_sensor import PcgSensor
from ...hdl.converters.pcg_sensor_ripple import PcgSensorRipple
from ...host.report import Report
from ...model.systems.pcg import CHANNELS, Pcg
from ...model.world.pcg_front_end import CLIP_V, UNIT_MV, FrontEnd
from ...sim import tools
from ...support.errors import ToolError
from ...support.progress import notice, warn
from ..chain import Step
from ..result import Draft
from .link import to_codes
from .report import add_channels, add_frame, add_front_end
from .sensor import Conversions, SensorChain


class PcgChain(SensorChain[Pcg]):
    title = "Heart sounds through the gateware"

    def set_up(self) -> None:
        super().set_up()
        if front_end := self._front_end():
            self.input_hz = front_end.input_hz
            self.clocks_per_frame = 2 * self.clocks_per_word * self.sample_hz / self.input_hz
        if self.parameters.circuit == "ripple" and self.rig.engine == "cxxrtl":
            try:
                tools.verilator()
            except ToolError as error:
                raise ToolError(
                    f"circuit=ripple needs Verilator, or --engine icarus for a short input: {error}"
                ) from None
            notice("Running under verilator, since cxxrtl cannot run ripple clocks")
            self.rig.engine = "verilator"

    def own_gain(self) -> float | None:
        """With a front end, the gain at which the chest channel spans `microphone_mv`."""
        if self.parameters.front_end == "none":
            return None
        chest = (block[:, 0] for block in self.source.blocks(1 << 17))
        ends = np.array([(np.fmin.reduce(wave), np.fmax.reduce(wave)) for wave in chest])
        span = float(np.fmax.reduce(ends[:, 1]) - np.fmin.reduce(ends[:, 0]))
        if span > 1e-9:
            gain = self.parameters.microphone_mv / UNIT_MV / span
            return float(f"{gain:.3g}")
        return 1.0

    def sensor(self) -> wiring.Component:
        system = self.parameters
        if system.circuit == "ripple":
            return PcgSensorRipple()
        return PcgSensor(frame=system.frame, clocks_per_bit=system.clocks_per_bit, checked=system.checked)

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        return super().steps(_sampled(blocks, self._front_end()))

    def convert(self, block: np.ndarray) -> Conversions:
        codes, clipped = to_codes(_stereo(block))
        return Conversions(codes, codes, clipped, {})

    def measure(self, draft: Draft) -> None:
        front_end = self._front_end()
        self.count_wrong(draft, self._codes(front_end))
        if front_end:
            draft.summary["amplifier_clipped_samples"] = front_end.clipped
            if front_end.clipped:
                warn(
                    f"The amplifier clipped at {CLIP_V[0]} or {CLIP_V[1]} V in {front_end.clipped:,} "
                    "samples; lower microphone_mv, or --gain if you gave it"
                )

    def describe(self, report: Report, draft: Draft) -> None:
        assert draft.signal
        add_channels(report, draft.signal, draft.gaps)
        if front_end := self._front_end():
            add_front_end(report, front_end, self.sample_hz)
        add_frame(report, self.parameters, self._first_frames, int(next(self._codes(front_end))[0, 0]))

    def _front_end(self) -> FrontEnd | None:
        """A new one, at rest."""
        kind = self.parameters.front_end
        return None if kind == "none" else FrontEnd(kind, self.sample_hz)

    def _codes(self, front_end: FrontEnd | None) -> Iterator[np.ndarray]:
        """The converter's codes over again, from the start."""
        blocks = (block * self.gain for block in self.fill(self.source.blocks(1 << 16)))
        return (to_codes(block)[0] for block in _sampled(blocks, front_end))


def _stereo(block: np.ndarray) -> np.ndarray:
    """A mono input leaves the ambient channel at rest."""
    return np.pad(block, ((0, 0), (0, len(CHANNELS) - block.shape[1])))


def _sampled(blocks: Iterable[np.ndarray], front_end: FrontEnd | None) -> Iterator[np.ndarray]:
    """What the converter meets on both channels."""
    stereo = map(_stereo, blocks)
    return filter(len, map(front_end.run, stereo)) if front_end else stereo
