import csv
import json

import numpy as np
import pytest
import soundfile
import wfdb

from heartwire.model.world.heartbeat import synthesize

HEART = synthesize(12)


@pytest.fixture
def recording(tmp_path):
    soundfile.write(tmp_path / "chest.wav", HEART.stereo, 2000)
    return tmp_path / "chest.wav"


def _summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_it_writes_beats_summary_and_report(heartwire, recording, tmp_path):
    done = heartwire("analyze", recording, "--signal", "pcg", "-o", tmp_path / "out")
    summary = _summary(tmp_path / "out")
    assert done.code == 0 and f"from {len(HEART.s1_s)} beats" in done.out
    assert summary["heart_rate_bpm"] == pytest.approx(HEART.heart_rate_bpm, abs=0.5)
    assert summary["denoising"] == "cancel"
    with (tmp_path / "out" / "beats.csv").open() as file:
        s1 = [row for row in csv.DictReader(file) if row["label"] == "S1"]
    assert [float(row["time_s"]) for row in s1] == pytest.approx(HEART.s1_s, abs=0.02)
    assert [float(row["interval_ms"]) for row in s1[1:]] == pytest.approx(1000 * np.diff(HEART.s1_s), abs=5)
    assert "chest.wav" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_silence_is_a_result_and_not_a_failure(heartwire, tmp_path):
    soundfile.write(tmp_path / "quiet.wav", np.zeros((20_000, 2)), 2000)
    done = heartwire("analyze", tmp_path / "quiet.wav", "-o", tmp_path / "out")
    assert done.code == 0 and "no heart rate: the signal is silent" in done.out
    assert _summary(tmp_path / "out")["heart_rate_bpm"] is None


def test_an_ecg_from_a_column_of_text(heartwire, tmp_path):
    ecg = synthesize(12, rate=250).ecg
    np.savetxt(
        tmp_path / "leads.csv",
        np.column_stack([ecg[::-1] * 0, ecg]),
        delimiter=",",
        header="a,b",
        comments="",
    )
    options = "--signal", "ecg", "--rate", 250, "--channel", "b", "--no-report"
    assert heartwire("analyze", tmp_path / "leads.csv", *options, "-o", tmp_path / "out").code == 0
    summary = _summary(tmp_path / "out")
    assert (summary["channels"], summary["beats"]) == (["b"], len(HEART.r_s))
    assert not (tmp_path / "out" / "report.html").exists()


def test_every_export_at_once(heartwire, recording, tmp_path):
    exports = [f"--export={kind}" for kind in ("wav", "wfdb", "edf", "csv")]
    assert heartwire("analyze", recording, *exports, "--no-report", "-o", tmp_path / "out").code == 0
    assert {".wav", ".hea", ".edf", ".csv"} <= {path.suffix for path in (tmp_path / "out").glob("signal.*")}
    marks = wfdb.rdann(str(tmp_path / "out" / "signal"), "beats")
    assert marks.sample[::2] / 2000 == pytest.approx(HEART.s1_s, abs=0.02)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_bad_file_does_not_stop_the_rest(heartwire, recording, tmp_path, jobs):
    (tmp_path / "bad.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    done = heartwire(
        "analyze", tmp_path / "bad.wav", recording, "--no-report", "-j", jobs, "-o", tmp_path / "out"
    )
    assert done.code == 1 and "bad.wav" in done.err and "Traceback" not in done.err
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["chest"]
    assert _summary(tmp_path / "out" / "chest")["beats"] == len(HEART.s1_s)


def test_results_are_replaced_only_by_force(heartwire, recording, tmp_path):
    command = "analyze", recording, "--no-report", "-o", tmp_path / "out"
    assert heartwire(*command).code == 0
    refused = heartwire(*command, "--method", "none")
    assert refused.code == 1 and "--force" in refused.err and _summary(tmp_path / "out")["denoising"]
    assert heartwire(*command, "--method", "none", "--force").code == 0
    assert _summary(tmp_path / "out")["denoising"] is None


def test_an_export_never_replaces_the_input(heartwire, recording, tmp_path):
    source = recording.rename(tmp_path / "signal.wav")
    before = source.read_bytes()
    done = heartwire("analyze", source, "--export", "wav", "--no-report", "--force", "-o", tmp_path)
    assert done.code == 1 and "is an input" in done.err and source.read_bytes() == before


def test_a_wrong_method_is_wrong_usage(heartwire, recording, tmp_path):
    done = heartwire("analyze", recording, "--signal", "ecg", "--method", "lms", "-o", tmp_path / "out")
    assert done.code == 2 and "not an ECG" in done.err and not (tmp_path / "out").exists()
