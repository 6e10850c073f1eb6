"""Which clock a design gets, and the settings of each family's PLL."""

import re

import pytest

from heartwire.boards.board import board_names
from heartwire.support.errors import ParameterError


@pytest.mark.parametrize("board", [name for name in board_names() if name != "lp384"])
def test_the_stethoscope_has_one_sample_rate_on_every_board(plan, board):
    assert plan("stethoscope", board=board).system.sample_hz == 1953.125


@pytest.mark.parametrize(
    ("design", "board", "options", "hz", "origin"),
    [
        ("pcg_receiver", "icebreaker", {}, 12e6, ""),
        ("pcg_sensor", "lp384", {}, 336e3, ""),
        ("pcg_sensor", "tinyfpga_bx", {}, 16e6, ""),
        ("lung_recorder", "tinyfpga_bx", {}, 12e6, "16 MHz by a PLL and a divider"),
        ("pcg_receiver", "icebreaker", {"clock_hz": 100e6}, 12e6, "100 MHz by a PLL and a divider"),
        ("pcg_receiver", "pico_ice", {"clock_hz": 48e6}, 12e6, "48 MHz by a divider"),
        ("pcg_sensor", "lp384", {"clock_hz": 50e6}, 12.5e6, "50 MHz by a divider"),
        ("pcg_sensor", "ulx3s", {"design_hz": 25e6}, 25e6, ""),
        ("pcg_sensor", "tang_nano_9k", {"design_hz": 48e6}, 48e6, "27 MHz by a PLL"),
    ],
)
def test_the_clock_that_is_chosen(plan, design, board, options, hz, origin):
    clock = plan(design, board=board, **options).clock
    assert (clock.hz, clock.origin) == (hz, origin)


def ice40(p, hz):
    detector = hz / (p["DIVR"] + 1)
    vco = detector * (p["DIVF"] + 1)
    assert 10e6 <= detector <= 133e6 and 533e6 <= vco <= 1066e6
    return vco / 2 ** p["DIVQ"]


def gowin(p, hz):
    output = hz / (p["IDIV_SEL"] + 1) * (p["FBDIV_SEL"] + 1)
    assert hz / (p["IDIV_SEL"] + 1) >= 3e6 and 500e6 <= output * p["ODIV_SEL"] <= 1250e6
    return output


def ecp5(p, hz):
    vco = hz / p["CLKI_DIV"] * p["CLKFB_DIV"] * p["CLKOP_DIV"]
    assert hz / p["CLKI_DIV"] >= 10e6 and 400e6 <= vco <= 800e6
    return vco / p["CLKOS_DIV"]


@pytest.mark.parametrize("pin_hz", [18.432e6, 25e6, 27e6, 50e6, 100e6])
@pytest.mark.parametrize(
    ("board", "formula"), [("icestick", ice40), ("tang_nano_20k", gowin), ("ulx3s", ecp5)]
)
def test_the_verilog_makes_the_clock_that_the_design_is_told_of(plan, board, formula, pin_hz):
    made = plan("pcg_sensor", board=board, clock_hz=pin_hz)
    top = made.sources["top.v"]
    parameters = {name: int(value) for name, value in re.findall(r"\.(\w+)\((\d+)\)", top)}
    last_phase = re.search(r"phase == (\d+) \?", top)
    divisor = int(last_phase[1]) + 1 if last_phase else 1
    assert formula(parameters, pin_hz) / divisor == pytest.approx(made.clock.hz, rel=1e-9)
    assert made.clock.hz == pytest.approx(12e6, rel=0.01)


def test_the_pin_that_the_pll_takes_is_not_given_out(plan):
    def pins(**options):
        return [wire.pin for wire in plan("pcg_sensor", "radio=rfm69", "upduino_v3", **options).wires]

    assert "35" in pins() and "35" not in pins(clock_hz=100e6)


def test_a_clock_that_cannot_be_made_is_refused_with_the_nearest(plan):
    with pytest.raises(ParameterError, match="the nearest is 336,000"):
        plan("pcg_sensor", board="lp384", design_hz=12e6)
