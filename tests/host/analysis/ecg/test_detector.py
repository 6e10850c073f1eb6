import numpy as np
import pytest
import wfdb
import wfdb.processing
from scipy import signal

from heartwire.host.analysis import analyze
from heartwire.host.files import ArraySource
from heartwire.model.world.heartbeat import synthesize


def run(samples, rate=250):
    return analyze(ArraySource(samples, rate), signal="ecg")


def inner(times, duration_s=30):
    return times[(times > 0.2) & (times < duration_s - 0.2)]


@pytest.mark.parametrize(
    ("rate", "bpm", "gain"),
    [(100, 72, 1), (128, 30, -1), (360, 72, 1e-6), (1000, 150, -3e4), (250, 200, 1), (500, 240, 1)],
)
def test_r_peaks_at_any_sample_rate_heart_rate_level_and_polarity(rate, bpm, gain):
    heart = synthesize(30, rate=rate, bpm=bpm)
    analysis = run(gain * (heart.ecg + 40), rate)
    assert inner(analysis.beats.times("R")) == pytest.approx(inner(heart.r_s), abs=0.004)
    assert analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, rel=0.005)


def test_intervals_are_finer_than_a_sample_and_t_peaks_are_found():
    heart = synthesize(30, rate=250)
    analysis = run(heart.ecg)
    assert np.diff(inner(analysis.beats.times("R"))) == pytest.approx(np.diff(inner(heart.r_s)), abs=0.001)
    assert inner(analysis.beats.times("T"), 29) == pytest.approx(inner(heart.t_s, 29), abs=0.012)


def test_rhythm_neither_smooths_fibrillation_nor_fills_a_pause():
    heart = synthesize(30, rate=250, bpm=95, irregularity=0.3)
    assert inner(run(heart.ecg).beats.times("R")) == pytest.approx(inner(heart.r_s), abs=0.004)
    heart = synthesize(30, rate=250)
    blocked = heart.ecg.copy()
    for r in heart.r_s[5:30:6]:
        span = slice(round(250 * r) - 15, round(250 * r) + 110)
        blocked[span] = np.linspace(blocked[span.start], blocked[span.stop], 125)
    conducted = np.delete(heart.r_s, range(5, 30, 6))
    assert inner(run(blocked).beats.times("R")) == pytest.approx(inner(conducted), abs=0.004)


@pytest.mark.parametrize("hz", [50, 60])
def test_hum_and_wander_larger_than_the_ecg_do_no_harm(hz):
    heart = synthesize(30, rate=500)
    time = np.arange(15_000) / 500
    found = run(heart.ecg + 3 * np.sin(2 * np.pi * hz * time) + 5 * np.sin(2 * time), 500).beats.times("R")
    assert inner(found) == pytest.approx(inner(heart.r_s), abs=0.004)


@pytest.mark.parametrize("seconds", [4, 10, 60])
def test_flat_lines_hiss_and_hum_give_no_rate_and_a_reason(seconds):
    time = np.arange(250 * seconds) / 250
    signals = [np.full(len(time), 3.0), time, 1.0 * (time > 2)]
    signals += [np.sin(2 * np.pi * hz * time) for hz in (1.2, 16.7, 40, 50, 60)]
    for seed in range(6):
        hiss = np.random.default_rng(seed).normal(size=len(time))
        signals += [hiss, np.cumsum(hiss), signal.lfilter(*signal.butter(4, 20, fs=250), hiss)]
        signals.append(np.sin(2 * np.pi * 50 * time + seed) + 0.01 * hiss)
    for number, samples in enumerate(signals):
        analysis = run(samples)
        assert analysis.heart_rate_bpm is None and analysis.heart_rate_reason, number


def test_a_stretch_of_hiss_is_marked_and_the_rest_is_kept():
    heart = synthesize(60, rate=250)
    samples = heart.ecg.copy()
    samples[5000:10_000] = np.random.default_rng(0).normal(0, 0.3, 5000)
    analysis = run(samples)
    assert not analysis.quality.usable[24:36].any()
    assert analysis.quality.usable[:19].all() and analysis.quality.usable[42:].all()
    assert analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, abs=1.5)


@pytest.mark.parametrize(("record", "least"), [("mitdb/203", 0.985), ("nstdb/118e_6", 0.85)])
def test_the_hardest_public_records(data, record, least):
    marks = wfdb.rdann(str(data / "ecg" / record), "atr")
    truth = marks.sample[np.isin(marks.symbol, list("NRAaVFQ"))] / 360
    with analyze(data / "ecg" / f"{record}.hea", signal="ecg") as analysis:
        found = analysis.beats.times("R")
    hits = wfdb.processing.compare_annotations(np.rint(1000 * truth), np.rint(1000 * found), 150).tp
    assert 2 * hits / (len(truth) + len(found)) > least
