import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from heartwire.hdl.export import cores
from heartwire.sim.tools import verilator


def test_a_core_is_exported_with_its_parameters(heartwire, tmp_path):
    for frame in (21, 20):  # an earlier export of the same core may be replaced
        assert heartwire("verilog", "pcg_sensor", "--set", f"frame={frame}", "-o", tmp_path / "s.v").code == 0
    text = (tmp_path / "s.v").read_text()
    assert "frame=20" in text
    assert re.search(r"^module pcg_sensor \(\n  input  wire clk,", text, re.M)


def test_the_list_has_every_core_with_its_defaults(heartwire):
    out = heartwire("verilog", "--list").out
    for name in (
        "pcg_sensor",
        "pcg_sensor_ripple",
        "manchester_encoder",
        "manchester_decoder",
        "cic_decimator",
    ):
        assert f"{name}\n" in out
    assert "order=3" in out


def test_fusesoc_finds_every_core_and_its_targets_can_pass_and_fail(heartwire, tmp_path):
    assert heartwire("verilog", "--all", "--fusesoc", "-o", tmp_path / "cores").code == 0
    folders = [str(Path(tool).parent) for tool in (verilator(), sys.executable)]
    environment = os.environ | {"PATH": os.pathsep.join([*folders, os.environ["PATH"]])}

    def fusesoc(*arguments):
        command = [Path(sys.executable).with_name("fusesoc"), "--cores-root", "cores", *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert set(re.findall(r"heartwire:cores:(\w+)", fusesoc("core", "list").stdout)) == set(cores())
    done = fusesoc("run", "--target", "lint", "heartwire:cores:manchester_decoder")
    assert done.returncode == 0, done.stdout + done.stderr
    simulate = ["run", "--target", "sim", "heartwire:cores:pcg_sensor"]
    export = tmp_path / "cores/pcg_sensor.v"
    assert "4 tests passed" in fusesoc(*simulate).stdout
    export.write_text(export.read_text().replace("<= adc_dout", "<= ~adc_dout"))
    done = fusesoc(*simulate)
    assert done.returncode and "tx is 1, expected 0" in done.stdout
    export.write_text("module pcg_sensor(; endmodule")
    assert fusesoc("run", "--target", "lint", "heartwire:cores:pcg_sensor").returncode != 0


def test_an_edited_export_is_kept(heartwire, tmp_path):
    heartwire("verilog", "pcg_sensor", "-o", path := tmp_path / "s.v")
    path.write_text(edited := path.read_text().replace("endmodule", "// mine\nendmodule"))
    assert "--force" in heartwire("verilog", "pcg_sensor", "-o", path).err
    assert path.read_text() == edited


def test_two_settings_of_one_core_share_a_design(heartwire, tmp_path):
    heartwire("verilog", "manchester_decoder", "-o", tmp_path / "a.v")
    heartwire(
        "verilog", "manchester_decoder", "--set", "clocks_per_bit=8", "--name", "fast", "-o", tmp_path / "b.v"
    )
    subprocess.run(
        ["iverilog", "-s", "fast", "-s", "manchester_decoder", "a.v", "b.v"], cwd=tmp_path, check=True
    )


def test_a_users_file_is_not_overwritten(heartwire, tmp_path):
    (tmp_path / "mine.v").write_text("module mine; endmodule")
    assert "--force" in heartwire("verilog", "pcg_sensor", "-o", tmp_path / "mine.v").err
    assert (tmp_path / "mine.v").read_text() == "module mine; endmodule"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("verilog", "--list"),
        ("verilog pcg_sensr", "did you mean pcg_sensor"),
        ("verilog cic_decimator --set order=7", "order must be"),
        ("verilog cic_decimator --set order=2.5", "whole number"),
        ("verilog pcg_sensor --name 2x", "letters, digits"),
        ("verilog pcg_sensor --name table", "a word of Verilog"),
        ("simulate in.wav -o out", "unknown system"),
        ("verlog", "did you mean verilog"),
        ("verilog --lost", "--lost"),
    ],
)
def test_wrong_usage_gets_one_line(heartwire, arguments, cause):
    done = heartwire(*arguments.split())
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert cause in done.err


def test_the_doctor_says_what_is_ready_and_how_to_get_the_rest(heartwire, monkeypatch, tmp_path):
    assert re.search(r"Icarus Verilog: .*iverilog", heartwire("doctor").out.partition("optional")[0])
    monkeypatch.setenv("PATH", str(tmp_path))
    done = heartwire("doctor")
    ready, _, optional = done.out.partition("The rest is optional")
    assert done.code == 0 and "analyse recordings" in ready and "missing" not in done.out
    assert re.search(r"testbench under Icarus\n.*apt install iverilog", optional)
    assert re.search(r"simulate the gateware itself.*\n.*g\+\+", optional)
