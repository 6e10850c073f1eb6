"""Kinds of beats, pauses and stretches, in ECGs drawn here from known intervals."""

import csv

import numpy as np
import pytest
import wfdb

from heartwire.host.analysis import Beats, analyze, analyze_events
from heartwire.host.files import ArraySource, Gap
from heartwire.host.jobs import analyze_file
from heartwire.host.report import Report

RATE = 250
#: Each wave's place from R and its width in seconds, and its height.
NARROW = [
    (-0.16, 0.022, 0.12),
    (-0.025, 0.008, -0.1),
    (0, 0.01, 1),
    (0.025, 0.009, -0.25),
    (0.25, 0.045, 0.28),
]
WIDE = [(0, 0.032, -1.3), (0.07, 0.025, 0.2), (0.26, 0.06, 0.55)]


def drawn(intervals, wide=()):
    """An ECG, and the times of its beats. Beat `n` ends interval `n - 1`."""
    r_s = 0.5 + np.r_[0, np.cumsum(intervals)]
    samples = np.random.default_rng(0).normal(0, 0.01, round((r_s[-1] + 0.6) * RATE))
    for n, at_s in enumerate(r_s):
        near = np.arange(round((at_s - 0.4) * RATE), round((at_s + 0.55) * RATE))
        for place, width, height in WIDE if n in wide else NARROW:
            samples[near] += height * np.exp(-0.5 * ((near / RATE - at_s - place) / width) ** 2)
    return samples, r_s


def from_signal(intervals, wide=(), gain=1, **options):
    return analyze(ArraySource(gain * drawn(intervals, wide)[0], RATE), signal="ecg", **options)


def from_times(intervals, gaps=()):
    r_s = 0.5 + np.r_[0, np.cumsum(intervals)]
    return analyze_events(r_s, np.full(len(r_s), "R"), r_s[-1] + 0.6, gaps)


def where(analysis, kind):
    return np.flatnonzero(analysis.beats.kind[analysis.beats.label == "R"] == kind).tolist()


def episodes(analysis):
    return [each.kind for each in analysis.episodes]


#: Beat 21 is early, and so is beat 43, with a full compensating pause.
ECTOPIC = [0.8] * 20 + [0.55, 0.9] + [0.8] * 20 + [0.5, 1.1] + [0.8] * 20


@pytest.mark.parametrize("gain", [1, -300])
def test_early_beats_are_told_apart_by_shape_at_any_gain(gain, tmp_path):
    analysis = from_signal(ECTOPIC, [43], gain)
    assert analysis.summary()["kinds"] == {"normal": 63, "premature": 1, "ventricular": 1, "unknown": 0}
    assert (where(analysis, "premature"), where(analysis, "ventricular"), analysis.episodes) == (
        [21],
        [43],
        (),
    )
    analysis.write_beats(tmp_path / "beats.csv")
    header, *rows = csv.reader((tmp_path / "beats.csv").read_text().splitlines())
    assert header == ["time_s", "label", "confidence", "interval_ms", "normal", "kind"]
    assert [row[5] for row in rows if row[1] == "R"][43] == "ventricular"
    assert {row[5] for row in rows if row[1] == "T"} == {""}


def test_times_alone_never_make_a_beat_ventricular():
    analysis = from_times(ECTOPIC)
    assert (where(analysis, "premature"), where(analysis, "unknown")) == ([21, 43], [0])
    assert analysis.summary()["kinds"]["ventricular"] is None


def test_variability_leaves_out_ectopic_beats_that_are_nearly_on_time():
    analysis = from_signal([0.8] * 25 + [0.7, 0.9] + [0.8] * 25 + [0.66, 0.9] + [0.8] * 25, [26])
    assert np.flatnonzero(~analysis.intervals.normal).tolist() == [25, 26, 52, 53]
    assert analysis.variability.rmssd_ms < 2


def test_bigeminy_has_a_usual_beat_and_is_not_irregular():
    analysis = from_signal([0.5, 1.1] * 30 + [0.5], range(1, 62, 2))
    assert where(analysis, "ventricular") == list(range(1, 62, 2))
    assert episodes(analysis) == ["bigeminy"]
    assert where(from_times([0.5, 1.1] * 30), "premature") == list(range(1, 60, 2))


def test_frequent_early_beats_with_no_pattern_are_counted_from_their_times():
    steady = np.random.default_rng(0).integers(0, 4, 40)
    analysis = from_times([0.9] * 3 + [s for count in steady for s in [0.55, 1.25] + [0.9] * count])
    assert len(where(analysis, "premature")) == 40
    assert "irregular" not in episodes(analysis)


def test_a_run_that_fills_whole_blocks_does_not_become_the_usual_beat():
    analysis = from_signal([0.8] * 280 + [0.45] * 700 + [0.8] * 20, range(281, 981))
    assert len(set(where(analysis, "ventricular")) ^ set(range(281, 981))) < 20
    assert set(episodes(analysis)) == {"fast", "ventricular run"}


def test_a_beat_that_a_gap_cuts_is_unknown():
    samples, r_s = drawn([0.8] * 30)
    samples[round((r_s[15] + 0.02) * RATE) :][:30] = np.nan
    analysis = analyze(ArraySource(samples, RATE), signal="ecg")
    assert (where(analysis, "unknown"), where(analysis, "ventricular")) == ([15], [])


@pytest.mark.parametrize("made", [from_signal, from_times])
@pytest.mark.parametrize("pause_s", [2.2, 3.4])
def test_a_pause_is_listed_unless_a_gap_lies_in_it(made, pause_s):
    intervals = [0.8] * 20 + [pause_s] + [0.8] * 20
    (pause,) = made(intervals).episodes
    assert pause[:3] == (pytest.approx(16.5, abs=0.01), pytest.approx(pause_s, abs=0.01), "pause")
    assert made(intervals, gaps=[Gap(17.2, 0.3, "link")]).episodes == ()


def test_a_long_silence_between_times_is_no_pause():
    analysis = from_times([0.8] * 20 + [12] + [0.8] * 20)
    assert analysis.quality.spans() and analysis.episodes == ()


@pytest.mark.parametrize("pause_s", [6, 12, 45])
def test_a_pause_of_any_length_is_listed_while_the_leads_are_on(pause_s):
    analysis = from_signal([0.8] * 20 + [pause_s] + [0.8] * 20)
    pauses = [each.duration_s for each in analysis.episodes if each.kind == "pause"]
    assert pauses == [pytest.approx(pause_s, abs=0.01)]
    assert analysis.quality.spans() == []


@pytest.mark.parametrize("loose", ["flat", "rail", "hum", "movement"])
def test_a_loose_electrode_is_no_pause(loose):
    samples, _ = drawn([0.8] * 55)
    time_s = np.arange(12 * RATE) / RATE
    wander = np.convolve(np.random.default_rng(0).normal(size=len(time_s)), np.ones(30) / 8, "same")
    stand_in = {"flat": 0, "rail": 4, "hum": 0.4 * np.sin(2 * np.pi * 50 * time_s), "movement": wander}
    samples[17 * RATE : 29 * RATE] = stand_in[loose]
    analysis = analyze(ArraySource(samples, RATE), signal="ecg")
    assert "pause" not in episodes(analysis)
    assert analysis.heart_rate_bpm == pytest.approx(75, abs=1)


@pytest.mark.parametrize("made", [from_signal, from_times])
@pytest.mark.parametrize("count", [60, 61])
def test_alternating_intervals_give_the_mean_rate_and_a_level_trend(made, count):
    analysis = made(np.resize([0.5, 1.0], count))
    assert analysis.heart_rate_bpm == pytest.approx(80, abs=0.6)
    assert np.ptp(analysis.trend.bpm[5:-5]) < 1
    if count % 2:
        assert analysis.summary()["median_bpm"] == pytest.approx(120, abs=1)


@pytest.mark.parametrize("stray", [[1.6], [0.3, 0.5]], ids=["missed", "false"])
def test_the_rate_shrugs_off_a_stray_beat(stray):
    assert from_times([0.8] * 8 + stray + [0.8] * 8).heart_rate_bpm == pytest.approx(75, abs=0.1)


@pytest.mark.parametrize("made", [from_signal, from_times])
def test_trigeminy_is_listed(made):
    analysis = made([0.8] * 20 + [0.8, 0.52, 1.0] * 10 + [0.8] * 20)
    assert episodes(analysis) == ["trigeminy"]
    assert len(where(analysis, "premature")) == 10


@pytest.mark.parametrize("made", [from_signal, from_times])
def test_a_beat_after_a_dropped_one_is_not_premature(made):
    analysis = made([0.85, 0.85, 1.7] * 12 + [0.85] * 2)
    assert episodes(analysis).count("dropped beat") == 12
    assert where(analysis, "premature") == []


@pytest.mark.parametrize("bpm", [300, 400, 500, 600, 700])
def test_a_small_animal_gets_its_rate(bpm):
    samples, _ = drawn([0.6] * 150)
    analysis = analyze(ArraySource(samples, RATE * bpm / 100), signal="auto")
    assert analysis.signal == "ecg"
    assert analysis.heart_rate_bpm == pytest.approx(bpm, rel=0.01)
    assert where(analysis, "premature") == where(analysis, "ventricular") == []


def test_fast_slow_and_irregular_stretches():
    uneven = np.random.default_rng(1).uniform(0.55, 1.1, 80).tolist()
    steady = [0.8] * 50
    analysis = from_times(steady + [0.5] * 60 + steady + [1.5] * 20 + steady + uneven + steady)
    assert episodes(analysis) == ["fast", "slow", "irregular"]
    found = np.array([(start_s, duration_s, bpm) for start_s, duration_s, _, bpm in analysis.episodes])
    np.testing.assert_allclose(found[:2], [(40.5, 30, 120), (110.5, 30, 40)], atol=3)
    np.testing.assert_allclose(found[2, :2], (180.5, sum(uneven)), atol=12)


def test_breathing_is_neither_early_nor_irregular_and_a_slow_heart_has_no_pauses():
    analysis = from_times(0.9 + 0.11 * np.sin(np.arange(200) * 2 * np.pi / 4.6))
    assert (where(analysis, "premature"), analysis.episodes) == ([], ())
    assert episodes(from_times([2.1] * 30)) == ["slow"]


def test_the_report_counts_the_kinds_and_shows_examples(tmp_path):
    report = Report("Times")
    report.rhythm(from_times(ECTOPIC + [0.8] * 4500 + [0.55, 0.9] + [0.8] * 9 + [2.5] + [0.8] * 9))
    report.analysis(from_signal(ECTOPIC, [43]))
    report.write(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8").replace("</td><td>", "|")
    assert ">4,582|3|–|1<" in page
    assert ">63|1|1|0<" in page and "Ventricular beat at 0:34." in page
    assert "|2.5 s|pause|" in page and "Longest pause" in page


def test_beats_need_no_kinds():
    assert Beats(np.arange(3.0), np.full(3, "R"), np.ones(3))[1:].kind.tolist() == ["", ""]


def test_a_wfdb_export_gives_each_kind_its_symbol(tmp_path):
    intervals = np.full(40, 0.8)
    intervals[[9, 10, 24, 25]] = 0.5, 1.1, 0.5, 0.9
    np.save(tmp_path / "in.npy", drawn(intervals, wide=[10])[0])
    analyze_file(
        tmp_path / "in.npy", tmp_path / "out", rate=RATE, signal="ecg", exports=["wfdb"], report=False
    )
    notes = wfdb.rdann(str(tmp_path / "out/signal"), "beats")
    symbols = "".join(
        symbol for symbol, note in zip(notes.symbol, notes.aux_note, strict=True) if note == "R"
    )
    assert symbols[1:-1] == "N" * 9 + "V" + "N" * 14 + "S" + "N" * 14
