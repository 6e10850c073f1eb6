import subprocess
import sys
from pathlib import Path

from heartwire.sim.cocotb_run import run_testbench_on_verilog

PINS = "module pins(input cs_n, clk, din, dout, enable, select, reset, shift, take, line); endmodule\n"


def test_the_models_on_bare_pins(simulator, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    assert len(run_testbench_on_verilog(PINS, "pins", "_sensor_chip_cases", simulator)) >= 29


def test_the_microphones_radios_and_ecg_parts_on_bare_pins(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    assert len(run_testbench_on_verilog(PINS, "pins", "_part_cases", "icarus")) == 38


def test_the_models_need_only_cocotb():
    script = "import sys; sys.modules.update(numpy=None, scipy=None, amaranth=None, numba=None)\n"
    script += "from heartwire.testbench.chips import ad8232, hi15530, i2s_microphones, "
    script += "ltc1285, ltc1288, mcp3202, radios"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
