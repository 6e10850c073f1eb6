"""The decoder's margins, on the compiled gateware. Every run is also held against the golden model."""

import numpy as np
import pytest

from heartwire.hdl.link.line_receiver import LineReceiver
from heartwire.hdl.link.manchester_decoder import ManchesterDecoder
from heartwire.model.link.line_receiver import LineReceiverModel, ManchesterDecoderModel
from heartwire.model.link.manchester import half_bits
from heartwire.model.world.radio import Faults
from heartwire.sim.engine import open_engine
from heartwire.support.errors import ParameterError
from heartwire.testbench._traffic import traffic

FRAMINGS = {"back to back": {"gap": 0}, "21 counts": {"gap": 1, "command": 0}}


class Pair:
    """The gateware and its model, side by side."""

    def __init__(self, core, model, engine="cxxrtl"):
        self.engine = open_engine(engine, core)
        self.model = model

    def run(self, rx):
        out = self.engine.run(len(rx), rx=rx)
        words = self.model.run(rx)
        for field in ("cycle", "data", "command", "error"):
            assert np.array_equal(out[f"o_{field}"], getattr(words, field)), field
        if "inverted" in out:
            assert np.array_equal(out["inverted"][words.cycle - self.model.cycle + len(rx)], words.inverted)
        return words

    def score(self, line, skip=0):
        start = self.model.cycle
        return line.score(self.run(line.rx), start=start, skip=skip)


def decoder(clocks_per_bit=16, engine="cxxrtl"):
    size = {"clocks_per_bit": clocks_per_bit}
    return Pair(ManchesterDecoder(**size), ManchesterDecoderModel(**size), engine)


def receiver():
    return Pair(LineReceiver(clock_hz=16, bit_rate=1), LineReceiverModel())


def sampled(halves):
    """Half-bits at 16 samples per bit, with idle line either side."""
    return np.repeat(np.r_[[1] * 8, np.ravel(halves), [1] * 60].astype(np.uint8), 8)


def noise(samples, seed=0):
    return np.random.default_rng(seed).integers(2, size=samples, dtype=np.uint8)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize(
    ("faults", "lost", "wrong"),
    [
        ({"rate_error": 0.1}, 0, 0),
        ({"rate_error": -0.1}, 0, 0),
        ({"rate_error": 0.2}, 0, 0),
        ({"rate_error": -0.2}, 0, 0),
        ({"jitter": 0.1}, 0, 0),
        ({"stretch": 0.1}, 0, 0),
        ({"stretch": -0.1}, 0, 0),
        ({"flip": 0.01}, 0, 0),
        ({"flip": 0.05}, 0.005, 0.0002),
        ({"flip": 0.02, "rate_error": 0.02, "jitter": 0.06}, 0.01, 0.0002),
    ],
    ids=str,
)
def test_margins(framing, faults, lost, wrong):
    count = 3_000
    score = decoder().score(traffic(count, faults=Faults(**faults), **FRAMINGS[framing]), skip=2)
    assert score.lost <= lost * count and score.wrong <= wrong * count


@pytest.mark.parametrize("idle", [0, 1])
def test_a_clean_line_loses_nothing_at_any_gap(idle):
    line = traffic(2_000, gap=None, idle=idle)
    words = decoder().run(line.rx)
    assert line.score(words) == (0, 0, 0) and len(words.cycle) == 2_000
    assert set(np.round(words.cycle - line.ends)) <= {2, 3, 4, 5}


@pytest.mark.parametrize("idle", [0, 1])
@pytest.mark.parametrize("command", [0, 1])
def test_the_first_word_after_reset_decodes_whenever_it_comes(idle, command):
    word = np.repeat(half_bits(0xA555, command), 8)
    for wait in range(64):
        words = ManchesterDecoderModel().run(np.r_[[idle] * wait, word, [idle] * 400])
        assert (words.data.tolist(), words.command.tolist(), words.error.tolist()) == (
            [0xA555],
            [command],
            [0],
        )


@pytest.mark.parametrize(("missed", "data"), [(4, [0xA555]), (5, [])])
def test_the_line_counts_as_high_before_reset(missed, data):
    # Reset ends within a data sync, where one more low sample decides whether the sync is seen.
    rx = np.repeat(np.r_[half_bits(0xA555, 0).ravel(), [1] * 8], 8)[missed:]
    assert decoder().run(rx).data.tolist() == data


@pytest.mark.parametrize("rate_error", [-0.1, 0, 0.1])
@pytest.mark.parametrize("gap", [0, 1, 1.25], ids=["20 counts", "21 counts", "long reset"])
def test_the_sensors_frames(gap, rate_error):
    # 0xF554 has parity 0, after which count 0 and half of the next sync look like a command sync.
    data = [0xF555, 0xA555, 0xF554, 0xA000, 0xFFFF, 0xA001]
    line = traffic(200, gap=gap, data=data, command=0, faults=Faults(rate_error=rate_error))
    assert decoder().score(line, skip=1)[:2] == (0, 0)


def test_a_long_rest_keeps_the_senders_rate():
    assert decoder().score(traffic(30, gap=500.3, faults=Faults(rate_error=-0.2)), skip=3)[:2] == (0, 0)


def test_noise_gives_no_word():
    words = decoder().run(noise(3_000_000))
    assert words.error.all() and len(words.error) < 10


def test_it_recovers_from_noise_and_from_a_change_of_sender():
    pair = decoder()
    for seed in range(40):
        rate_error = (-0.1, 0.1)[seed % 2]
        data = (None, 0x5555, 0)[seed % 3]
        if seed % 4 < 2:
            pair.run(noise(3_000 + 97 * seed, seed))
        line = traffic(30, gap=seed % 2, data=data, faults=Faults(rate_error=rate_error), seed=seed)
        assert pair.score(line).settled_after <= 16


def test_any_one_wrong_bit_is_flagged():
    halves = np.repeat(half_bits(0x3C5A), 17, axis=0)
    for bit in range(17):
        halves[bit, 6 + 2 * bit : 8 + 2 * bit] ^= 1
    words = decoder().run(sampled(halves))
    assert words.error.all()
    assert words.data.tolist() == [0x3C5A ^ (0x8000 >> bit) for bit in range(17)]


@pytest.mark.parametrize("clocks_per_bit", [8, 12, 16, 32])
def test_any_one_wrong_half_bit_is_flagged_and_the_next_word_is_read(clocks_per_bit):
    halves = np.repeat(half_bits([0x3C5A, 0xC3A4]), 68, axis=0)
    for half in range(34):
        halves[[2 * half, 68 + 2 * half], 6 + half] ^= 1
    words = ManchesterDecoderModel(clocks_per_bit=clocks_per_bit).run(
        np.repeat(sampled(halves)[::8], clocks_per_bit // 2)
    )
    assert words.error.tolist() == [1, 0] * 68
    assert words.data[1::2].tolist() == [0x3C5A] * 34 + [0xC3A4] * 34


def test_a_word_that_stops_short_is_flagged():
    assert decoder().run(sampled(half_bits(0x1234)[0, :20])).error.tolist() == [1]


@pytest.mark.parametrize("clocks_per_bit", [8, 12, 32])
def test_other_clock_rates(clocks_per_bit):
    size = {"clocks_per_bit": clocks_per_bit}
    pair = decoder(clocks_per_bit)
    assert pair.score(traffic(300, gap=None, **size)) == (0, 0, 0)
    for faults in (Faults(rate_error=0.1), Faults(rate_error=-0.1), Faults(jitter=0.06), Faults(stretch=0.1)):
        assert pair.score(traffic(300, faults=faults, **size), skip=16)[:2] == (0, 0)
    assert 0 < pair.score(traffic(300, faults=Faults(flip=0.16), **size)).lost < 300


@pytest.mark.parametrize("clocks_per_bit", [9, 14, 17, 100])
def test_odd_and_extreme_clock_rates(clocks_per_bit):
    line = traffic(6, gap=None, clocks_per_bit=clocks_per_bit)
    assert decoder(clocks_per_bit, "icarus").score(line) == (0, 0, 0)


def test_the_receiver_turns_an_inverted_line_over_and_back():
    pair = receiver()
    for invert in (True, False, True):
        line = traffic(100, faults=Faults(invert=invert, flip=0.01, rate_error=0.03))
        start = pair.model.cycle
        words = pair.run(line.rx)
        assert line.score(words, start=start) == (4, 0, 4)
        assert words.inverted.tolist() == [not invert] * 3 + [invert] * 97


def test_noise_scattered_parity_errors_and_broken_words_leave_the_polarity_alone():
    pair = receiver()
    halves = half_bits(np.arange(48) * 1001)
    halves[:32][np.arange(32) % 4 != 0, -2:] ^= 1
    halves[32:, 20] ^= 1
    words = pair.run(np.r_[sampled(halves), noise(500_000)])
    assert words.error[:48].sum() == 24 + 16 and not words.inverted.any()


def test_the_model_does_not_depend_on_how_its_input_is_cut():
    rx = traffic(60, faults=Faults(flip=0.08, rate_error=0.1, invert=True)).rx
    whole = LineReceiverModel().run(rx)
    model = LineReceiverModel()
    pieces = [
        model.run(piece)
        for piece in np.split(rx, np.sort(np.r_[0, whole.cycle, whole.cycle - 1, whole.cycle - 2]))
    ]
    assert len(whole.cycle) > 40
    assert np.array_equal(whole, np.concatenate(pieces, axis=1))


def test_impossible_parameters_are_refused():
    with pytest.raises(ParameterError, match="clocks_per_bit must be a whole number from 8 to 100, not 7"):
        ManchesterDecoder(clocks_per_bit=7)
    with pytest.raises(ParameterError, match="clock_hz must be at least 1,344,000, not 1,000,000"):
        LineReceiver(clock_hz=1e6)
