import numpy as np
import pytest
from scipy import signal

from heartwire.model.world.heartbeat import synthesize
from heartwire.support.errors import ParameterError


def _power_near(heart, times, reach=0.03):
    time = np.arange(len(heart.clean)) / heart.rate
    return np.mean(heart.clean[(np.abs(time[:, None] - times) < reach).any(axis=1)] ** 2)


def test_a_seed_gives_one_recording():
    first, again, other = (synthesize(3, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.stereo, again.stereo) and np.array_equal(first.ecg, again.ecg)
    assert not np.allclose(first.chest, other.chest)


@pytest.mark.parametrize("rate", [360, 2000, 44_100])
def test_the_events_are_where_it_says(rate):
    heart = synthesize(5, rate=rate)
    assert heart.stereo.shape == (5 * rate, 2) and np.abs(heart.stereo).max() <= 0.9 + 1e-9
    between = _power_near(heart, heart.s2_s + 0.25)
    assert min(_power_near(heart, heart.s1_s), _power_near(heart, heart.s2_s)) > 1000 * between
    peaks, _ = signal.find_peaks(heart.ecg, height=0.7, distance=0.2 * rate)
    assert peaks / rate == pytest.approx(heart.r_s, abs=0.004)


def test_a_murmur_fills_systole():
    plain = synthesize(5)
    murmuring = synthesize(5, murmur=0.5)
    systole = plain.s1_s + 0.16
    assert _power_near(murmuring, systole) > 100 * _power_near(plain, systole)


def test_the_room_is_as_loud_as_asked():
    heart = synthesize(10, noise=2)
    assert np.std(heart.chest - heart.clean) / np.std(heart.clean) == pytest.approx(2, rel=0.01)


def test_the_rate_glides():
    bpm = 60 / np.diff(synthesize(60, rate=200, bpm=60, end_bpm=120, variability=0).r_s)
    assert (bpm[0], bpm[-1]) == pytest.approx((60, 120), abs=2)


def test_an_impossible_rate_is_refused():
    with pytest.raises(ParameterError, match="bpm must be from 20 to 260, not 0"):
        synthesize(bpm=0)
