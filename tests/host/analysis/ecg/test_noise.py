"""What the host's detector and the gateware's beats make of noise, impostors and awkward beats."""

import numpy as np
import pytest
import soundfile
import wfdb
from scipy import signal

from bench._qrs_scoring import Tally, labelled
from bench.qrs import _gateware, _gateware_analysis
from heartwire.host.analysis import analyze, analyze_events
from heartwire.host.files import ArraySource, Gap
from heartwire.model.world.heartbeat import synthesize


def host(samples, rate):
    return analyze(ArraySource(samples, rate), signal="ecg")


both = pytest.mark.parametrize("detector", [host, _gateware_analysis], ids=["host", "gateware"])
TIME = np.arange(30 * 1000) / 1000


def bumps(times, width):
    return np.exp(-0.5 * (np.subtract.outer(TIME, times) / width) ** 2).sum(axis=1)


def confident(analysis):
    return analysis.beats[analysis.beats.confidence >= 0.5].times("R")


def impostors():
    hiss = np.random.default_rng(0).normal(size=len(TIME))
    since = TIME % 0.6
    yield "white noise", hiss
    yield "wander", signal.sosfilt(signal.butter(2, 0.7, fs=1000, output="sos"), hiss) + 1e-4 * hiss
    yield "square wave", 1.0 * (TIME % 1 < 0.5)
    yield "calibration pulses", 1.0 * (TIME % 1 < 0.2) + 0.005 * hiss
    yield "metronome", np.sin(2 * np.pi * 440 * since) * np.exp(-since / 0.01)
    yield "clicks", 1.0 * (np.arange(len(TIME)) % 750 == 300)
    yield "music", np.sin(2 * np.pi * 55 * (1 + TIME // 0.6 % 4) * since) * np.exp(-since / 0.2)
    yield "heart sounds", synthesize(30, rate=1000).chest


@both
def test_synthetic_impostors_get_no_rate(detector):
    assert [name for name, samples in impostors() if detector(samples, 1000).heart_rate_bpm] == []


@both
def test_recorded_impostors_get_no_rate(detector, data):
    motion = wfdb.rdrecord(str(data / "ecg/nstdb/em"), sampto=108_000).p_signal
    signals = {f"motion {lead}": (motion[:, lead], 360) for lead in (0, 1)}
    for path in [*sorted(data.glob("noise/*.ogg")), *sorted(data.glob("pcg/circor_more/*.wav"))[:6]]:
        samples, rate = soundfile.read(path, always_2d=True)
        signals[path.name] = samples[:, 0], rate
    assert [name for name, each in signals.items() if detector(*each).heart_rate_bpm] == []


@both
@pytest.mark.parametrize("level", [0.05, 0.3, 3])
def test_an_ecg_does_not_vouch_for_the_noise_after_it(detector, level):
    heart = synthesize(15, rate=250, bpm=62)
    analysis = detector(np.r_[heart.ecg, np.random.default_rng(1).normal(0, level, 30_000)], 250)
    assert analysis.heart_rate_bpm == pytest.approx(62, abs=2)
    assert not analysis.quality.usable[18:].any() and confident(analysis).max() < 16
    assert analysis.variability.sdnn_ms is None


def test_motion_before_an_ecg_gives_no_confident_beat(data):
    motion = wfdb.rdrecord(str(data / "ecg/nstdb/em"), sampto=5400).p_signal[:, 0]
    lead = wfdb.rdrecord(str(data / "ecg/mitdb/122"), sampto=9000).p_signal[:, 0]
    truth = 15 + labelled(data / "ecg/mitdb/122")
    found = confident(host(np.r_[motion - motion[-1], lead - lead[0]], 360))
    assert found.min() > 15
    assert found[(found > 16) & (found < 39)] == pytest.approx(truth[(truth > 16) & (truth < 39)], abs=0.05)


BEATS = np.arange(0.5, 29.6, 0.9)
EVEN = BEATS[::2]
EARLY = BEATS[:-1:2] + 0.55
SHAPES = {
    "wide": (bumps(BEATS, 0.032) - 0.4 * bumps(BEATS + 0.3, 0.06), BEATS),
    "notched": (
        bumps(BEATS - 0.03, 0.014) + bumps(BEATS + 0.03, 0.014) - 0.3 * bumps(BEATS + 0.3, 0.05),
        BEATS,
    ),
    "flat T wave": (bumps(BEATS, 0.011) + 0.05 * bumps(BEATS - 0.16, 0.025), BEATS),
    "small beside large ectopic ones": (
        0.2 * bumps(EVEN, 0.01)
        + 0.05 * bumps(EVEN + 0.26, 0.04)
        - bumps(EARLY, 0.025)
        + 0.4 * bumps(EARLY + 0.3, 0.06),
        np.sort(np.r_[EVEN, EARLY]),
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_beats_are_kept(shape):
    samples, truth = SHAPES[shape]
    analysis = host(samples + np.random.default_rng(0).normal(0, 0.02, len(TIME)), 1000)
    assert confident(analysis) == pytest.approx(truth, abs=0.05)
    assert analysis.quality.usable.all()


@both
@pytest.mark.parametrize("settings", [{"bpm": 35}, {"bpm": 200}, {"bpm": 95, "irregularity": 0.3}])
def test_slow_fast_and_irregular_hearts_are_trusted(detector, settings):
    heart = synthesize(30, rate=500, **settings)
    analysis = detector(heart.ecg, 500)
    assert analysis.heart_rate_bpm == pytest.approx(heart.heart_rate_bpm, rel=0.03)
    assert len(confident(analysis)) >= len(heart.r_s) - 2


def test_flutter_is_not_read_as_a_slower_heart(data):
    lead = wfdb.rdrecord(str(data / "ecg/mitdb/207"), sampfrom=1500 * 360, sampto=1680 * 360).p_signal[:, 0]
    found = 1500 + confident(host(lead, 360))
    assert np.count_nonzero((found > 1545) & (found < 1635)) < 10


def test_the_gateware_ignores_small_spikes_in_both_leads(data):
    record = wfdb.rdrecord(str(data / "ecg/svdb/800"))
    for lead in record.p_signal.T:
        tally = Tally()
        tally.add(labelled(data / "ecg/svdb/800"), _gateware(lead, record.fs)["R"])
        assert tally.f1_percent > 99


def test_doubt_reaches_back_and_short_runs_between_doubts_do_not_count():
    label = np.array(["R"] * 20 + ["R?"] * 3 + ["R"] * 10 + ["R?"] + ["R"] * 7)
    analysis = analyze_events(np.arange(41) + 0.5, label, 41, [])
    assert analysis.beats.confidence.tolist() == [1] * 16 + [0] * 18 + [1] * 7
    assert len(analysis.beats.times("R")) == 41 and len(analysis.intervals) == 21
    assert analysis.quality.spans() == [(18, 33, "no heartbeat")]


def test_the_first_beat_after_a_restart_is_not_doubted():
    label = np.array(["R"] * 5 + ["R?"] + ["R"] * 4)
    analysis = analyze_events(np.arange(10) + 0.5, label, 10, [Gap(4.55, 0.9, "sensor restart")])
    assert analysis.beats.confidence.all()
