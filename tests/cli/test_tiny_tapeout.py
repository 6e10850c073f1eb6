"""`heartwire verilog --tiny-tapeout`, against the rules of Tiny Tapeout's tools, and as 0.35 µm cells."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from bench import gates
from heartwire.sim.tiny_tapeout import PROJECTS, write_tiny_tapeout
from heartwire.sim.tools import verilator

PADS = [f"{bus}[{n}]" for bus in ("ui", "uo", "uio") for n in range(8)]
PORTS = {
    *(("input", "", name) for name in ("clk", "ena", "rst_n")),
    *(("input", "[7:0]", name) for name in ("ui_in", "uio_in")),
    *(("output", "[7:0]", name) for name in ("uo_out", "uio_out", "uio_oe")),
}
needs_cells = pytest.mark.skipif(
    not gates.LIBRARY.exists(), reason="Debian's qflow-tech-osu035 is not installed"
)


@pytest.fixture(autouse=True)
def cocotb_on_the_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("core", PROJECTS)
def test_the_folder_has_what_the_tools_require(heartwire, tmp_path, core):
    author = 'A: "B" # \\ é'
    done = heartwire("verilog", core, "--tiny-tapeout", "--author", author, "-o", tmp_path)
    assert done.code == 0 and "not been hardened" in done.out
    info = yaml.safe_load((tmp_path / "info.yaml").read_text(encoding="utf-8"))
    project = info["project"]
    assert (info["yaml_version"], project["author"], project["tiles"]) == (6, author, "1x1")
    assert (
        all(project[key] for key in ("title", "description", "language")) and type(project["clock_hz"]) is int
    )
    assert list(info["pinout"]) == PADS and any(info["pinout"].values())
    top = project["top_module"]
    wrapper = (tmp_path / "src" / project["source_files"][0]).read_text()
    assert top.startswith("tt_um_") and f"\nmodule {top} (" in wrapper
    assert set(re.findall(r"(input|output) +wire (\S*) +(\w+)", wrapper)) == PORTS
    subprocess.run(
        [verilator(), "--lint-only", "-Wall", *project["source_files"]], cwd=tmp_path / "src", check=True
    )
    headings = re.findall(r"^## (.*)", (tmp_path / "docs/info.md").read_text(encoding="utf-8"), re.M)
    assert headings == ["How it works", "How to test", "External hardware"]


@pytest.mark.parametrize(
    ("core", "parameters"),
    [
        ("manchester_encoder", {}),
        ("manchester_decoder", {"wires": 2}),
        ("cic_decimator", {"order": 5, "ratio": 9}),
    ],
)
def test_a_wrapper_that_passes_bytes_passes_its_test(tmp_path, core, parameters):
    write_tiny_tapeout(core, tmp_path, **parameters)
    assert gates.make(tmp_path / "test") == 1


def workflow_passes(folder, **environment):
    """The lines with which Tiny Tapeout's workflows run the tests."""
    lines = "make clean\nmake\n! grep failure results.xml"
    done = subprocess.run(["bash", "-ec", lines], cwd=folder / "test", env=os.environ | environment)
    return done.returncode == 0


def test_the_template_s_workflow_passes_a_sound_project_and_fails_a_broken_one(tmp_path):
    write_tiny_tapeout("manchester_encoder", tmp_path)
    assert workflow_passes(tmp_path)
    wrapper = tmp_path / "src/tt_um_heartwire_manchester_encoder.v"
    wrapper.write_text(wrapper.read_text().replace("{high_byte, data_byte}", "{data_byte, high_byte}"))
    assert not workflow_passes(tmp_path)


#: Each PDK's folder of models, the files in it, and whether its netlists have power pins.
PDKS = {
    "sky130_fd_sc_hd__": ("sky130A/libs.ref/sky130_fd_sc_hd", ["primitives", "sky130_fd_sc_hd"], True),
    "gf180mcu_fd_sc_mcu7t5v0__": (
        "gf180mcuD/libs.ref/gf180mcu_fd_sc_mcu7t5v0",
        ["primitives", "gf180mcu_fd_sc_mcu7t5v0"],
        True,
    ),
    "sg13g2_": ("ihp-sg13g2/libs.ref/sg13g2_stdcell", ["sg13g2_stdcell"], False),
}


@pytest.mark.parametrize("prefix", PDKS)
def test_the_gate_level_workflow_finds_each_pdk(tmp_path, prefix):
    """Each stand-in PDK holds one inverter, which the stand-in netlist needs for its reset."""
    for cells, (folder, files, _) in PDKS.items():
        models = tmp_path / "pdks" / folder / "verilog"
        models.mkdir(parents=True)
        for name in files:
            (models / f"{name}.v").touch()
        (models / f"{files[-1]}.v").write_text(f"module {cells}inv(output y, input a); not (y, a); endmodule")
    write_tiny_tapeout("manchester_encoder", tmp_path)
    netlist = "".join(path.read_text() for path in (tmp_path / "src").glob("*.v"))
    netlist = netlist.replace("wire rst = ~rst_n;", f"wire rst; {prefix}inv inverter(rst, rst_n);")
    if PDKS[prefix][2]:
        netlist = netlist.replace("input  wire       ena,", "input wire ena, VPWR, VGND,")
    (tmp_path / "test/gate_level_netlist.v").write_text(netlist)
    assert workflow_passes(tmp_path, GATES="yes", PDK_ROOT=str(tmp_path / "pdks"))


@needs_cells
def test_the_ripple_circuit_passes_as_cells_with_their_delays(tmp_path):
    assert [test.status for test in gates.check_netlist("pcg_sensor_ripple", tmp_path).tests] == [
        "passed"
    ] * 4


@needs_cells
@pytest.mark.skipif(not shutil.which("sta"), reason="OpenSTA is not installed")
def test_the_constraints_clock_every_flip_flop_of_the_ripple_circuit(tmp_path):
    netlist = gates.map_project("pcg_sensor_ripple", tmp_path)
    report = gates.timing_report(netlist, next((tmp_path / "src").glob("*.sdc")))
    periods = re.findall(r"^\w+ +(\d+)\..*\(generated\)", report, re.M)
    assert list(map(int, periods)) == [1000 << stage for stage in range(1, 8)]
    assert "(MET)" in report and not re.search("VIOLATED|Warning|Error", report), report


def test_in_a_copy_of_the_template_nothing_changes_without_force(heartwire, tmp_path):
    (tmp_path / "src").mkdir()
    (config := tmp_path / "src/config.json").write_text(
        before := '{\n  "//": "a",\n  "//": "b",\n  "CLOCK_PORT": "clk"\n}\n'
    )
    arguments = ["verilog", "pcg_sensor_ripple", "--tiny-tapeout", "--name", "mine", "-o", tmp_path]
    assert "--force" in heartwire(*arguments).err
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [
        config
    ] and config.read_text() == before
    assert heartwire(*arguments, "--force").code == heartwire(*arguments).code == 0
    assert config.read_text().endswith(before[1:])
    assert json.loads(config.read_text())["PNR_SDC_FILE"] == "dir::tt_um_mine.sdc"
    assert (tmp_path / "src/tt_um_mine.sdc").is_file()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [("dc_notch", "choose from pcg_sensor"), ("pcg_sensor --name a-b", "letters"), ("--all", "one core")],
)
def test_wrong_usage_gets_one_line(heartwire, tmp_path, arguments, cause):
    done = heartwire("verilog", *arguments.split(), "--tiny-tapeout", "-o", tmp_path / "out")
    assert (done.code, done.err.count("\n")) == (2, 1)
    assert cause in done.err and not (tmp_path / "out").exists()
