"""The sensor, the two ways back from the line to bits, the receiver, and the wired recorder."""

import numpy as np
import pytest

from heartwire.hdl.converters.ecg_sensor import EcgSensor
from heartwire.hdl.link.word_unpacker import WordUnpacker
from heartwire.hdl.systems import find_design
from heartwire.hdl.systems.design import Clocking
from heartwire.hdl.systems.ecg import EcgReceiver
from heartwire.model.converters.ecg_sensor import EcgSensorModel
from heartwire.model.filters.ecg_filters import EcgFiltersModel
from heartwire.model.link.clock_recovery import ClockRecoveryModel
from heartwire.model.link.word_unpacker import WordUnpackerModel
from heartwire.model.systems.ecg import Ecg
from heartwire.model.world.modulator import Modulator
from heartwire.model.world.radio import Faults, Radio
from heartwire.sim.engine import open_engine
from heartwire.sim.serial import UartReader
from heartwire.support.errors import ParameterError


@pytest.mark.parametrize("settings", [{"clocks_per_sample": 47}, {"clocks_per_sample": 2, "raw": True}])
def test_the_sensor_on_other_clocks(settings):
    bits = np.random.default_rng(0).integers(2, size=80)
    comparator = bits.repeat(settings["clocks_per_sample"])
    with open_engine("icarus", EcgSensor(**settings)) as engine:
        pins = engine.run(len(comparator), comparator=comparator)
    for name, levels in EcgSensorModel(**settings).run(bits).items():
        assert np.array_equal(pins[name], levels), name


def test_the_recorder_sends_the_filtered_comparator():
    system = Ecg()
    clocking = Clocking(clock_hz=1.28e6, baud=1.28e6)
    bits = system.modulator().run(np.full(6 * system.ratio, -0.6))
    with open_engine("icarus", find_design("ecg_recorder").make(system, clocking)) as engine:
        pins = engine.run(20 * len(bits), comparator=bits.repeat(20))
    records = EcgFiltersModel(system).run(bits)[:5].tolist()
    assert len(set(records)) > 2
    assert UartReader(1).read(pins["uart_tx"]).data == b"".join(r.to_bytes(3, "little") for r in records)


def test_the_board_receiver_starts_with_no_reset_and_flags_a_silent_line():
    design = find_design("ecg_receiver").make(Ecg(notch_hz=50), Clocking(clock_hz=1.28e6, baud=1.28e6))
    with open_engine("icarus", design) as engine:
        sent = UartReader(1).read(engine.run(6600, rx=1)["uart_tx"])
    assert sent.data[:3] == bytes([0, 0, 0b0110_0000])


def test_the_unpacker_settles_and_searches_again_as_its_model_does():
    intervals = np.r_[640, np.full(45, 323), 4 * 323, np.full(3, 290), 3 * 290]
    arrivals = intervals.cumsum() + np.random.default_rng(0).integers(-3, 3, len(intervals))
    valid = np.isin(np.arange(arrivals[-1] + 20), arrivals)
    with open_engine("icarus", WordUnpacker()) as engine:
        pins = engine.run(len(valid), tick=1, i_valid=valid)
    slots = WordUnpackerModel().run(len(valid), arrivals, 0 * arrivals)
    assert np.flatnonzero(pins["filled"]).tolist() == slots.cycle[slots.filled].tolist()
    assert slots.filled.sum() == 5


@pytest.mark.parametrize("rate_error", [-0.15, -0.1, -0.0123, 0, 0.0777, 0.1, 0.2])
def test_the_unpacker_counts_a_five_second_dropout_exactly(rate_error):
    rng = np.random.default_rng(0)
    count = 30_000
    lost = rng.random(count) < 0.02
    lost[8000:28_000] = True
    lost[:4] = False
    lost[-1] = False
    arrivals = ((np.arange(count) + 2) * 320 / (1 + rate_error) + rng.uniform(3, 6, count)).astype(int)
    slots = WordUnpackerModel().run(arrivals[-1] + 1, arrivals[~lost], np.flatnonzero(~lost))
    assert np.array_equal(slots.filled, lost)
    assert np.array_equal(slots.data[~lost], np.flatnonzero(~lost))


@pytest.mark.parametrize("rate_error", [-0.1, 0, 0.1])
def test_recovery_keeps_every_bit_of_a_loud_signal_once_locked(rate_error):
    sent = Modulator().run(0.9 * np.sin(np.arange(30_000) / 2000))
    radio = Radio(Faults(rate_error=rate_error, jitter=0.03, flip=0.002), bit_rate=64e3, levels_per_bit=1)
    _, bits = ClockRecoveryModel().run(radio.carry(sent))
    assert abs(len(bits) - len(sent)) < 20
    assert sent[500:-2].tobytes() in bits.tobytes()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: EcgSensor(clocks_per_sample=12), "the nearest is 10"),
        (lambda: EcgReceiver(clock_hz=1e6), "clock_hz must be at least 1,280,000"),
        (lambda: find_design("ecg_sensor").make(Ecg(), Clocking(1e6, 1e6)), "the nearest is 62,500"),
    ],
)
def test_impossible_parameters(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
