"""The receivers on a real radio's noise, and the decoder on a MIL-STD-1553 bus.

Gateware and model run side by side, so each figure here is also a comparison of the two.
"""

import numpy as np
import pytest

from heartwire.hdl.link.line_receiver import LineReceiver
from heartwire.hdl.link.manchester_decoder import ManchesterDecoder
from heartwire.model.link.line_receiver import LineReceiverModel, ManchesterDecoderModel
from heartwire.model.link.manchester import half_bits
from heartwire.model.world.radio import Faults, Radio
from heartwire.sim.engine import open_engine
from heartwire.testbench._bus import DEVIATION, bus
from heartwire.testbench._traffic import traffic


def both(core, model, rx):
    pins = {"rx": rx} if rx.ndim == 1 else {"rx_p": rx[:, 0], "rx_n": rx[:, 1]}
    with open_engine("cxxrtl", core) as engine:
        out = engine.run(len(rx), **pins)
        words = model.run(rx)
    for field in ("cycle", "data", "command", "error"):
        assert np.array_equal(out[f"o_{field}"], getattr(words, field)), field
    return words


def receive(rx, frame=21):
    return both(LineReceiver(clock_hz=16, bit_rate=1, frame=frame), LineReceiverModel(frame=frame), rx)


def decode(rx):
    return both(ManchesterDecoder(wires=rx.ndim), ManchesterDecoderModel(wires=rx.ndim), rx)


def sensor(count, gap=1, seed=0, **faults):
    return traffic(count, gap=gap, command=0, faults=Faults(**faults), seed=seed)


def sender_off(bits, seed=0):
    radio = Radio(Faults(dropouts=[(0, bits)]), bit_rate=1, levels_per_bit=1, seed=seed)
    return radio.carry(np.zeros(bits))


@pytest.mark.parametrize(
    ("faults", "count", "most"),
    [({"ebn0": 8}, 3000, 0.12), ({"ebn0": 10}, 6000, 0.015), ({"flip": 0.05}, 10_000, 0.0002)],
    ids=str,
)
def test_holding_the_word_clock_loses_few_words(faults, count, most):
    line = sensor(count, rate_error=0.0003, **faults)
    lost = line.score(receive(line.rx), skip=16).lost
    assert lost <= most * count
    assert 3 * lost < line.score(LineReceiverModel().run(line.rx), skip=16).lost


@pytest.mark.parametrize("rate_error", [-0.1, 0, 0.1])
@pytest.mark.parametrize("gap", [0, 1, 1.25, None], ids=["20 counts", "21 counts", "long reset", "no grid"])
def test_a_clean_sender_loses_nothing_whatever_its_grid(gap, rate_error):
    line = sensor(1000, gap, rate_error=rate_error)
    assert line.score(receive(line.rx), skip=2)[:2] == (0, 0)


def test_a_damaged_sync_costs_nothing_once_the_grid_is_held():
    halves = np.column_stack([np.ones((40, 2), np.uint8), half_bits(np.arange(40))])
    halves[np.arange(10, 34, 2), 2 + np.arange(12) % 6] ^= 1
    words = receive(np.r_[halves.ravel(), 1, 1].repeat(8))
    assert words.data[words.error == 0].tolist() == list(range(40))


def test_it_lets_go_of_the_grid_when_the_sender_changes():
    lines = [sensor(30, seed=seed, rate_error=(-0.1, 0.1)[seed % 2]) for seed in range(12)]
    model = LineReceiverModel(frame=21)
    for seed, line in enumerate(lines):
        model.run(sender_off(300 * (seed % 3), seed))
        start = model.cycle
        assert line.score(model.run(line.rx), start=start).settled_after <= 8


@pytest.mark.parametrize("frame", [None, 21])
def test_the_squelch_flags_every_word_of_noise(frame):
    rx = sender_off(840_000)
    assert not ManchesterDecoderModel().run(rx).error.all(), "this noise fools a decoder with no squelch"
    assert receive(rx, frame).error.all()


def test_the_decoder_s_header_owns_that_noise_gives_words():
    error = ManchesterDecoderModel().run(sender_off(840_000)).error
    assert 0 < np.sum(error == 0) < len(error) / 1000
    assert "It has no squelch" in ManchesterDecoder.__doc__


def test_the_first_clear_word_opens_the_squelch():
    rx = np.r_[sender_off(500), np.r_[[0] * 8, half_bits([1, 2, 3, 4]).ravel(), 1, 1].repeat(8)]
    words = receive(rx, None)
    assert words.data[words.error == 0].tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("carried", [False, True])
@pytest.mark.parametrize("idle", [0, 1])
def test_a_bus_with_a_crossing_out_of_place_in_every_word_loses_none(idle, carried):
    sent = bus(400, longest=33 if carried else 3, carried=carried, seed=idle)
    assert sent.lost(decode(sent.line(idle))) == 0


def test_the_first_message_after_reset_may_have_one_too():
    for seed in range(1000):
        sent = bus(1, longest=2, seed=seed)
        assert sent.lost(ManchesterDecoderModel().run(sent.line(seed % 2))) == 0, seed


def test_two_wires_take_narrow_pulses():
    sent = bus(1000, narrow=DEVIATION)
    assert sent.lost(decode(sent.wires)) == 0


@pytest.mark.parametrize("extra", [[], [0, 1], [1, 0], [1, 0, 0, 1]])
@pytest.mark.parametrize("then", ["idle", "data word"])
def test_two_wires_flag_a_word_that_runs_on(extra, then):
    halves = np.r_[half_bits(0x1234, True)[0], extra, half_bits([7] if then == "data word" else []).ravel()]
    wires = np.pad(np.column_stack([halves, 1 - halves]), ((5, 6), (0, 0))).repeat(8, axis=0).astype(np.uint8)
    words = decode(wires)
    assert words.data.tolist() == ([0x1234, 7] if then == "data word" else [0x1234])
    assert words.error.tolist() == [bool(extra), 0][: len(words.data)]
