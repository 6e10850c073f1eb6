"""`heartwire verilog DESIGN`."""

import subprocess

import pytest

BENCH = """module bench;
  reg clk = 0, rst = 1;
  wire sck, uart;
  integer clocks = 0, bit_clocks = 0;
  stethoscope dut(.clk(clk), .rst(rst), .i2s_sck(sck), .i2s_ws(), .i2s_sd(1'b0), .uart_tx(uart));
  always #1 clk = ~clk;
  always @(posedge sck) bit_clocks = bit_clocks + 1;
  initial begin
    #8 rst = 0;
    bit_clocks = 0;
    #1600 $display("%0d %b", bit_clocks, uart);
    $finish;
  end
endmodule"""


def test_the_stethoscope_is_one_module_that_runs_at_the_clock_it_was_given(heartwire, tmp_path):
    file = tmp_path / "stethoscope.v"
    done = heartwire("verilog", "stethoscope", "--set", "clock_hz=24e6", "--set", "channels=1", "-o", file)
    assert done.code == 0, done.err
    text = file.read_text(encoding="utf-8")
    assert text.count("endmodule") == 1
    assert "i2s_ws: chest microphone WS (LRCL)\n" in text and "1,000,000 baud" in text
    (tmp_path / "bench.v").write_text(BENCH)
    subprocess.run(["iverilog", "-g2005", "-o", "bench", "bench.v", file], cwd=tmp_path, check=True)
    # 800 clocks at 24 MHz hold 100 periods of the 3 MHz bit clock.
    assert subprocess.check_output(["vvp", "-n", "bench"], cwd=tmp_path, text=True).split()[:2] == [
        "100",
        "1",
    ]


def test_a_name_that_a_core_has_too_means_the_core_unless_the_design_is_asked_for(heartwire):
    assert "whole design" not in heartwire("verilog", "pcg_sensor").out
    text = heartwire("verilog", "pcg_sensor", "--design", "--set", "radio=rfm69", "--name", "mine").out
    assert "module mine (" in text and "rfm_nss" in text and "WARNING: electrodes" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("stethoscop", "did you mean stethoscope"),
        ("cic_decimator --design", "unknown design"),
        ("stethoscope --set baud=9600", "needs at least"),
        ("stethoscope --set clock_hz=fast", "must be a number"),
        ("ad8232_sensor --set baud=1e6", "no UART"),
        ("ecg_receiver --design --asic", "leaves out its reset"),
        ("stethoscope --fusesoc", "are for cores"),
    ],
)
def test_what_cannot_be_exported_is_explained(heartwire, tmp_path, arguments, cause):
    done = heartwire("verilog", *arguments.split(), "-o", tmp_path / "out.v")
    assert (done.code, list(tmp_path.iterdir())) == (2, [])
    assert cause in done.err
