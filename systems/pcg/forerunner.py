"""The one-channel forerunner's chain: converter, sensor, radio and the heart-sound receiver."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...hdl.converters.pcg_forerunner import PcgForerunner
from ...host.files import Source, choose_channels, resampled
from ...host.report import Report
from ...model.converters.pcg_forerunner import forerunner_pins
from ...model.systems.forerunner import FRAME, Forerunner
from ...model.systems.pcg import WordLink
from ..result import Draft
from .link import LinkChain, to_codes
from .report import add_channels

_OUTPUTS = ("adc_cs_n", "adc_clk", "tx")
#: The count in which D_OUT stops floating, with the null bit.
_NULL = 7


class ForerunnerChain(LinkChain[Forerunner]):
    title = "Heart sounds through the one-channel forerunner's gateware"
    # A word leaves in the frame after its conversion.
    skip = 1

    @property
    def link(self) -> WordLink:
        return self.parameters.link

    def set_up(self) -> None:
        super().set_up()
        self.input_hz = self.sample_hz = self.parameters.sample_hz
        self.clocks_per_frame = self.clocks_per_word

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        return resampled(choose_channels(source, channels, "sound"), self.sample_hz)

    def lines(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        rig = self.rig
        per_bit = self.parameters.clocks_per_bit
        sensor = rig.start(lambda: PcgForerunner(clocks_per_bit=per_bit))
        # A frame's `tx` holds parts of the two words before it.
        frame_clocks = FRAME * per_bit
        earlier = np.zeros(0, np.uint16)
        cycle = 0

        def sense(codes: np.ndarray, clocks: int) -> np.ndarray:
            nonlocal earlier, cycle
            start = len(earlier) * frame_clocks
            codes = np.r_[earlier, codes]
            modelled = forerunner_pins(codes, clocks_per_bit=per_bit)
            pins = {name: pin[start : start + clocks] for name, pin in modelled.items()}
            # D_OUT toggles where it would float, so that a sensor that listens then gets nonsense.
            clock = np.arange(clocks) % frame_clocks
            pins["adc_dout"] = pins["adc_dout"] | ((clock < _NULL * per_bit) & (clock % 2 == 1))
            if sensor:
                actual = sensor.run(clocks, adc_dout=pins["adc_dout"])
                for name in _OUTPUTS:
                    rig.check(f"the sensor's {name}", actual[name], pins[name])
                    pins[name] = actual[name]
            rig.watch(pins, cycle, self.sensor_hz)
            earlier = codes[-2:]
            cycle = cycle + clocks
            return pins["tx"]

        for block in blocks:
            codes, clipped = to_codes(block)
            rig.clipped += clipped
            yield sense(codes[:, 0], len(codes) * frame_clocks)
        # On to the end of the last sample's word.
        yield sense(np.zeros(2, np.uint16), frame_clocks + per_bit + 1)

    def measure(self, draft: Draft) -> None:
        blocks = self.fill(self.source.blocks(1 << 16))
        self.count_wrong(draft, (to_codes(block * self.gain)[0] for block in blocks))

    def describe(self, report: Report, draft: Draft) -> None:
        assert draft.signal
        add_channels(report, draft.signal, draft.gaps)
