"""The whole `pulse_sensor` design at its pins, in real time and on the slowest clock that it takes."""

import numpy as np
import pytest
from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from heartwire.hdl.converters.ltc1288_stand_in import Ltc1288StandIn
from heartwire.hdl.systems import find_design
from heartwire.hdl.systems.design import Clocking
from heartwire.hdl.systems.pulse import _I2s
from heartwire.model.converters.i2s_front_end import I2sFrontEndModel
from heartwire.model.converters.i2s_interface import i2s_wire
from heartwire.model.design.i2s_filters import I2sFilters
from heartwire.model.detector.event_sender import event_words
from heartwire.model.detector.pulse_detector import PulseDetectorModel, samples_heard
from heartwire.model.link.line_receiver import ManchesterDecoderModel
from heartwire.model.systems.pulse import Pulse
from heartwire.model.world.heartbeat import synthesize
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError

CLOCK_HZ = 5_120_000


class SensorWithConverter(wiring.Component):
    def __init__(self):
        self.converter = Ltc1288StandIn()
        super().__init__({"i": self.converter.signature.members["i"], "pins": Out(3)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.sensor = sensor = find_design("pulse_sensor").make(Pulse(), Clocking(CLOCK_HZ, 0))
        m.submodules.converter = converter = self.converter
        wiring.connect(m, wiring.flipped(self.i), converter.i)
        m.d.comb += [
            converter.cs_n.eq(sensor.adc_cs_n),
            converter.adc_clk.eq(sensor.adc_clk),
            converter.din.eq(sensor.adc_din),
            sensor.adc_dout.eq(converter.dout),
            self.pins.eq(Cat(sensor.tx, sensor.radio_on, sensor.led)),
        ]
        return m


def test_the_line_carries_the_models_events_on_time_and_the_led_flashes():
    heart = synthesize(3.4, noise=0.5)
    pairs = np.rint(1800 * heart.stereo / np.abs(heart.stereo).max()).astype(int)
    events = PulseDetectorModel().run(pairs << 4).events
    assert np.count_nonzero(~events.t_wave) >= 2
    # Each conversion takes an item. The first is of CH1, and is not used.
    codes = 2048 + np.vstack([[[0, 0]], pairs.repeat(2, axis=0)])
    with open_engine("cxxrtl", SensorWithConverter()) as engine:
        pins = engine.run(round(3.42 * CLOCK_HZ), i_ch0=codes[:, 0], i_ch1=codes[:, 1])["pins"]

    words = ManchesterDecoderModel().run(pins[::4] & 1)
    sent = [words.data[n : n + 3] for n in np.flatnonzero(words.command)]
    assert np.array_equal(sent[: len(events.time)], event_words(events))
    woke_s = np.flatnonzero(np.diff(pins >> 1 & 1) == 1)[: len(events.time)] / CLOCK_HZ
    assert woke_s - samples_heard(events.decided) / 2000 == pytest.approx(0.012, abs=0.004)
    lit = pins >> 2
    assert lit[np.rint((woke_s[~events.t_wave] + 0.001) * CLOCK_HZ).astype(int)].all()
    assert 0.02 < lit.mean() < 0.1


def test_a_clock_that_is_too_slow_is_refused():
    with pytest.raises(ParameterError, match="5,000,000 Hz or more, not 3,000,000"):
        find_design("pulse_sensor").make(Pulse(), Clocking(3e6, 0))


def test_i2s_microphones_give_the_top_bits_of_chest_and_then_ambient():
    design = I2sFilters()
    words = np.random.default_rng(0).integers(-(2**21), 2**21, (12_500, 2))
    wire = i2s_wire(design.i2s, words)
    with open_engine("cxxrtl", _I2s(Clocking(12e6, 0))) as engine:
        samples = engine.run(len(wire) + 300, i2s_sd=wire)["o_data"]
    expected = I2sFrontEndModel(design).run(words).samples >> 4
    assert len(expected) > 20 and np.array_equal(samples, expected.ravel())
