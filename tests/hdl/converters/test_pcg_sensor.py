import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from heartwire.hdl.converters.pcg_sensor import PcgSensor
from heartwire.hdl.converters.pcg_sensor_ripple import PcgSensorRipple
from heartwire.hdl.export import export_core
from heartwire.model.converters.pcg_sensor import PcgSensorModel
from heartwire.sim.engine import open_engine
from heartwire.sim.tools import verilator, verilator_make_arguments
from heartwire.support.errors import ParameterError

CODES = np.random.default_rng(0).integers(4096, size=6)
OUTPUTS = ("adc_cs_n", "adc_clk", "adc_din", "tx")


def compare(engine, core, codes, **parameters):
    """Every pin equals the model's, with noise on D_OUT outside counts 8 to 19. Gives the pins."""
    model = PcgSensorModel(**parameters)
    pins = model.run(codes)
    floating = np.tile((model.count < 8) | (model.count > 19), len(codes))
    dout = np.where(floating, np.random.default_rng(1).integers(2, size=len(floating)), pins.pop("adc_dout"))
    with open_engine(engine, core(**parameters)) as running:
        got = running.run(len(dout), adc_dout=dout)
    np.testing.assert_equal(got, pins)
    return got | {"adc_dout": dout}


@pytest.mark.parametrize(("engine", "core"), [("cxxrtl", PcgSensor), ("icarus", PcgSensorRipple)])
def test_all_codes_on_both_channels(engine, core):
    compare(engine, core, np.stack([np.arange(4096), np.arange(4096)[::-1]], axis=1).ravel())


@pytest.mark.parametrize(("frame", "clocks_per_bit"), [(21, 2), (20, 4), (21, 6), (20, 16), (21, 142)])
def test_other_frames_and_bit_lengths(frame, clocks_per_bit):
    compare("icarus", PcgSensor, CODES[:3], frame=frame, clocks_per_bit=clocks_per_bit)


def test_only_enabled_clocks_count():
    pins = PcgSensorModel().run(CODES)
    enable = np.random.default_rng(2).random(1_200) < 0.4
    cycle = np.cumsum(enable) - enable
    dout = pins.pop("adc_dout")[cycle] ^ ~enable
    with open_engine("icarus", PcgSensor(clock_enable=True)) as engine:
        got = engine.run(len(enable), en=enable, adc_dout=dout)
    np.testing.assert_equal(got, {name: levels[cycle] for name, levels in pins.items()})


def test_every_output_is_a_flip_flop():
    verilog = export_core("pcg_sensor")
    for name in OUTPUTS:
        assert re.search(rf"output reg +{name}\b", verilog), name


def test_the_ripple_circuit_has_13_flip_flops_and_a_clock_for_each_counter_stage():
    verilog = export_core("pcg_sensor_ripple")
    clocks = re.findall(r"always @\((?:pos|neg)edge (\w+)", verilog)
    assert len(clocks) == 13
    assert clocks[:7] == ["clk", "clk_2x", "bit_clk", "q1", "q2", "q3", "q4"]


def test_sigrok_reads_the_converter_pins_as_spi(tmp_path):
    pins = compare("icarus", PcgSensor, CODES)
    names = ("adc_cs_n", "adc_clk", "adc_din", "adc_dout")
    samples = sum(pins[name].astype(np.uint8) << bit for bit, name in enumerate(names))
    (tmp_path / "pins.bin").write_bytes(samples.tobytes())

    def words(row):
        command = ["sigrok-cli", "-i", "pins.bin", "-I", "binary:numchannels=4:samplerate=336000"]
        command += ["-P", "spi:cs=0:clk=1:mosi=2:miso=3:wordsize=18", "-A", f"spi={row}"]
        text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
        return [int(line.split()[-1], 16) for line in text.splitlines()]

    assert [word >> 14 for word in words("mosi-data")] == [0b1111, 0b1101] * 3  # CH1, then CH0
    assert [word >> 1 & 0xFFF for word in words("miso-data")] == CODES.tolist()


def test_both_sensors_in_a_plain_verilog_bench(simulator, tmp_path):
    (tmp_path / "cores.v").write_text(export_core("pcg_sensor") + export_core("pcg_sensor_ripple"))
    sources = [Path(__file__).with_name("pcg_sensor_bench.v"), "cores.v"]
    if simulator == "icarus":
        steps = [["iverilog", "-g2012", "-o", "bench", *sources], ["vvp", "bench"]]
    else:
        build = [verilator(), "--cc", "--exe", "--main", "--timing", "-Wno-fatal", "--top-module", "bench"]
        make = ["make", "-C", "obj_dir", "-f", "Vbench.mk", *verilator_make_arguments("-O0")]
        make += [
            "CFG_CXXFLAGS_COROUTINES=-std=c++20",
            "OPT_GLOBAL=-O0",
        ]  # PyPI's build leaves the first empty
        steps = [[*build, *sources], make, ["obj_dir/Vbench"]]
    for step in steps:
        done = subprocess.run(step, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    assert "PASS" in done.stdout


@pytest.mark.parametrize(
    ("core", "parameters", "message"),
    [
        (PcgSensor, {"frame": 22}, "frame must be a whole number from 20 to 21, not 22"),
        (PcgSensor, {"clocks_per_bit": 0}, "clocks_per_bit must be a whole number from 2"),
        (PcgSensor, {"clocks_per_bit": 5}, "clocks_per_bit must be even, not 5"),
        (PcgSensor, {"clock_enable": 2}, "clock_enable"),
        (PcgSensorRipple, {"long_reset": 2}, "long_reset"),
    ],
)
def test_impossible_parameters_are_refused(core, parameters, message):
    with pytest.raises(ParameterError, match=message):
        core(**parameters)
