"""The two-channel sensor and its converter, held against their golden model."""

import abc
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from ...hdl.converters.ltc1288_stand_in import Ltc1288StandIn
from ...host.files import Source, resampled
from ...model.converters.pcg_sensor import PcgSensorModel
from ...model.link.checked_words import BLOCK_WORDS
from ...model.systems.pcg import WordLink
from ..chain import Pins
from .link import LinkChain

_OUTPUTS = ("adc_cs_n", "adc_clk", "adc_din", "tx")
_PINS = (*_OUTPUTS, "adc_dout")

W = TypeVar("W", bound=WordLink)


class Conversions(NamedTuple):
    """A block of input as the sensor meets it."""

    #: The converter's codes, and those that the sensor should send, both as [samples, 2] with CH0 first.
    codes: np.ndarray
    sent: np.ndarray
    clipped: int
    #: The sensor's further inputs, a level for each of its clocks.
    pins: Pins


class SensorWithConverter(wiring.Component):
    """A sensor whose converter takes its codes from `i`. The sensor's further ports are passed on."""

    def __init__(self, sensor: Any) -> None:
        self._sensor = sensor
        self._converter = Ltc1288StandIn()
        self._further = {
            name: member for name, member in sensor.signature.members.items() if name not in _PINS
        }
        self._pins = [getattr(sensor, name) for name in _PINS if name in sensor.signature.members]
        super().__init__(
            {"i": self._converter.signature.members["i"], "pins": Out(len(self._pins)), **self._further}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.converter = converter = self._converter
        m.submodules.sensor = sensor = self._sensor
        wiring.connect(m, wiring.flipped(self.i), converter.i)
        for name, member in self._further.items():
            inside = getattr(sensor, name)
            outside = getattr(self, name)
            if member.is_signature:
                wiring.connect(m, inside, wiring.flipped(outside))
            else:
                m.d.comb += inside.eq(outside) if member.flow == wiring.In else outside.eq(inside)
        m.d.comb += [
            converter.cs_n.eq(sensor.adc_cs_n),
            converter.adc_clk.eq(sensor.adc_clk),
            converter.din.eq(sensor.adc_din),
            sensor.adc_dout.eq(converter.dout),
            self.pins.eq(Cat(self._pins)),
        ]
        return m


class SensorChain(LinkChain[W]):
    """A subclass gives the sensor's gateware, and says what its converter meets."""

    @abc.abstractmethod
    def sensor(self) -> wiring.Component:
        """Gateware with the pins of `pcg_sensor`, and any further inputs."""

    @abc.abstractmethod
    def convert(self, block: np.ndarray) -> Conversions:
        """From a block at `sample_hz`."""

    @property
    def link(self) -> WordLink:
        return self.parameters

    def set_up(self) -> None:
        super().set_up()
        self.input_hz = self.sample_hz = self.parameters.sample_hz
        self.clocks_per_frame = 2 * self.clocks_per_word

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """At the rate that is played, so that the gain is fitted to what the sensor sees."""
        return resampled(super().choose(source, channels), self.input_hz)

    def lines(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        system = self.parameters
        rig = self.rig
        cycle = 0
        sensor = rig.start(lambda: SensorWithConverter(self.sensor()))
        model = PcgSensorModel(
            frame=system.frame, clocks_per_bit=system.clocks_per_bit, checked=system.checked
        )

        def sense(pins: Pins, **codes: np.ndarray) -> np.ndarray:
            nonlocal cycle
            if sensor:
                actual = sensor.run(len(pins["tx"]), **codes)["pins"]
                expected = sum(pins[name] * np.uint8(1 << bit) for bit, name in enumerate(_OUTPUTS))
                rig.check("the sensor's pins", actual & (1 << len(_OUTPUTS)) - 1, np.asarray(expected))
                wanted = _PINS if rig.vcd or not cycle else ("tx",)
                pins = {name: actual >> _PINS.index(name) & 1 for name in wanted}
            if not cycle:
                self._first_frames = {
                    name: pin[: 2 * model.frame_clocks].copy() for name, pin in pins.items()
                }
            rig.watch(pins, cycle, self.sensor_hz)
            cycle += len(pins["tx"])
            return pins["tx"]

        # The last block's check bits go with the block after it.
        run_on = [np.zeros((BLOCK_WORDS, 1))] if system.checked else []
        for block in itertools.chain(blocks, run_on):
            codes, sent, clipped, further = self.convert(block)
            rig.clipped += clipped
            # Each sample is held for its period, so both conversions in that period see it.
            held = np.repeat(codes, 2, axis=0)
            yield sense(model.run(sent[:, ::-1]), i_ch0=held[:, 0], i_ch1=held[:, 1], **further)
        yield sense({name: pin[: model.lag] for name, pin in model.run([0]).items()})
