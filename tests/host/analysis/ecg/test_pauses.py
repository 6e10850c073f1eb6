"""A long interval is a pause only if the heart paused. Lost beats are found, or their time is unusable."""

import numpy as np
import pytest
import wfdb

import heartwire
from heartwire.host.analysis import Beats, Quality
from heartwire.host.analysis.ecg.pauses import settle_pauses
from heartwire.host.analysis.ecg.small_waves import shrunken_beats
from heartwire.host.analysis.ecg.template import RATE, windows
from heartwire.host.files import ArraySource
from heartwire.host.report import Report
from heartwire.model.world.heartbeat import synthesize

TIME_S = np.arange(40 * RATE) / RATE
BEATS_S = np.arange(0.5, 39.6, 0.8)
#: The beats that go missing, which leaves an interval from 15.7 to 22.1 s.
LOST = (BEATS_S > 16) & (BEATS_S < 22)
INSIDE = (TIME_S > 16.2) & (TIME_S < 21.8)
HISS = np.random.default_rng(0).normal(0, 0.005, len(TIME_S))


def bumps(times_s, width_s):
    return np.exp(-0.5 * (np.subtract.outer(TIME_S, times_s) / width_s) ** 2).sum(axis=1)


def p_waves(r_s):
    return 0.12 * bumps(r_s - 0.16, 0.022)


def complexes(r_s):
    return bumps(r_s, 0.01) - 0.25 * bumps(r_s + 0.025, 0.009) + 0.28 * bumps(r_s + 0.25, 0.045)


def ecg(r_s):
    return p_waves(r_s) + complexes(r_s)


def analysed(samples, rate=RATE):
    return heartwire.analyze(samples, rate=rate, signal="ecg")


def pauses(analysis):
    return [each.duration_s for each in analysis.episodes if each.kind == "pause"]


def lead(data, name, start_s, end_s, channel=0):
    record = wfdb.rdrecord(str(data / "ecg/mitdb" / name), sampfrom=360 * start_s, sampto=360 * end_s)
    return record.p_signal[:, channel]


#: What lies between the beats, and the reason that it is unusable.
FILLINGS = {
    "hiss": (0, ""),
    "P waves": (p_waves(BEATS_S[LOST]), ""),
    "P waves and wander": (p_waves(BEATS_S[LOST]) + 0.3 * np.sin(TIME_S), ""),
    "one faint beat": (0.15 * ecg(BEATS_S[LOST][3:4]), "possible pause"),
    "faint beats": (0.05 * ecg(BEATS_S[LOST]), "possible pause"),
    "small beats of another shape": (-0.15 * bumps(BEATS_S[LOST], 0.012), "possible pause"),
    "one wide beat": (-0.8 * bumps([19], 0.03), "possible pause"),
    "a dead lead": (-HISS * INSIDE, "possible pause"),
    "hum": (0.1 * np.sin(2 * np.pi * 50 * TIME_S) * INSIDE, "noise"),
    "a rail": (2 * INSIDE, "noise"),
    "a large swing": (3 * np.sin(2 * np.pi * 5 * TIME_S) * INSIDE, "noise"),
}


@pytest.mark.parametrize("gain", [1, -300])
@pytest.mark.parametrize("name", FILLINGS)
def test_a_long_interval_is_judged_by_what_lies_in_it(name, gain):
    filling, reason = FILLINGS[name]
    kept_s = BEATS_S[~LOST]
    beats = Beats(kept_s, np.full(len(kept_s), "R"), np.ones(len(kept_s)))
    quality = Quality(np.ones(40), np.full(40, "", "U16"))
    settle_pauses(ArraySource(gain * (ecg(kept_s) + HISS + filling), RATE), beats, quality, [])
    assert quality.spans() == ([(16, 22, reason)] if reason else [])
    assert np.array_equal(quality.score >= 0.5, quality.usable)


@pytest.mark.parametrize(
    ("waves", "lead_s", "are_beats"),
    [(0.1 * ecg(BEATS_S[LOST]), 0, True), (p_waves(BEATS_S[LOST]), 0.16, False)],
    ids=["faint beats", "P waves"],
)
@pytest.mark.parametrize("first_is_kept", [False, True])
def test_removed_waves_come_back_only_if_they_are_beats(waves, lead_s, are_beats, first_is_kept):
    clean = ecg(BEATS_S[~LOST]) + waves
    template = windows(clean, np.array([round(BEATS_S[5] * RATE)]), 88)[0]
    removed = LOST.copy()
    removed[LOST.argmax()] = not first_is_kept
    restored = shrunken_beats(clean, BEATS_S - lead_s * LOST, removed, template)
    assert np.array_equal(restored, removed & are_beats)


def test_p_waves_that_have_the_shape_of_a_wide_complex_do_not_come_back():
    kept_s = BEATS_S[~LOST]
    clean = bumps(kept_s, 0.022) - 0.4 * bumps(kept_s + 0.25, 0.045) + 0.12 * bumps(BEATS_S[LOST], 0.022)
    template = windows(clean, np.array([round(BEATS_S[5] * RATE)]), 88)[0]
    assert not shrunken_beats(clean, BEATS_S, LOST, template).any()


def test_removed_waves_of_a_new_shape_come_back_if_one_of_them_was_kept():
    clean = ecg(BEATS_S[~LOST]) - 0.2 * bumps(BEATS_S[LOST], 0.01)
    template = windows(clean, np.array([round(BEATS_S[5] * RATE)]), 88)[0]
    assert not shrunken_beats(clean, BEATS_S, LOST, template).any()
    removed = LOST & (BEATS_S > 17)
    assert np.array_equal(shrunken_beats(clean, BEATS_S, removed, template), removed)


@pytest.mark.parametrize("seed", [3, 9, 12])
def test_loud_noise_makes_no_pause(seed):
    samples = synthesize(30, rate=RATE).ecg
    samples[2500:5000] = np.random.default_rng(seed).normal(0, 3 * np.ptp(samples), 2500)
    analysis = analysed(samples)
    assert pauses(analysis) == []
    assert analysis.heart_rate_bpm == pytest.approx(72, abs=2)


def test_a_standstill_that_ends_the_recording_is_a_possible_pause(tmp_path):
    analysis = analysed(p_waves(BEATS_S) + complexes(BEATS_S[:35]) + HISS)
    (finding,) = analysis.findings
    assert finding.text == "1 possible pause"
    assert (finding.start_s, finding.duration_s) == pytest.approx((30, 10), abs=1)
    report = Report("Standstill")
    report.analysis(analysis)
    report.write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Possible pause from 0:" in page and "too faint to be sure of" in page


def test_a_very_slow_heart_in_noise_keeps_its_rate():
    samples = synthesize(90, rate=RATE, bpm=28).ecg
    analysis = analysed(samples + np.random.default_rng(0).normal(0, 0.2 * np.ptp(samples), len(samples)))
    assert analysis.heart_rate_bpm == pytest.approx(28, abs=0.3)
    assert analysis.quality.usable.all()


@pytest.mark.parametrize("gain", [0.5, 0.2, 0.1])
@pytest.mark.parametrize("name", ["101", "115", "122"])
def test_beats_are_kept_when_the_gain_falls(data, name, gain):
    samples = lead(data, name, 0, 90)
    samples -= np.median(samples)
    whole = analysed(samples, 360)
    samples[40 * 360 : 60 * 360] *= gain
    analysis = analysed(samples, 360)
    assert pauses(analysis) == []
    assert analysis.heart_rate_bpm == pytest.approx(whole.heart_rate_bpm, rel=0.02)
    assert analysis.quality.usable.mean() > 0.9


def test_smaller_beats_of_another_shape_are_only_a_possible_pause(data):
    analysis = analysed(np.r_[lead(data, "107", 0, 139), lead(data, "108", 0, 100)], 360)
    assert pauses(analysis) == []
    assert "possible pause" in [finding.kind for finding in analysis.findings]
    assert analysis.heart_rate_bpm == pytest.approx(70, abs=2)


def test_an_amplifier_that_recovers_from_its_rail_makes_no_pause(data):
    assert pauses(analysed(lead(data, "115", 1360, 1430, channel=1), 360)) == []
