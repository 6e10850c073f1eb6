"""`--force` removes only what an earlier run wrote, and no command writes over its input."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
import wfdb

from heartwire.model.world.heartbeat import synthesize

V1 = Path(__file__).parent.parent / "fixtures/v1"
QUICK = ("--engine", "model", "--no-report")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("x.wav", 0.1 * synthesize(1).stereo, 2000)


def contents(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("earlier_run", [False, True])
def test_force_keeps_the_users_own_files(heartwire, earlier_run):
    if earlier_run:
        heartwire("simulate", "pcg", "x.wav", *QUICK, "--vcd", "0:0.001", "-o", "out")
    Path("out").mkdir(exist_ok=True)
    for name in "events.csv words.csv denoised.wav signal.wav gaps.csv pins.vcd report.html".split():  # noqa: SIM905
        Path("out", name).write_text("mine")
    mine = {name: data for name, data in contents("out").items() if data == b"mine"}
    done = heartwire("analyze", "x.wav", "--no-report", "-o", "out", "--force")
    assert done.code == 0
    assert mine.items() <= contents("out").items()
    assert "still holds report.html" in done.err


def test_a_summary_cannot_point_outside_its_folder(heartwire):
    heartwire("analyze", "x.wav", "--no-report", "-o", "out")
    shutil.copy("out/beats.csv", "beats.csv")
    summary = Path("out/summary.json")
    summary.write_text(summary.read_text().replace('"beats.csv"', '"../beats.csv"'))
    assert heartwire("analyze", "x.wav", "--no-report", "-o", "out", "--force").code == 0
    assert Path("beats.csv").exists()


def test_a_new_capture_does_not_inherit_the_old_ones_log(heartwire):
    shutil.copytree(V1, "out")
    assert heartwire("simulate", "pcg", "x.wav", *QUICK, "-o", "out", "--force").code == 0
    assert not Path("out/capture.log").exists()


@pytest.mark.parametrize(
    "command",
    [
        "simulate pcg run -o run",
        "simulate pcg run/../run/ -o link",
        "simulate qrs run --channel 0 -o run",
        "simulate lung run/signal.wav -o run",
        "simulate pcg alias.wav -o run",
        "simulate pcg twin.wav -o run",
        "simulate array example --calibration maps/summary.json -o maps",
        "analyze run --export wav -o run",
        "analyze leads/record --signal ecg --export wfdb -o leads",
        "analyze run.wav run/signal.wav --export wav -o .",
        "denoise run -o run/signal.wav",
        "denoise sound.hea -o x.wav",
        "calibrate x.wav --geometry array.csv -o array.csv",
        "locate x.wav --calibration maps/summary.json -o maps",
        "decode odd/signal.wav.bin -o odd",
    ],
)
def test_no_input_is_overwritten_under_any_name(heartwire, command):
    shutil.copytree(V1, "run")
    Path("link").symlink_to("run")
    Path("alias.wav").symlink_to("run/signal.wav")
    Path("twin.wav").hardlink_to("run/signal.wav")
    shutil.copy("x.wav", "run.wav")
    for name in "maps", "leads", "odd":
        Path(name).mkdir()
    shutil.copy(V1 / "calibration.json", "maps/summary.json")
    shutil.copy(V1 / "capture.bin", "odd/gaps.csv")
    Path("odd/signal.wav.bin").symlink_to("gaps.csv")
    wfdb.wrsamp("signal", 360, ["mV"], ["II"], p_signal=np.ones((999, 1)), fmt=["16"], write_dir="leads")
    Path("leads/signal.hea").rename("leads/record.hea")
    Path("sound.hea").write_text("sound 2 2000 2000\nx.wav 16+44\nx.wav 16+44\n")
    Path("array.csv").write_text("x,y\n0,0\n10,0\n0,10\n10,10\n")
    before = contents()
    done = heartwire(*command.split(), "--force")
    assert done.code == 1
    assert "is an input" in done.err
    assert contents() == before
