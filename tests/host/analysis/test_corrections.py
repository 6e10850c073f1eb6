"""`analyze --beats`: a person's list in the place of the detector's."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from _beat_lists import write_ecg

import heartwire
from heartwire import InputError
from heartwire.host.jobs import analyze_file
from heartwire.model.world.heartbeat import synthesize

V1 = Path(__file__).parents[2] / "fixtures/v1"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    """A folder with ecg.csv, and its results in `out`."""
    folder = tmp_path_factory.mktemp("corrections")
    write_ecg(folder / "ecg.csv")
    analyze_file(folder / "ecg.csv", folder / "out", exports=["wfdb", "csv", "audacity"], report=False)
    return folder


def rows_of(done):
    heading, *lines = (done / "out/beats.csv").read_text().splitlines()
    return heading, [line.split(",") for line in lines if ",R," in line]


def with_rows(done, tmp_path, heading, rows, **options):
    (tmp_path / "list.csv").write_text("\n".join([heading, *map(",".join, rows)]) + "\n")
    with heartwire.analyze(done / "ecg.csv", beats=tmp_path / "list.csv", **options) as analysis:
        return analysis


@pytest.mark.parametrize("name", ["beats.csv", "signal.beats", "signal_beats.csv", "labels.txt"])
def test_an_unedited_list_changes_nothing(done, name):
    before = json.loads((done / "out/summary.json").read_text())
    with heartwire.analyze(done / "ecg.csv", beats=done / "out" / name) as analysis:
        assert (analysis.edits, analysis.notices, analysis.summary()["kinds"]) == ((), (), before["kinds"])
        # WFDB rounds each time to a sample.
        within = 1.5 if name == "signal.beats" else 1e-3
        assert analysis.variability.rmssd_ms == pytest.approx(before["variability"]["rmssd_ms"], abs=within)


def test_the_result_says_which_beats_were_changed(done, tmp_path):
    heading, rows = rows_of(done)
    times = [float(row[0]) for row in rows]
    rows[10][0] = f"{times[10] + 0.02:.4f}"
    rows[20][5] = "ventricular"
    del rows[30]
    rows.append([f"{times[5] + 0.4:.4f}"])
    analysis = with_rows(done, tmp_path, heading, rows)
    assert [edit.action for edit in analysis.edits] == ["added", "moved", "relabelled", "deleted"]
    expected = [times[5] + 0.4, times[10] + 0.02, times[20], times[30]]
    assert [edit.time_s for edit in analysis.edits] == pytest.approx(expected, abs=1e-4)
    assert analysis.edits[1].was_s == pytest.approx(times[10], abs=1e-4)
    assert "1 added, 1 deleted, 1 moved, 1 relabelled" in analysis.headline()
    frame = analysis.to_dataframe().query("edit != ''")
    assert frame.edit.tolist() == ["added", "moved", "relabelled"]
    assert frame.normal.tolist() == [False, True, False] and frame.kind.iloc[2] == "ventricular"
    assert frame.interval_ms.iloc[0] == pytest.approx(400, abs=0.1)


def test_a_stretch_whose_beats_are_deleted_is_unusable_and_no_pause(done, tmp_path):
    heading, rows = rows_of(done)
    analysis = with_rows(done, tmp_path, heading, rows[:10] + rows[20:])
    assert not analysis.episodes and analysis.summary()["unusable_s"]["no heartbeat"] >= 7


def test_added_beats_make_unusable_time_usable(tmp_path):
    heart = synthesize(30, rate=250)
    ecg = heart.ecg.copy()
    ecg[2500:5000] = 0
    assert heartwire.analyze(ecg, rate=250, signal="ecg").summary()["usable_percent"] < 75
    np.savetxt(tmp_path / "true.txt", heart.r_s, "%.4f")
    analysis = heartwire.analyze(ecg, rate=250, signal="ecg", beats=tmp_path / "true.txt")
    assert analysis.intervals.length_s == pytest.approx(np.diff(heart.r_s), abs=1e-3)
    assert analysis.intervals.normal.all() and not analysis.episodes


def test_heart_sounds_can_be_swapped(tmp_path):
    soundfile.write(tmp_path / "a.wav", synthesize(10).chest, 2000, "FLOAT")
    first = analyze_file(tmp_path / "a.wav", tmp_path / "out", report=False)
    swapped = (tmp_path / "out/beats.csv").read_text().translate({ord("S"): "s"})
    (tmp_path / "list.csv").write_text(swapped.replace("s1", "S2").replace("s2", "S1"))
    second = analyze_file(tmp_path / "a.wav", tmp_path / "again", beats=tmp_path / "list.csv", report=False)
    assert second.beats.times("S1").tolist() == first.beats.times("S2").tolist()
    assert [edit.action for edit in second.edits] == ["relabelled"] * len(first.beats)


@pytest.mark.parametrize(
    ("heading", "rows", "message"),
    [
        ("time_s,label", [["1", "R"], ["99", "R"]], "has a beat at 99.0 s, but the recording ends at 40.0 s"),
        ("time_s,label", [["1", "R"], ["2", "Z9"]], "line 3: a label must be"),
        ("time_s,label,format_version", [["1", "R", "2"], ["2", "R", "2"]], "newer format"),
        ("RR (ms)", [["800"], ["810"], ["790"]], "does not say where its beats lie"),
        ("time_s,label", [["1", "S1"], ["2", "S1"]], "lists the beats of heart sounds"),
    ],
    ids=["too long", "label", "version", "intervals", "signal"],
)
def test_a_list_that_does_not_fit_is_refused(done, tmp_path, heading, rows, message):
    with pytest.raises(InputError, match=message):
        with_rows(done, tmp_path, heading, rows, signal="ecg")


def test_another_recordings_list_gets_a_notice(done, tmp_path):
    analysis = with_rows(done, tmp_path, "time_s,label", [[f"{0.71 * k:.2f}", "R"] for k in range(50)])
    assert "check that it is this recording's list" in analysis.notices[0]


def test_force_never_replaces_an_edited_list(heartwire, done, tmp_path):
    out = shutil.copytree(done / "out", tmp_path / "out")
    edited = (out / "beats.csv").read_text().replace("normal\n", "premature\n", 2)
    (out / "beats.csv").write_text(edited)
    for more in [], ["--beats", out / "beats.csv"]:
        refused = heartwire("analyze", done / "ecg.csv", "--force", "-o", out, *more)
        assert refused.code == 1 and "has been edited" in refused.err
    assert heartwire("decode", V1 / "qrs.bin", "--no-report", "--force", "-o", out).code == 1
    assert (out / "beats.csv").read_text() == edited


def test_an_edited_list_of_format_1(done):
    alone = heartwire.analyze(V1 / "ecg.edited.csv")
    with heartwire.analyze(done / "ecg.csv", beats=V1 / "ecg.edited.csv") as analysis:
        assert alone.edits == analysis.edits
        assert alone.intervals.length_s == pytest.approx(analysis.intervals.length_s, abs=2e-4)
    assert analysis.edits == (
        (1.1356, "deleted", None, 0),
        (2.0615, "moved", 2.0015, 0),
        (2.8476, "relabelled", None, 0),
        (4.152, "added", None, 0),
        (19, "bad", None, 3),
    )
