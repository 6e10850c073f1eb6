"""The tutorials are followed from top to bottom, and the notebook is run.

Each `sh` block goes to bash, and a `text` block after it is a part of what that must print. A block that is
introduced by "Save it as `NAME`:" is saved. The `console` blocks need hardware or a second terminal, so
their `heartwire` lines run against a stand-in programmer and a virtual board. test_install.py installs.
"""

import contextlib
import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from bench._phone import write_phone_recording
from heartwire.systems import emulate

pytestmark = pytest.mark.slow
TUTORIALS = Path(__file__).parent.parent / "docs/start"
BLOCK = re.compile(r"(?:Save it as `(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.M | re.S)


@pytest.fixture
def shell(tmp_path):
    """Runs a script in an empty folder, with an `iceprog` that only notes what it is given."""
    (tools := tmp_path / "bin").mkdir()
    (tools / "iceprog").write_text(f'#!/bin/sh\necho "$@" >> "{tmp_path}/flashed"\n')
    (tools / "iceprog").chmod(0o755)
    path = os.pathsep.join([str(tools), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "BROWSER": "true"}
    return lambda script: subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=600
    )


def follow(name, folder, shell, on_hardware=None):
    blocks = BLOCK.findall((TUTORIALS / name).read_text(encoding="utf-8"))
    for (file, language, text), (_, following, shown) in zip(
        blocks, [*blocks[1:], ("", "", "")], strict=True
    ):
        if file:
            (folder / file).write_text(text)
        elif language == "sh":
            done = shell(text)
            expected = shown if following == "text" else ""
            assert done.returncode == expected.startswith("FAIL"), f"{text}{done.stdout}{done.stderr}"
            assert expected in done.stdout
        elif language == "console":
            for line in re.findall(r"^\$ (heartwire .*)", text, re.M):
                on_hardware(shlex.split(line))


def test_a_phone_recording(tmp_path, shell):
    write_phone_recording(tmp_path / "heart.m4a")
    follow("phone.md", tmp_path, shell)
    assert (tmp_path / "result/report.html").exists()
    assert re.search(
        r"^(5\.0|4\.99)\d*,(1\.0|0\.99)\d*,link$", (tmp_path / "radio/gaps.csv").read_text(), re.M
    )


def test_a_study(tmp_path, shell):
    follow("study.md", tmp_path, shell)
    assert (tmp_path / "rmssd.png").exists() and (tmp_path / "study/p5/rest/report.html").exists()


def test_a_core_in_a_design(tmp_path, shell):
    follow("core.md", tmp_path, shell)
    assert (tmp_path / "broken/manchester_encoder.gtkw").exists()
    assert re.search(r"Max frequency.*PASS at 12", (tmp_path / "remote/top.tim").read_text())


def test_a_stethoscope(tmp_path, shell):
    with contextlib.ExitStack() as boards:
        ports = []

        def on_hardware(words):
            if words[1] in ("emulate", "flash"):
                boards.close()
                system = {"selftest": "pcg"}.get(words[2], words[2])
                ports.append(boards.enter_context(emulate(system, engine="model")).port)
            if words[1] == "record":
                options = [word for word in words[2:] if not word.startswith("socket:")]
                words = [*words[:2], ports[-1], *options, "--duration", "10" if "first" in words else "1"]
            if words[1] != "emulate":
                done = shell(shlex.join(words))
                assert done.returncode == 0, done.stderr

        follow("stethoscope.md", tmp_path, shell, on_hardware)
    assert re.findall(r"(\w+)\.bin", (tmp_path / "flashed").read_text()) == ["selftest", "stethoscope"]
    summary = json.loads((tmp_path / "first/summary.json").read_text())
    assert (summary["system"], summary["heart_rate_bpm"]) == ("stethoscope", pytest.approx(72, abs=5))
    assert (tmp_path / "first/report.html").exists()


def test_a_holter_recorder(examples_folder, shell):
    """The board's flash is a file, which gets the log of the trial. bench/ builds the designs."""
    chip = examples_folder / "chip"
    stand_in = runpy.run_path(str(Path(__file__).with_name("cli") / "test_download.py"))["STAND_IN"]
    names = {"python": sys.executable, "chip": str(chip), "calls": os.devnull, "writes": True}
    (examples_folder / "bin/iceprog").write_text(stand_in.format(**names))

    def on_hardware(words):
        if words[1] != "flash":
            done = shell(shlex.join(words))
            assert done.returncode == 0, done.stderr
        elif not chip.exists():
            chip.write_bytes((bytes(0x4_0000) + Path("trial/flash.bin").read_bytes()).ljust(2**24, b"\xff"))

    follow("holter.md", examples_folder, shell, on_hardware)
    summary = json.loads(Path("day/recording-1/summary.json").read_text())
    assert (summary["started"], summary["heart_rate_bpm"]) == (
        "2026-03-14T08:30:00",
        pytest.approx(72, abs=3),
    )
    assert not chip.read_bytes()[0x4_0000:].strip(b"\xff")


def test_the_notebook_prints_what_it_shows(tmp_path):
    def printed(notebook):
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        return "".join(output.text for output in outputs if output.get("name") == "stdout")

    stored, fresh = (nbformat.read(TUTORIALS / "python.ipynb", 4) for _ in range(2))
    nbclient.execute(fresh, cwd=str(tmp_path))
    assert printed(fresh) == printed(stored) != ""
