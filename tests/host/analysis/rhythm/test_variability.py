"""Intervals and variability, from beats made by hand."""

import numpy as np
import pytest

from heartwire.host.analysis import Beats, Quality
from heartwire.host.analysis.rhythm.intervals import find_intervals
from heartwire.host.analysis.rhythm.rate import median_bpm, why_no_rate
from heartwire.host.analysis.rhythm.variability import measure_variability
from heartwire.host.files import Gap


def _intervals(lengths, *, gaps=(), doubtful=(), unusable=()):
    times = np.r_[0, np.cumsum(lengths)]
    confidence = np.ones(len(times))
    confidence[list(doubtful)] = 0.4
    reason = np.full(int(times[-1]) + 1, "", "U16")
    reason[list(unusable)] = "no heartbeat"
    beats = Beats(times, np.full(len(times), "R"), confidence)
    return find_intervals(beats, "R", Quality((reason == "") * 1.0, reason), gaps)


def _swaying(seconds, sizes):
    """Intervals of 0.8 s, swaying by `sizes[hz]` seconds at each frequency."""
    lengths = []
    time = 0.0
    while time < seconds:
        lengths.append(0.8 + sum(size * np.sin(2 * np.pi * hz * time) for hz, size in sizes.items()))
        time += lengths[-1]
    return lengths


def test_time_domain_by_hand():
    # Ten rounds of 800, 860, 810: steps of +60 and -50 ten times each, and of -10 nine times.
    found = measure_variability(_intervals([0.8, 0.86, 0.81] * 10))
    assert found.nn_count == 30
    assert found.mean_nn_ms == pytest.approx(823.333, abs=0.001)
    assert found.sdnn_ms == pytest.approx((10 * (23.333**2 + 36.667**2 + 13.333**2) / 29) ** 0.5, abs=0.001)
    assert found.rmssd_ms == pytest.approx(((10 * 3600 + 10 * 2500 + 9 * 100) / 29) ** 0.5)
    assert found.pnn50_percent == pytest.approx(100 * 10 / 30)  # exactly 50 ms does not count


@pytest.mark.parametrize(
    "hole",
    [{"gaps": [Gap(21, 0.3, "lost")]}, {"doubtful": [24]}, {"unusable": [21]}],
    ids=lambda x: next(iter(x)),
)
def test_no_difference_is_taken_across_a_hole(hole):
    lengths = [0.9] * 23 + [0.95] + [1.0] * 20
    assert measure_variability(_intervals(lengths)).rmssd_ms > 10
    assert measure_variability(_intervals(lengths, **hole)).rmssd_ms == pytest.approx(0, abs=1e-6)


def test_a_few_lost_samples_cost_no_interval():
    assert len(_intervals([1.0] * 20, gaps=[Gap(at + 0.5, 0.001, "lost") for at in range(20)])) == 20


def test_a_gap_inside_another_is_counted_once():
    intervals = _intervals([1.0] * 10, gaps=[Gap(2.5, 3, "lost"), Gap(3.2, 0.1, "lost")])
    assert intervals.time_s.tolist() == [1, 2, 7, 8, 9, 10]


def test_early_and_missed_beats_are_not_normal():
    found = measure_variability(_intervals([1.0] * 15 + [0.6, 1.4] + [1.0] * 15 + [2.0] + [1.0] * 15))
    assert (found.nn_count, found.sdnn_ms) == (45, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize(
    "gaps", [[], [Gap(700, 100, "lost")], [Gap(at, 0.5, "lost") for at in range(50, 1500, 97)]]
)
def test_each_band_holds_the_power_of_its_sinusoid(gaps):
    found = measure_variability(_intervals(_swaying(1500, {0.02: 0.02, 0.1: 0.04, 0.25: 0.03}), gaps=gaps))
    assert (found.vlf_ms2, found.lf_ms2, found.hf_ms2) == pytest.approx((200, 800, 450), rel=0.05)
    assert found.lf_hf == pytest.approx(800 / 450, rel=0.06)
    assert found.frequency_hz[found.density_ms2_per_hz.argmax()] == pytest.approx(0.1, abs=0.002)


@pytest.mark.parametrize(
    ("seconds", "given"),
    [
        (10, ""),
        (40, "sdnn_ms"),
        (70, "sdnn_ms hf_ms2"),
        (300, "sdnn_ms hf_ms2 lf_ms2"),
        (400, "sdnn_ms hf_ms2 lf_ms2 vlf_ms2"),
    ],
)
def test_what_the_recording_is_too_short_for_is_withheld(seconds, given):
    summary = measure_variability(_intervals(_swaying(seconds, {0.25: 0.03}))).summary()
    for name in ("sdnn_ms", "hf_ms2", "lf_ms2", "vlf_ms2"):
        assert (summary[name] is not None) == (name in given.split()) == (name not in summary["withheld"])
    assert all(reason.startswith("needs") for reason in summary["withheld"].values())


def _rate(intervals, score, of_sounds=False):
    quality = Quality(score, np.where(score < 0.5, "no heartbeat", ""))
    if why_no_rate(intervals, quality, "a heart", of_sounds=of_sounds):
        return None
    return median_bpm(intervals, quality, of_sounds=of_sounds)


def test_a_few_beats_in_long_noise_give_no_rate():
    assert _rate(_intervals([1.0] * 5), 1.0 * (np.arange(20) < 6)) == 60
    assert _rate(_intervals([1.0] * 5), 1.0 * (np.arange(600) < 6)) is None
    assert _rate(_intervals([1.0] * 40), 1.0 * (np.arange(6000) < 41)) == 60


def test_clear_intervals_outvote_their_neighbours_but_not_the_whole_day():
    intervals = _intervals([1.0] * 10 + [0.5] * 20)
    score = np.repeat([1, 0.6], 10)
    assert (_rate(intervals, score), _rate(intervals, score, of_sounds=True)) == (120, 60)
    assert _rate(_intervals([1.0] * 1000 + [0.5] * 2000), np.repeat([1, 0.6], 1000), of_sounds=True) == 120


def test_an_irregular_rhythm_has_a_rate_but_no_variability():
    intervals = _intervals(np.random.default_rng(0).uniform(0.4, 1.2, 400))
    assert _rate(intervals, np.ones(1)) == pytest.approx(75, abs=5)
    found = measure_variability(intervals)
    assert found.sdnn_ms is None and "irregular" in found.withheld["sdnn_ms"]


def test_a_last_beat_that_falls_on_the_resampling_grid():
    for count in range(30, 130, 5):
        assert measure_variability(_intervals([0.801] + [0.8] * count)).nn_count == count + 1


def test_sdann_and_the_triangular_index_by_hand():
    # Four parts of five minutes, whose fullest bin holds the 500 intervals of 600 ms.
    lengths = [0.6] * 500 + [0.625] * 480 + [0.75] * 400 + [0.8] * 375
    found = measure_variability(_intervals(lengths))
    assert found.sdann_ms == pytest.approx(np.std([600, 625, 750, 800], ddof=1), abs=0.2)
    assert found.triangular_index == pytest.approx(1755 / 500, abs=0.01)
    short = measure_variability(_intervals(lengths[:1000]))
    assert "has 2" in short.withheld["sdann_ms"] and "20 min" in short.withheld["triangular_index"]


def test_normalised_units_leave_vlf_out():
    found = measure_variability(_intervals(_swaying(1500, {0.02: 0.05, 0.1: 0.04, 0.25: 0.03})))
    assert (found.lf_nu, found.hf_nu) == pytest.approx((64, 36), abs=1)
