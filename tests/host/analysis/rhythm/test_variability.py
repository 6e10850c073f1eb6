"""Intervals and variability, from beats made by hand."""

import numpy as np
import pytest

import heartwire
from heartwire.host.analysis import Beats, Quality
from heartwire.host.analysis.rhythm.intervals import find_intervals
from heartwire.host.analysis.rhythm.rate import median_bpm, why_no_rate
from heartwire.host.analysis.rhythm.variability import measure_variability
from heartwire.host.files import Gap
from heartwire.model.world.heartbeat import synthesize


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


def test_the_measures_of_differences_by_hand():
    found = measure_variability(_intervals([0.8, 0.86, 0.81] * 10 + [0.8]))
    steps = [60, -50, -10] * 10
    assert (found.mean_nn_bpm, found.pnn20_percent) == pytest.approx((60 * 31 / 25.5, 100 * 20 / 31))
    assert (found.sdsd_ms, found.ln_rmssd) == pytest.approx((np.std(steps, ddof=1), np.log(6200 / 3) / 2))
    assert found.sd1_ms == pytest.approx(found.sdsd_ms / 2**0.5)
    assert found.sd2_ms == pytest.approx(np.std([1660, 1670, 1610] * 10, ddof=1) / 2**0.5)


def test_the_peaks_the_total_and_the_sdnn_index():
    found = measure_variability(_intervals(_swaying(1500, {0.02: 0.02, 0.1: 0.04, 0.25: 0.03})))
    assert (found.lf_peak_hz, found.hf_peak_hz) == pytest.approx((0.1, 0.25), abs=0.001)
    assert (found.total_power_ms2, found.sdnn_index_ms**2) == pytest.approx((1450, 1450), rel=0.02)


def test_tinn_is_the_base_of_a_triangular_histogram():
    counts = np.r_[np.arange(1, 9) * 24, np.arange(11, 0, -1) * 16]  # 8 bins up from zero, and 12 down
    lengths = np.repeat((110.5 + np.arange(len(counts))) / 128, counts)
    assert measure_variability(_intervals(lengths)).tinn_ms == 20 * 1000 / 128


def test_dfa_tells_white_noise_from_a_random_walk():
    noise = np.random.default_rng(0).normal(0, 1, 8000)
    white = measure_variability(_intervals(0.8 + 0.02 * noise))
    walk = measure_variability(_intervals(0.8 + 0.001 * noise.cumsum()))
    # Over few beats the exponent of white noise is known to lie a little above its limit of 0.5.
    assert (white.dfa_alpha1, white.dfa_alpha2) == pytest.approx((0.58, 0.5), abs=0.04)
    assert (walk.dfa_alpha1, walk.dfa_alpha2) == pytest.approx((1.5, 1.5), abs=0.06)


def test_sample_entropy_by_counting_every_pair():
    lengths = 0.8 + np.random.default_rng(0).normal(0, 0.02, 400)
    triples = np.column_stack([lengths[:-2], lengths[1:-1], lengths[2:]])
    near = np.abs(triples[:, None] - triples) <= 0.2 * lengths.std(ddof=1)
    pairs, longer = (near[..., :count].all(axis=2).sum() - len(triples) for count in (2, 3))
    assert measure_variability(_intervals(lengths)).sample_entropy == pytest.approx(np.log(pairs / longer))


@pytest.mark.filterwarnings("error")
def test_a_metronome_has_no_logarithm_exponent_peak_or_entropy():
    withheld = measure_variability(_intervals([0.8] * 400)).withheld
    for name in "ln_rmssd", "dfa_alpha1", "dfa_alpha2", "hf_peak_hz", "sample_entropy":
        assert withheld[name] == "the intervals do not vary"


def test_the_bands_are_options():
    lengths = _swaying(400, {0.1: 0.04, 0.45: 0.02})
    assert heartwire.analyze(lengths, unit="s").variability.hf_ms2 < 5
    found = heartwire.analyze(lengths, unit="s", bands={"hf": (0.15, 0.6)}).variability
    assert found.hf_peak_hz == pytest.approx(0.45, abs=0.002) and found.hf_ms2 > 120
    assert found.summary()["settings"]["hf_hz"] == [0.15, 0.6]
    beyond = heartwire.analyze(lengths, unit="s", bands={"hf": (1.5, 4)}).variability
    assert "needs a heart rate above 180 bpm" in beyond.withheld["hf_ms2"]


def test_the_rule_for_artefacts_is_an_option():
    heart = synthesize(40, rate=250, variability=0.05)
    counts = [
        heartwire.analyze(heart.ecg, rate=250, signal="ecg", artefact_percent=percent).variability.nn_count
        for percent in (2, 20)
    ]
    assert counts[0] < 0.8 * counts[1] and counts[1] == len(heart.r_s) - 1
    late = [1.0] * 20 + [1.3] + [1.0] * 20
    assert heartwire.analyze(late, unit="s").variability.nn_count == 40
    assert heartwire.analyze(late, unit="s", artefact_percent=35).variability.nn_count == 41
