"""Every core's cocotb testbench, under both simulators. A new core is found by its name.

They run at the short length. Each test starts from random registers and RAMs. Icarus runs the
ordinary export, and Verilator the ASIC one.
"""

import pytest

from heartwire.hdl.export import cores
from heartwire.sim.testbenches import check_core

_SMALL_FIR = {"input_hz": 3000, "output_hz": 1000, "stop_hz": 700, "attenuation_db": 40, "input_width": 6}
#: Parameters in place of the defaults, where those are slow or leave a part of the core out.
QUICK = {
    "biquad_cascade": {"channels": 3},
    "dc_blocker": {"channels": 2, "shift": 7},
    "dc_notch": {"dc_hz": 2.5, "width": 12},
    "ecg_receiver": {"clock_hz": 1.6e6, "baud": 1.6e6},
    "event_sender": {"clocks_per_bit": 3, "preamble": 1},
    "fir_decimator": _SMALL_FIR | {"channels": 3},
    "flac_encoder": {"block": 256},
    "flash_logger": {"clock_hz": 1e5, "depth": 64, "tag": 0x1234_5678},
    "i2s_front_end": {"filters": "lung", "startup_s": 0},
    "i2s_interface": {"clock_hz": 6e6, "startup_s": 1e-4},
    "line_receiver": {"clock_hz": 25e6, "bit_rate": 1e6},
    "lung_front_end": {
        "filters": "heart",
        "filter_hz": 80_000,
        "microphone_hz": 1.28e6,
        "startup_s": 1e-5,
        "clock_hz": 7.68e6,
    },
    "packet_transport": {"tick_hz": 6000, "period": 42, "clock_hz": 1e6, "baud": 5e5, "fifo_depth": 64},
    "pcg_receiver": {"clock_hz": 1_344_000, "baud": 1_344_000},
    "pdm_array": {"startup_s": 0, "sample_hz": 26_000, "remove_dc": False},
    "pdm_interface": {"wires": 3, "startup_s": 1e-5},
    "qrs_receiver": {"clock_hz": 1.6e6, "baud": 1.6e6},
    "rfm69_controller": {"clock_hz": 1e6},
}
#: Further parameters, which bring in other logic. Icarus alone runs them, since it needs no build.
OPTIONS = [
    ("ad7865_controller", {"converters": 1, "clock_hz": 2e6, "sample_hz": 30_000}),
    ("ad7865_controller", {"converters": 3, "clock_hz": 100e6, "sample_hz": 60_000}),
    ("line_receiver", {"clock_hz": 16e6, "bit_rate": 1e6, "frame": 21}),
    ("manchester_decoder", {"wires": 2}),
    ("manchester_decoder", {"small": True, "clocks_per_bit": 8}),
    ("manchester_encoder", {"wires": 2}),
    ("pcg_receiver", {"clock_hz": 2e6, "baud": 2e6, "checked": True}),
    ("pcg_sensor", {"checked": True}),
    ("pcg_sensor", {"frame": 20, "clocks_per_bit": 2, "clock_enable": True}),
    ("pcg_sensor_ripple", {"long_reset": True}),
]


@pytest.mark.parametrize("name", cores())
def test_each_core(name, simulator):
    options = {"simulator": simulator, "asic": simulator == "verilator", "random_power_up": True}
    assert not check_core(name, length="short", **options, **QUICK.get(name, {})).failures


@pytest.mark.parametrize(("name", "parameters"), OPTIONS)
def test_each_option(name, parameters):
    assert not check_core(name, random_power_up=True, length="short", **parameters).failures
