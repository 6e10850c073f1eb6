"""The averaged beat and murmurs, through `analyze`."""

import json

import numpy as np
import pytest
import soundfile
from scipy import signal

import heartwire
from bench.denoising import load
from heartwire.host.analysis import analyze, analyze_sounds, beat_views
from heartwire.host.analysis.sounds.bands import band_power, cycle_levels
from heartwire.host.analysis.sounds.murmur_network import features
from heartwire.host.denoising import denoise
from heartwire.host.files import ArraySource, Gap
from heartwire.host.jobs import analyze_file
from heartwire.model.world.heartbeat import synthesize

RATE = 2000
HEART = synthesize(20, noise=0.05)
TIME = np.arange(len(HEART.chest)) / RATE
#: Where each murmur starts and ends, as fractions of systole, or of diastole for the last.
SPANS = {
    "early systole": (0.05, 0.58),
    "mid systole": (0.28, 0.76),
    "late systole": (0.52, 0.98),
    "all of systole": (0.02, 0.98),
    "diastole": (0.05, 0.7),
}


def _hiss(low_hz, high_hz):
    band = signal.butter(2, [low_hz, high_hz], "bandpass", fs=RATE, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(0).normal(size=len(TIME)))
    return noise / noise.std()


def _with_murmur(timing):
    edges = (HEART.s2_s, HEART.s1_s[1:]) if timing == "diastole" else (HEART.s1_s, HEART.s2_s)
    start, end = SPANS[timing]
    outline = np.zeros(len(TIME))
    for first, last in zip(*edges, strict=False):
        through = ((TIME - first) / (last - first) - start) / (end - start)
        outline += np.abs(np.sin(np.pi * through.clip(0, 1))) ** 0.5
    return HEART.chest + 0.06 * outline * _hiss(140, 400)


def _analysis(samples, rate=RATE, **options):
    return analyze(ArraySource(samples, rate), **options)


def test_a_healthy_heart_has_its_true_timing_and_no_murmur():
    analysis = _analysis(HEART.chest)
    beat = analysis.averaged_beat
    systole_s = np.median(HEART.s2_s[:20] - HEART.s1_s[:20])
    assert beat.systole_s == pytest.approx(systole_s, abs=0.008)
    assert beat.diastole_s == pytest.approx(np.median(np.diff(HEART.s1_s)) - systole_s, abs=0.015)
    assert (analysis.murmur.heard, analysis.murmur.timing, analysis.findings) == ("absent", None, ())
    low, median, high = beat.envelope
    assert (low <= median).all() and (median <= high).all()
    loud_s = beat.time_s[median > 0.3]
    assert np.minimum(np.abs(loud_s), np.abs(loud_s - systole_s)).max() < 0.05


def test_halving_s2_raises_s1_against_it_by_6_db():
    near_s2 = np.abs(TIME[:, None] - HEART.s2_s).min(axis=1) < 0.1
    before = _analysis(HEART.chest).averaged_beat.s1_to_s2_db
    after = _analysis(np.where(near_s2, 0.5, 1) * HEART.chest).averaged_beat.s1_to_s2_db
    assert after - before == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("timing", SPANS)
def test_a_murmur_is_found_with_its_timing(timing):
    analysis = _analysis(_with_murmur(timing))
    assert (analysis.murmur.heard, analysis.murmur.timing) == ("present", timing)
    assert f"a murmur in {timing}" in analysis.headline() and "harmless" in analysis.headline()


def test_a_frequency_response_cancels_out_of_the_features():
    cycles_s = np.column_stack([HEART.s1_s[:20], HEART.s2_s[:20], HEART.s1_s[1:21]])
    levels = cycle_levels(band_power(HEART.chest), cycles_s)
    response_db = np.array([-20, -12, -5, 0, 8, 3, 0, 4, 9])
    assert features(levels + response_db) == pytest.approx(features(levels), abs=1e-3)


@pytest.mark.parametrize("scale", [1e-25, -1e15])
def test_level_and_polarity_do_not_matter(scale):
    sound = _with_murmur("mid systole")
    assert _analysis(scale * sound).murmur.score == pytest.approx(_analysis(sound).murmur.score, abs=0.01)


@pytest.mark.parametrize("breaths_hz", [0.27, 0.45])
def test_loud_breathing_is_no_murmur(breaths_hz):
    breathing = _hiss(150, 600) * np.maximum(np.sin(2 * np.pi * breaths_hz * TIME), 0)
    murmur = _analysis(HEART.chest + breathing * HEART.chest.std() / breathing.std()).murmur
    assert murmur.heard != "present" and murmur.score is not None


@pytest.mark.parametrize(
    ("samples", "rate", "reason"),
    [
        (_hiss(30, 400), RATE, "no heartbeat"),
        (np.zeros(100), RATE, "no heartbeat"),
        (HEART.chest[: 4 * RATE], RATE, "it takes 5"),
        (signal.resample_poly(HEART.chest, 1, 5), 400, "400 Hz is too low"),
    ],
)
def test_what_cannot_be_judged_is_unclear_with_the_reason(samples, rate, reason):
    summary = _analysis(samples, rate).summary()["murmur"]
    assert (summary["score"], summary["heard"], summary["timing"]) == (None, "unclear", None)
    assert reason in summary["reason"]


def test_a_murmur_in_one_part_is_not_called_absent_and_a_stretch_is_judged_alone():
    sound = np.r_[HEART.chest, HEART.chest, HEART.chest, _with_murmur("all of systole")]
    murmur = _analysis(sound).murmur
    assert murmur.heard == "unclear" and "not throughout" in murmur.reason
    assert heartwire.analyze(sound, rate=RATE, end=55).murmur.heard == "absent"
    last = heartwire.analyze(sound, rate=RATE, start=60)
    assert last.murmur.heard == "present" and last.averaged_beat.clearest_s[0] > 59.5


def test_a_long_recording_is_described_by_passages_from_each_third():
    first_s = _analysis(np.tile(HEART.chest, 18)).averaged_beat.cycles_s[:, 0]
    assert len(first_s) < 160
    assert np.histogram(first_s, 3, (0, 360))[0].min() > 30


def test_gaps_and_noisy_beats_are_left_out():
    sound = _with_murmur("mid systole")
    sound[5 * RATE : 7 * RATE] = np.nan
    sound[10 * RATE :] += 0.03 * _hiss(100, 800)[10 * RATE :]
    analysis = _analysis(sound, gaps=[Gap(5, 2, "lost")])
    first_s, _, following_s = analysis.averaged_beat.cycles_s.T
    assert analysis.murmur.heard == "present"
    assert not np.any((first_s < 6.8) & (following_s > 5.2))
    assert analysis.averaged_beat.clearest_s[1] < 10.5


@pytest.mark.parametrize(("level", "heard"), [(0, "absent"), (0.5, "present")])
def test_the_default_denoiser_neither_makes_nor_removes_a_murmur(level, heard):
    room = ArraySource(synthesize(15, murmur=level, noise=1).stereo, RATE)
    assert analyze(room).murmur.heard == heard
    assert analyze(denoise(room)).murmur.heard == heard


def test_a_denoiser_that_can_make_a_murmur_is_passed_by():
    sound = _with_murmur("mid systole")
    plain = _analysis(sound).averaged_beat.envelope[1]
    after = _analysis(sound, method="spectral").averaged_beat.envelope[1]
    assert after.min() == pytest.approx(plain.min(), rel=0.3)


def test_beats_with_no_sound_have_no_murmur():
    labels = np.tile(["S1", "S2"], 20)
    times_s = np.column_stack([HEART.s1_s[:20], HEART.s2_s[:20]]).ravel()
    analysis = analyze_sounds(times_s, labels, np.ones(40, bool), 20, [], ArraySource(HEART.chest, RATE))
    assert analysis.heart_rate_bpm and analysis.murmur is None and "murmur" not in analysis.summary()


@pytest.mark.parametrize("ecg_first", [False, True])
def test_an_unnamed_ecg_beside_the_sound_gives_the_times_from_r(tmp_path, ecg_first):
    channels = [HEART.chest, 0.5 * HEART.ecg]
    soundfile.write(tmp_path / "both.wav", np.column_stack(channels[:: -1 if ecg_first else 1]), RATE)
    analyze_file(tmp_path / "both.wav", tmp_path / "result")
    summary = json.loads((tmp_path / "result/summary.json").read_text())
    assert {summary["signal"], summary["companion"]["signal"]} == {"pcg", "ecg"}
    beat = summary["averaged_beat"]
    assert beat["r_to_s1_ms"] == pytest.approx(1000 * (HEART.s1_s[0] - HEART.r_s[0]), abs=10)
    assert beat["r_to_s2_ms"] == pytest.approx(1000 * np.median(HEART.s2_s[:20] - HEART.r_s[:20]), abs=10)
    assert summary["murmur"]["heard"] == "absent"


def test_slowly_sampled_sounds_beside_the_chosen_ecg_are_described_too():
    heart = synthesize(20, rate=800, murmur=0.5, noise=0.1)
    source = ArraySource(np.column_stack([heart.ecg, heart.chest]), 800, ["ecg", "pcg"])
    analysis = heartwire.analyze(source, start=5)
    assert (analysis.signal, analysis.companion.signal, analysis.murmur.heard) == ("ecg", "pcg", "present")
    assert analysis.averaged_beat.r_to_s1_s == pytest.approx(heart.s1_s[0] - heart.r_s[0], abs=0.01)
    assert analysis.averaged_beat.cycles_s.min() >= 5
    assert beat_views(analysis).ecg.max() == pytest.approx(heart.ecg.max(), rel=0.3)


def test_an_ecg_that_contradicts_the_sounds_withholds_the_times_and_the_murmur():
    late_ecg = np.roll(HEART.ecg, round(RATE * (HEART.s2_s[0] - HEART.s1_s[0])))
    source = ArraySource(np.column_stack([_with_murmur("mid systole"), late_ecg]), RATE, ["pcg", "ecg"])
    analysis = analyze(source, signal="auto")
    assert analysis.averaged_beat.r_to_s1_s is None
    assert analysis.murmur.heard == "unclear" and "ECG" in analysis.murmur.reason


def test_a_clock_that_is_taken_for_the_heart_is_no_murmur(data):
    heart = load(data / "pcg/circor_sites/84874_TV.flac")
    ticks = np.resize(load(data / "noise/clock_tick.ogg"), len(heart))
    for shift in range(0, 2000, 400):
        assert _analysis(heart + np.roll(ticks, shift)).murmur.heard != "present"
