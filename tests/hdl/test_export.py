"""Every core's exported Verilog, as a user's own flow would meet it."""

import functools
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from heartwire.hdl import export
from heartwire.hdl.flatten import Flat
from heartwire.sim.tools import verilator

CORES = export.cores()
#: Most of these tests read the same texts.
export_core = functools.cache(export.export_core)


def plain_bench(name, *, wiggle):
    """Reset for four clocks, then look for X or Z on every output for 2,000."""
    ports = Flat(CORES[name]()).ports
    declare = [
        f"reg [{p.width - 1}:0] {p.name} = 0;" if p.is_input else f"wire [{p.width - 1}:0] {p.name};"
        for p in ports
    ]
    outputs = ", ".join(p.name for p in ports if not p.is_input)
    drive = " ".join(f"{p.name} = $random;" for p in ports if p.is_input and wiggle)
    return f"""
        module bench;
          reg clk = 0, rst = 1;
          {" ".join(declare)}
          {name} dut(.*);
          always #5 clk = ~clk;
          initial begin
            #42 rst = 0;
            repeat (2000) begin
              #1 if (^{{{outputs}}} === 1'bx) $fatal(1, "X at %0t: %b", $time, {{{outputs}}});
              #9 {drive} ;
            end
            $display("PASS");
            $finish;
          end
        endmodule
    """.replace(" ;", "" if drive else " ;")


def run(folder, *command):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0 and not done.stderr, done.stdout + done.stderr
    return done.stdout


def code(verilog):
    return re.sub(r"//.*|/\*.*?\*/", "", verilog)


@pytest.fixture(params=["current", "the system's"])
def linter(request):
    """The wheel's Verilator, and the one on the PATH, which is 5.006 on Debian 12."""
    if not (found := verilator() if request.param == "current" else shutil.which("verilator")):
        pytest.skip("there is no Verilator on the PATH")
    return [found, "--lint-only", "-Wall"]


@pytest.mark.parametrize("name", CORES)
def test_export_runs_without_x_as_verilog_2005_and_as_systemverilog(name, tmp_path):
    (tmp_path / "core.v").write_text(export_core(name))
    run(tmp_path, "iverilog", "-g2005", "-o", "alone", "core.v")
    for wiggle in (False, True):
        (tmp_path / "bench.v").write_text(plain_bench(name, wiggle=wiggle))
        run(tmp_path, "iverilog", "-g2012", "-o", "bench", "bench.v", "core.v")
        assert "PASS" in run(tmp_path, "vvp", "bench")


@pytest.mark.parametrize("name", CORES)
def test_export_has_plain_names_and_declares_its_ports_in_its_header(name):
    verilog = export_core(name)
    assert re.findall(r"^module (\w+) \($", verilog, re.M) == [name]
    header, body = code(verilog).split(");\n", 1)
    ports = re.findall(r"(?:input|output) .*?(\w+),? *$", header, re.M)
    assert ports == ["clk", "rst", *(port.name for port in Flat(CORES[name]()).ports)]
    assert not re.search(r"\b(input|output)\b", body)
    assert not re.findall(r"\\\S+|\w\$\w*|\b_\w*|\bsignal(?:_[a-z])?\b", body), "name it in the source"
    assert re.findall(r"lint_off (\w+)", verilog) == ["TIMESCALEMOD"]
    for declaration in re.findall(r".*reg .*(?:synchroni[sz]er|stage\d).*", body):
        assert "ASYNC_REG" in declaration


@pytest.mark.parametrize("asic", [False, True])
def test_every_export_passes_all_of_verilators_warnings(linter, asic, tmp_path):
    for name in CORES:
        (tmp_path / f"{name}.v").write_text(export_core(name, asic=asic))
    run(tmp_path, *linter, "-Wno-MULTITOP", *(f"{name}.v" for name in CORES))


@pytest.mark.parametrize("timescale", ["", "`timescale 1ns / 1ps\n"])
def test_an_export_compiles_before_and_after_a_neighbour(linter, timescale, tmp_path):
    (tmp_path / "two_phase_clock.v").write_text(export_core("two_phase_clock"))
    ports = "input clk, rst, input [1:0] speed, output phi1, phi2"
    (tmp_path / "top.v").write_text(
        f"{timescale}module top({ports});\ntwo_phase_clock core(.*);\nendmodule\n"
    )
    for files in ("top.v", "two_phase_clock.v"), ("two_phase_clock.v", "top.v"):
        run(tmp_path, *linter, *files)
        run(tmp_path, "iverilog", "-g2012", *files)


@pytest.mark.parametrize("name", CORES)
def test_an_asic_export_has_no_initial_value(name):
    assert not re.search(r"\binitial\b|\breg\b[^;,]*=", code(export_core(name, asic=True)))


def test_the_sensor_is_short_and_keeps_its_registers_names():
    verilog = export_core("pcg_sensor")
    assert verilog.count("\n") <= 130
    assert {"tick", "count", "channel", "parity", "tx"} < set(
        re.findall(r"reg +(?:\[.*\] )?(\w+)", code(verilog))
    )


def test_the_manual_shows_the_present_export():
    page = (Path(__file__).parents[2] / "docs/reference/cores.md").read_text(encoding="utf-8")
    assert re.search(r"```systemverilog\n(.*?)```", page, re.S)[1] in export_core("pcg_sensor")


def test_amaranths_own_synchroniser_is_marked():
    assert export_core("ad7865_controller").count('(* ASYNC_REG = "TRUE" *) reg') == 2


def port_list(verilog):
    """Each port as its direction's first letter, its width and its name, such as `o12:o_data`."""
    header = code(verilog).split(");\n")[0]
    ports = re.findall(r"(input|output) +(?:wire|reg) +(?:\[(\d+):0\])? *(\w+)", header)
    return [f"{direction[0]}{int(high or 0) + 1}:{name}" for direction, high, name in ports]


@pytest.mark.parametrize("name", CORES)
def test_a_default_export_keeps_the_names_widths_and_order_of_its_ports(name):
    """Wiring by position depends on them. A new port comes behind a setting, and a new core adds its line."""
    lines = (Path(__file__).parents[1] / "fixtures/released_ports.txt").read_text().splitlines()
    released = {core: ports for core, *ports in map(str.split, lines)}
    assert port_list(export_core(name)) == released[name]
    assert set(released) == set(CORES)


@pytest.mark.parametrize(
    ("name", "register"), [("manchester_decoder", "overrun"), ("fir_decimator", "next_channel")]
)
def test_a_register_that_the_defaults_never_set_is_left_out(name, register):
    assert register not in code(export_core(name))
