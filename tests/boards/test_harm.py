"""Pins and baud rates that would harm a board, or not work on it."""

import importlib
import pkgutil
import re

import amaranth_boards
import pytest

from heartwire.boards.board import board_names, find_board
from heartwire.support.errors import InputError, ParameterError


@pytest.mark.parametrize(
    ("board", "pin", "cause"),
    [
        ("upduino_v3", "41", "open-drain"),
        ("upduino_v3", "041", "open-drain"),
        ("upduino_v3", "15", "configuration flash"),
        ("icebreaker", "12", "configuration flash"),
        ("icestick", "70", "configuration flash"),
        ("tinyfpga_bx", "g6", "configuration flash"),
        ("pico_ice", "37", "configuration flash"),
        ("ulx3s", "R2", "configuration flash"),
        ("tang_nano_20k", "60", "configuration flash"),
        ("tang_nano_9k", "5", "JTAG"),
        ("tang_nano_9k", "80", "1.8 V"),
        ("tang_nano_9k", "11", "1.8 V"),
    ],
)
def test_a_harmful_pin_is_refused_and_the_one_that_is_named_will_do(plan, board, pin, cause):
    with pytest.raises(ParameterError, match=cause) as refusal:
        plan("pcg_sensor", board=board, pins={"adc_clk": pin})
    other = re.search(r"pin (\w+) would do", str(refusal.value))[1]
    assert ("adc_clk", "out", other) in [
        wire[:3] for wire in plan("pcg_sensor", board=board, pins={"adc_clk": other}).wires
    ]


def test_an_led_may_have_an_led_pin_and_gets_its_banks_voltage(plan):
    assert plan("selftest", board="upduino_v3", pins={"led": "41"}).wires[-1].pin == "41"
    constraints = plan("selftest", board="tang_nano_9k").sources["pins.cst"]
    assert '"led" IO_TYPE=LVCMOS18' in constraints and '"uart_tx" IO_TYPE=LVCMOS33' in constraints


def test_a_board_file_is_held_to_the_same_unless_it_vouches_for_a_pin(plan, tmp_path):
    file = tmp_path / "mine.toml"
    text = 'device = "up5k"\npackage = "sg48"\nclock_pin = 35\nclock_hz = 12e6\nvolts = { 2 = 1.8 }\n'
    text += "header = [2, 14, 39, 3, 4, 6, 9, 10]\npins = { tx = 40 }\n"
    file.write_text(text)
    assert list(find_board(str(file)).header) == ["3", "4", "6", "9", "10"]
    with pytest.raises(ParameterError, match="open-drain"):
        plan("pcg_sensor", board=file)
    file.write_text(text + "allowed = [40]")
    assert plan("pcg_sensor", board=file).wires[-1].pin == "40"


def test_every_platform_is_read_or_refused_and_hands_out_no_flash_pin(tmp_path):
    headers = {}
    for info in pkgutil.iter_modules(amaranth_boards.__path__):
        module = importlib.import_module(f"amaranth_boards.{info.name}")
        for name in getattr(module, "__all__", ()):
            (tmp_path / "b.toml").write_text(f'platform = "{info.name}.{name}"')
            try:
                headers[name] = set(find_board(str(tmp_path / "b.toml")).header)
            except InputError:
                continue
    assert len(headers) > 25 and "TangNano9kPlatform" in headers
    for name in (
        "UpduinoV2Platform",
        "UpduinoV3Platform",
        "ICE40UP5KBEVNPlatform",
        "ICEBreakerBitsyPlatform",
    ):
        assert len(headers[name]) > 20 and not headers[name] & {"14", "15", "16", "17", "39", "40", "41"}
    assert not headers["TinyFPGABXPlatform"] & {"F7", "G6", "G7", "H7"}


@pytest.mark.parametrize("board", board_names())
def test_no_two_header_pins_have_one_name(board):
    header = find_board(board).header
    assert len(set(header.values())) == len(header) >= 16


@pytest.mark.parametrize(
    ("board", "baud", "cause"),
    [
        ("icesugar", 1e6, "above 115,200"),
        ("tang_nano_9k", 6e6, "above"),
        ("ulx3s", 2.4e6, "between the steps"),
    ],
)
def test_a_rate_that_the_bridge_cannot_carry_is_refused_and_each_cure_works(plan, board, baud, cause):
    with pytest.raises(ParameterError, match=cause) as refusal:
        plan("pcg_receiver", board=board, baud=baud)
    slower, pin = re.search(r"--baud (\d+), or --pin uart_tx=(\w+)", str(refusal.value)).groups()
    assert plan("pcg_receiver", board=board, baud=int(slower)).wires[-1].place == "on the board"
    assert "adapter" in " ".join(plan("pcg_receiver", board=board, baud=baud, pins={"uart_tx": pin}).notes)


def test_a_fast_stream_cannot_be_moved_back_onto_a_slow_bridge(plan):
    with pytest.raises(ParameterError, match="cannot carry"):
        plan("stethoscope", board="icesugar", pins={"uart_tx": "6"})


def test_each_size_of_ulx3s_has_a_name():
    assert (find_board("ulx3s").device, find_board("ULX3S-85F").device) == ("LFE5U-12F", "LFE5U-85F")
