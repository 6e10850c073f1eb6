"""`heartwire testbench`, as an FPGA engineer would use it."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from bench._common import yosys
from heartwire.hdl.export import export_core
from heartwire.sim.cocotb_run import run_testbench_on_verilog

#: A core whose testbench is quick to start and to run.
CORE = "two_phase_clock"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edited(core, old, new, **parameters):
    verilog = export_core(core, **parameters)
    assert old in verilog
    Path("mine.v").write_text(verilog.replace(old, new))
    return "mine.v"


def test_a_failure_names_the_clock_the_pin_and_both_values_and_marks_the_waveform(heartwire):
    mine = edited("pcg_sensor", "else tx <= adc_dout", "else tx <= ~adc_dout")
    done = heartwire("testbench", "pcg_sensor", "--verilog", mine, "--only", "vector", "--waves", "-o", "out")
    assert done.code == 1 and done.err == "heartwire: 1 of 1 test failed under icarus\n"
    # The first bit of the sample is read in count 8, and is on the line a clock later.
    assert done.out.splitlines()[:2] == [
        "FAIL  sends_the_fabricated_chips_vector",
        "      clock 33 after reset (355 ns): tx is 1, expected 0",
    ]
    layout = Path("out/pcg_sensor.gtkw").read_text()
    assert " 354999 " in layout and "pcg_sensor.count[4:0]\n" in layout and "pcg_sensor.tx\n" in layout
    assert Path("out/pcg_sensor.fst").stat().st_size > 500
    assert json.loads(Path("out/summary.json").read_text())["tests"][0]["status"] == "failed"


def test_results_are_replaced_until_the_export_there_is_edited(heartwire):
    ends_ns = []
    for length in "short", "default":
        done = heartwire("testbench", CORE, "--length", length, "-o", "out")
        ends_ns.append(json.loads(Path("out/summary.json").read_text())["tests"][-1]["end_ns"])
        assert (done.code, done.out.count("PASS  ")) == (0, 4)
        assert done.out.endswith("4 tests passed under icarus\n")
    assert ends_ns[1] > 3 * ends_ns[0]
    export = Path(f"out/{CORE}.v")
    mine = export.read_text() + "// mine\n"
    export.write_text(mine)
    assert "--force" in heartwire("testbench", CORE, "-o", "out").err
    assert heartwire("testbench", CORE, "--verilog", export, "-o", "out").code == 0
    assert export.read_text() == mine


def test_parameters_and_the_module_are_found_in_an_export(heartwire):
    Path("mine.v").write_text(export_core(CORE, module="phases", phase_hz=50_000))
    assert heartwire("testbench", CORE, "--verilog", "mine.v").code == 0
    assert heartwire("testbench", CORE, "--verilog", "mine.v", "--set", "phase_hz=20000").code == 1


def test_a_netlist_of_ice40_cells_needs_no_further_file(heartwire, tmp_path):
    Path("core.v").write_text(export_core(CORE))
    yosys("read_verilog core.v; synth_ice40; write_verilog -noattr netlist.v", tmp_path)
    assert "SB_LUT4" in Path("netlist.v").read_text()
    assert heartwire("testbench", CORE, "--verilog", "netlist.v").code == 0


@pytest.mark.parametrize(
    ("core", "old", "new"),
    [
        ("pcg_sensor", "      count <= 5'd0;\n", ""),
        ("dc_notch", "(|fetch_data[7:5]) & left_data", "left_data"),
    ],
    ids=["register", "RAM"],
)
def test_random_power_up_finds_what_only_an_initial_value_hides(heartwire, core, old, new):
    arguments = [
        "testbench",
        core,
        "--verilog",
        edited(core, old, new),
        "--only",
        "vector|stalls",
        "--length",
        "short",
    ]
    assert heartwire(*arguments).code == 0
    assert re.search(r"clock \d+ .* expected", heartwire(*arguments, "--random-power-up").out)


def test_a_core_that_gives_nothing_fails_and_does_not_hang(heartwire):
    mine = edited("pdm_interface", "o_valid <= ", "o_valid <= 1'b0 & ", startup_s=0)
    done = heartwire("testbench", "pdm_interface", "--verilog", mine, "--only", "microphone")
    assert done.code == 1 and "o_valid is still 0, expected a rise" in done.out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("phi2", "phase2", "phi2 is missing"),
        ("[1:0] speed", "[2:0] speed", "speed is an input of 3 bits, not an input of 2 bits"),
        ("clk,", "clk, input wire go,", "the core has no input go"),
        ("endmodule", "assign;\nendmodule", r"cannot compile the Verilog: .*mine.v:\d+"),
        ("endmodule", "GATE gate();\nendmodule", "GATE.*needs its cells' models"),
    ],
)
def test_verilog_that_does_not_fit_gets_one_line(heartwire, simulator, old, new, cause):
    done = heartwire(
        "testbench", CORE, "--simulator", simulator, "--verilog", edited(CORE, old, new), "-o", "out"
    )
    assert (done.code, done.out, done.err.count("\n")) == (1, "", 1)
    assert re.search(cause, done.err)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "code", "cause"),
    [
        ("pcg_sensr", 2, "did you mean pcg_sensor"),
        ("pcg_sensor --set frame=3", 2, "frame must be"),
        ("pcg_sensor --length brief", 2, "is not one of"),
        ("pcg_sensor --waves", 2, "need -o"),
        ("pcg_sensor --only (", 2, "not a regular expression"),
        (f"{CORE} --only nothing", 2, "no test of"),
        ("pcg_sensor --delays --simulator verilator", 2, "only Icarus"),
        ("pcg_sensor --verilog absent.v", 1, "absent.v"),
        ("pcg_sensor --verilog .", 1, "is a folder"),
        (f"pcg_sensor --verilog {os.devnull}", 1, "no Verilog module"),
    ],
)
def test_wrong_usage_gets_one_line(heartwire, arguments, code, cause):
    done = heartwire("testbench", *arguments.split())
    assert (done.code, done.err.count("\n")) == (code, 1)
    assert cause in done.err


@pytest.mark.parametrize(
    ("simulator", "cause"), [("icarus", "apt install iverilog"), ("verilator", "apt install g++")]
)
def test_a_missing_tool_gets_one_line(heartwire, monkeypatch, tmp_path, simulator, cause):
    monkeypatch.setenv("PATH", str(tmp_path))
    done = heartwire("testbench", CORE, "--simulator", simulator)
    assert (done.code, done.err.count("\n")) == (1, 1)
    assert cause in done.err


def test_the_standalone_folder_runs_with_no_heartwire(heartwire):
    assert heartwire("testbench", CORE, "--set", "phase_hz=50000", "--standalone", "-o", "out").code == 0
    Path("out/heartwire.py").write_text("raise ImportError('Heartwire is not installed')")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": ""}
    done = subprocess.run(["make", "WAVES=1"], cwd="out", env=environment, capture_output=True, text=True)
    assert "TESTS=4 PASS=4" in done.stdout, done.stdout + done.stderr
    waveform = re.search(r'\[dumpfile\] "(.*)"', Path(f"out/{CORE}.gtkw").read_text())[1]
    assert Path("out", waveform).is_file()
    assert {"cocotb", "numpy"} <= set(re.findall(r"^\w+", Path("out/requirements.txt").read_text(), re.M))


def test_from_python_a_default_export_needs_no_parameters_and_waves_are_kept(monkeypatch):
    monkeypatch.setenv("WAVES", "1")
    name = "manchester_encoder"
    ran = run_testbench_on_verilog(export_core(name), name, f"heartwire.testbench.{name}", "icarus")
    assert len(ran) == 4
    assert Path(f"{name}.fst").stat().st_size > 500
