import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from heartwire.model.world.radio import Faults, Radio
from heartwire.support.errors import ParameterError

SQUARE = np.tile(np.uint8([0, 1]), 5_000)


def carry(levels=SQUARE, samples_per_bit=16, seed=0, **faults):
    radio = Radio(
        Faults(**faults), bit_rate=1000, levels_per_bit=2, samples_per_bit=samples_per_bit, seed=seed
    )
    return radio.carry(levels)


def edges(samples):
    return np.flatnonzero(np.diff(samples)) + 1


def test_a_clean_link_repeats_each_level_and_an_inverted_one_complements_it():
    assert np.array_equal(carry(), np.repeat(SQUARE, 8))
    assert np.array_equal(carry(invert=True), 1 - carry())
    assert carry(SQUARE[:0]).size == 0


def test_a_fast_sender_is_done_in_fewer_samples():
    assert np.abs(edges(carry(rate_error=0.1)) - np.arange(1, 10_000) * 8 / 1.1).max() <= 0.5


def test_jitter_moves_each_edge_uniformly_and_independently():
    moved = edges(carry(samples_per_bit=400, jitter=0.1)) / 400 - np.arange(1, 10_000) / 2
    assert (moved.min(), moved.max()) == pytest.approx((-0.1, 0.1), abs=0.002)
    assert moved.std() == pytest.approx(0.1 / 3**0.5, rel=0.02)
    assert abs(np.corrcoef(moved[1:], moved[:-1])[0, 1]) < 0.04


@pytest.mark.parametrize("stretch", [0.1, -0.1])
def test_stretch_lengthens_high_pulses(stretch):
    assert set(np.diff(edges(carry(samples_per_bit=100, stretch=stretch)))[::2]) == {50 + 100 * stretch}


@pytest.mark.parametrize("flip", [1e-300, 0.01, 0.5, 1])
def test_flips_are_independent_and_as_frequent_as_asked(flip):
    flipped = carry(flip=flip) ^ carry()
    assert flipped.mean() == pytest.approx(flip, rel=0.1)
    assert (flipped[1:] & flipped[:-1]).mean() == pytest.approx(flip**2, rel=0.05, abs=1e-4)


def test_a_dropout_is_noise_on_the_senders_time_axis():
    samples = carry(np.zeros(10_000, np.uint8), rate_error=0.25, dropouts=[(2, 1), (1, 1.5)])
    assert not samples[:12_800].any() and not samples[38_400:].any()
    assert samples[12_800:38_400].reshape(8, -1).mean(axis=1) == pytest.approx(0.5, abs=0.04)


def test_the_seed_decides_the_faults():
    assert np.array_equal(carry(flip=0.1), carry(flip=0.1))
    assert not np.array_equal(carry(flip=0.1), carry(flip=0.1, seed=1))


@given(st.lists(st.integers(0, 400)), st.sampled_from([0, 0.1, 0.5]), st.sampled_from([0, -0.3]))
def test_the_samples_do_not_depend_on_how_the_levels_are_cut(cuts, jitter, stretch):
    faults = {"flip": 0.1, "rate_error": -0.03, "jitter": jitter, "stretch": stretch}
    faults["dropouts"] = [(0.05, 0.02), (0.06, 0.03)]
    levels = np.random.default_rng(0).integers(2, size=400, dtype=np.uint8)
    radio = Radio(Faults(**faults), bit_rate=1000, levels_per_bit=2)
    pieces = [radio.carry(piece) for piece in np.split(levels, sorted(cuts))]
    assert np.array_equal(np.concatenate(pieces), carry(levels, **faults))


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ({"flip": 1.5}, "flip must be from 0 to 1, not 1.5"),
        ({"jitter": float("nan")}, "jitter must be"),
        ({"rate_error": -1}, "rate_error must be"),
        ({"stretch": 1}, "stretch must be"),
        ({"dropouts": (1, 2)}, "pairs"),
        ({"dropouts": [(1, -2)]}, "duration must be"),
    ],
)
def test_impossible_faults_are_refused(faults, message):
    with pytest.raises(ParameterError, match=message):
        Faults(**faults)


def test_a_real_receivers_noise_is_the_specified_channel():
    """The channel is written out again here, and its errors are counted in the middle of long pulses."""
    from scipy import signal

    noise = np.random.default_rng(1).normal(0, np.sqrt(32 / 10**0.6), 64 * 40_000)
    expected = (signal.lfilter(*signal.butter(2, 1.1, fs=64), 1 + noise) > 0)[::4]
    got = Radio(Faults(ebn0=6), bit_rate=1, levels_per_bit=1).carry(np.ones(40_000))
    assert len(got) == len(expected)
    assert 1 - got.mean() == pytest.approx(1 - expected.mean(), rel=0.05)
    assert np.mean(got[1:] != got[:-1]) == pytest.approx(np.mean(expected[1:] != expected[:-1]), rel=0.05)


def test_noise_bursts_and_settling_do_not_depend_on_the_blocks():
    faults = Faults(ebn0=9, burst=(2, 0.01), settle=20, dropouts=[(300, 50)], flip=0.01, jitter=0.1)
    line = np.random.default_rng(0).integers(2, size=4000)
    whole, cut = (Radio(faults, bit_rate=1, levels_per_bit=2) for _ in range(2))
    pieces = [cut.carry(piece) for piece in np.split(line, [1, 7, 601, 602, 2000])]
    assert np.array_equal(whole.carry(line), np.concatenate(pieces))


def test_bursts_have_their_length_and_rate():
    got = Radio(Faults(burst=(2, 0.005)), bit_rate=1, levels_per_bit=1).carry(np.ones(200_000))
    assert 1 - got.mean() == pytest.approx(0.5 * 2 * 0.005, rel=0.15)


def test_a_receiver_slices_noise_until_it_has_settled():
    on = np.repeat([1, 0, 1], 200)
    got = Radio(Faults(settle=50), bit_rate=1, levels_per_bit=1).carry(np.ones(600), on=on).reshape(12, -1)
    assert got.all(axis=1).tolist() == [0, 1, 1, 1, 0, 0, 0, 0, 0, 1, 1, 1]
