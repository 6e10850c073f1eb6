"""Parts of a recording: --start and --end, markers, and windows."""

import csv
import json

import numpy as np
import pytest
from _beat_lists import intervals_ms, write_ecg

import heartwire

#: Three minutes of rest, and then three of exercise.
RR = np.r_[intervals_ms(180, 1000, 40), np.linspace(950, 550, 9), intervals_ms(360, 500, 5)]
END_S = np.cumsum(RR) / 1000


def rmssd_within(start_s, end_s):
    return np.sqrt(np.mean(np.diff(RR[(start_s <= END_S - RR / 1000) & (end_s >= END_S)]) ** 2))


def test_a_stretch_keeps_the_recordings_time_and_only_its_own_results():
    analysis = heartwire.analyze(RR, unit="ms", start=200, end=300)
    summary = analysis.summary()
    assert (summary["start_s"], summary["end_s"], summary["usable_percent"]) == (200, 300, 100)
    assert 200 <= analysis.beats.time_s[0] < 200.6 and 299.4 < analysis.beats.time_s[-1] < 300
    assert (summary["heart_rate_bpm"], summary["lowest_bpm"]) == pytest.approx((120, 120), abs=1.5)
    assert analysis.variability.rmssd_ms == pytest.approx(rmssd_within(200, 300))
    assert [episode[:3] for episode in analysis.episodes] == [(200, 100, "fast")]
    assert not heartwire.analyze(RR, unit="ms", end=150).episodes


def test_markers_and_windows_each_get_a_row(heartwire, tmp_path):
    np.savetxt(tmp_path / "a.txt", RR, "%d")
    (tmp_path / "a_markers.csv").write_text("time_s,name\n20,=rest\n190,cycling\n")
    done = heartwire(
        "analyze", tmp_path / "a.txt", "--window=2:00", "--step=100", "--no-report", "-o", tmp_path
    )
    assert done.code == 0
    with (tmp_path / "stretches.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["stretch"], float(row["start_s"])) for row in rows] == [
        *[("before the first marker", 0), ("'=rest", 20), ("cycling", 190)],
        *[("window", 0), ("window", 100), ("window", 200)],
    ]
    assert rows[0]["rmssd_ms"] == "" and "needs 20 s" in rows[0]["reason"]
    for row in rows[1:]:
        expected = rmssd_within(float(row["start_s"]), float(row["end_s"]))
        assert float(row["rmssd_ms"]) == pytest.approx(expected, abs=0.001)
    assert len(json.loads((tmp_path / "summary.json").read_text())["stretches"]) == 6


def test_a_stretch_of_a_signal_and_its_exports(heartwire, tmp_path):
    r_s = write_ecg(tmp_path / "ecg.csv")
    arguments = "--start=10", "--end=0:30", "--export=csv", "--json", "-o", tmp_path / "out"
    summary = json.loads(heartwire("analyze", tmp_path / "ecg.csv", *arguments).out)
    inside = r_s[(r_s > 10) & (r_s < 30)]
    assert summary["beats"] == len(inside)
    assert summary["heart_rate_bpm"] == pytest.approx(60 / np.diff(inside).mean(), abs=0.05)
    assert (tmp_path / "out/signal_beats.csv").read_text().count(",R") == len(inside)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ("--start 60 --end 30", 2, "must come after the start"),
        ("--start soon", 2, "takes seconds, m:ss or h:mm:ss"),
        ("--step 5", 2, "needs --window"),
        ("--start 999", 1, "nothing of it lies between"),
        ("--end 999", 0, "before the 999 s of --end"),
        ("--window 999", 0, "less than one window"),
        ("--band lf=0.04-0.2", 2, "do not overlap"),
        ("--band mf=0.1-0.2", 2, "unknown band"),
        ("--band hf=high", 2, "takes edges in hertz"),
        ("--artefact-percent 0", 2, "must be from 1"),
        ("--markers none.csv", 1, "cannot read none.csv"),
    ],
)
def test_an_impossible_request_gets_its_cause(heartwire, tmp_path, arguments, code, message):
    np.savetxt(tmp_path / "a.txt", RR, "%d")
    done = heartwire("analyze", tmp_path / "a.txt", *arguments.split(), "--no-report", "-o", tmp_path / "out")
    assert (done.code, message in done.err, (tmp_path / "out").exists()) == (code, True, not code)
