"""`analyze FOLDER`."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from _beat_lists import intervals_ms

from heartwire import HeartwireError, analyze_folder
from heartwire.host.files import find_recordings
from heartwire.host.study import running

V1 = Path(__file__).parents[2] / "fixtures/v1"


def save(path, mean=900):
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, intervals_ms(100, mean, 20), "%d")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, mean in {"s2/rest.txt": 1000, "s10/rest.txt": 800, "s2/=run 2024-03-01.txt": 500}.items():
        save(Path("data", name), mean)
    Path("data/s10/bad.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    Path("data/README.txt").write_text("Two people.")
    return Path("data")


def table(output, name="study.csv"):
    with Path(output, name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_each_recording_and_stretch_has_a_row_and_a_failure_its_reason(heartwire, folder):
    done = heartwire("analyze", folder, "--window", 45, "-j", 1)
    assert done.code == 1 and "4 recordings, 1 failed" in done.out and "bad.wav" in done.err
    rows = table("data-analyze")
    whole = [row for row in rows if row["stretch"] == "whole"]
    assert [row["recording"] for row in whole] == [
        "s2/=run 2024-03-01.txt",
        "s2/rest.txt",
        "s10/bad.wav",
        "s10/rest.txt",
    ]
    assert [row["heart_rate_bpm"][:2] for row in whole] == ["11", "59", "", "74"] and len(rows) == 8
    assert (whole[0]["name"], whole[0]["started"]) == ("'=run 2024-03-01", "2024-03-01T00:00:00")
    assert "bad.wav" in whole[2]["error"] and Path("data-analyze", whole[3]["report"]).is_file()
    assert whole[3]["report"] == "s10/rest/report.html"


def test_a_second_run_does_only_what_is_new_or_changed(heartwire, folder):
    def run(**options):
        return analyze_folder(folder, folder / "out", report=False, **options)

    first = run()
    assert (first.analysed, run().analysed, run().rows) == (4, 0, first.rows)
    printed = json.loads(heartwire("analyze", folder, "--no-report", "--json", "-o", folder / "out").out)
    assert (printed["analysed"], printed["rows"]) == (0, list(first.rows))
    save(folder / "s2/rest.txt", 1200)
    save(folder / "s3/rest.txt")
    (folder / "s10/bad.wav").unlink()
    (folder / "out/s10/rest/beats.csv").unlink()
    study = run()
    assert (study.recordings, study.analysed, study.failed) == (4, 3, 0)
    rates = study.to_dataframe().query("name == 'rest'").set_index("folder").heart_rate_bpm
    assert rates.round().to_dict() == {"s2": 50, "s3": 67, "s10": 75}
    assert (run(start=10).analysed, run(start=10).analysed, run(start=10, force=True).analysed) == (4, 0, 4)


def test_an_interrupted_study_goes_on_where_it_stopped(folder, monkeypatch):
    def interrupted(path, *arguments, **options):
        analysis = usual(path, *arguments, **options)
        if path.name == "rest.txt":
            raise KeyboardInterrupt
        return analysis

    usual = running.analyze_file
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(running, "analyze_file", interrupted)
        analyze_folder(folder, "out", report=False)
    study = analyze_folder(folder, "out", report=False)
    assert (study.analysed, study.failed) == (3, 1)


def test_an_edited_list_is_used_and_never_replaced(folder):
    def row():
        return analyze_folder(folder, "out", report=False).rows[1]

    assert row()["edits"] == 0
    beats = Path("out/s2/rest/beats.csv")
    beats.write_text(beats.read_text().replace(",1,normal", ",1,ventricular", 1))
    assert f"move it to {folder / 's2/rest.edited.csv'}" in row()["error"]
    beats.rename(folder / "s2/rest.edited.csv")
    assert (row()["edits"], row()["ventricular"], row()["error"]) == (1, 1, None)


def test_other_results_and_an_edited_table_are_replaced_only_by_force(heartwire, folder):
    assert heartwire("analyze", folder / "s10/rest.txt", "--no-report", "-o", "out/s2/rest").code == 0
    assert "not this study's" in analyze_folder(folder, "out", report=False).rows[1]["error"]
    assert analyze_folder(folder, "out", report=False).failed == 2
    Path("out/study.csv").write_text("my notes")
    with pytest.raises(HeartwireError, match=r"study\.csv already exists"):
        analyze_folder(folder, "out", report=False)
    assert analyze_folder(folder, "out", report=False, force=True).failed == 1


def test_files_of_one_name_keep_their_folders(heartwire, folder):
    save(folder / "s2/rest.csv")
    inputs = sorted(folder.glob("*/rest.*"))
    done = heartwire("analyze", *inputs, "--json", "--no-report", "-j", 1, "-o", "out")
    assert [json.loads(line)["input"] for line in done.out.splitlines()] == list(map(str, inputs))
    found = sorted(path.parent.as_posix() for path in Path("out").rglob("beats.csv"))
    assert found == ["out/s10/rest", "out/s2/rest_csv", "out/s2/rest_txt"]


def test_what_counts_as_a_recording(heartwire, tmp_path):
    others = [
        "a.dat",
        "a.atr",
        "a.q1c",
        "b_markers.csv",
        "b.edited.csv",
        ".hidden.wav",
        "plot.png",
        "~$b.csv",
    ]
    for name in "b.csv", "c.dcm", *others:
        (tmp_path / name).touch()
    (tmp_path / "a.hea").write_text("a 1 360\na.dat 16\n")
    (tmp_path / "sensor").mkdir()
    for name in "signal.wav", "gaps.csv", "capture.bin":
        shutil.copy(V1 / name, tmp_path / "sensor")
    (tmp_path / "sensor/loop").symlink_to(tmp_path)
    save(tmp_path / "d.txt")
    assert heartwire("analyze", tmp_path / "d.txt", "--no-report", "-o", tmp_path / "result").code == 0
    # `listen` writes an analysis's summary beside its recording.
    shutil.copytree(tmp_path / "result", tmp_path / "voice")
    for name in "signal.wav", "gaps.csv":
        shutil.copy(V1 / name, tmp_path / "voice")
    found = find_recordings([tmp_path], tmp_path / "out")
    assert [path.name for path in found] == ["a.hea", "b.csv", "c.dcm", "d.txt", "sensor", "voice"]


def test_an_empty_folder_and_a_wrong_option_leave_nothing(heartwire, folder):
    Path("empty").mkdir()
    assert "no recording below empty" in heartwire("analyze", "empty", "-o", "out").err
    assert heartwire("analyze", folder, "--beats", "a.csv", "-o", "out").code == 2
    assert heartwire("analyze", folder, "--separator", "dash", "-o", "out").code == 2
    assert not Path("out").exists()


def test_a_study_of_format_1_is_carried_on_and_its_columns_are_kept(folder):
    Path("old/s1").mkdir(parents=True)
    shutil.copy(V1 / "study/rest.txt", "old/s1")
    Path("out/s1/rest").mkdir(parents=True)
    shutil.copy(V1 / "study/stretches.csv", "out/s1/rest")
    shutil.copy(V1 / "study/study.jsonl", "out")
    assert (
        analyze_folder("old", "out", window=40, report=False).failed == 0
    )  # the record makes s1/rest its own
    for name, new in {"study.csv": "out", "stretches.csv": "out/s1/rest"}.items():
        stored = table(V1 / "study", name)[-1]
        stored.pop("started", None)
        assert stored.items() <= table(new, name)[-1].items()
    Path("out/study.jsonl").write_text('{"format_version": 2}\n')
    with pytest.raises(HeartwireError, match="newer format"):
        analyze_folder("old", "out")
