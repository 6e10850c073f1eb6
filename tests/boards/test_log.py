"""Designs that log, on the boards' own flash."""

import pytest

from heartwire.boards.board import find_board
from heartwire.support.errors import HeartwireError


def pins(made):
    return {wire.signal: wire.pin for wire in made.wires if wire.signal.startswith("flash_")}


def test_a_day_fits_an_icebreaker_and_weeks_of_beats_do(plan):
    made = plan("holter", board="icebreaker")
    assert pins(made) == {"flash_cs_n": "16", "flash_sck": "15", "flash_mosi": "14", "flash_miso": "17"}
    assert made.board.tied == {"12": 1, "13": 1}
    notes = " ".join(made.notes)
    assert "about 32.5 hours" in notes and "unplug USB" in notes
    beats = plan("qrs_sensor", "log=flash", "icebreaker")
    assert "about 37 days" in " ".join(beats.notes) and not {"tx", "radio_on"} & {
        w.signal for w in beats.wires
    }


def test_each_family_reaches_its_flash(plan):
    assert plan("holter", board="upduino").board.tied == {}
    assert plan("pcg_recorder", board="upduino").board.tied == {"16": 1}
    assert "--mspi_as_gpio" in plan("holter", board="tang_nano_9k").board.family.packing("")
    assert "--mspi_as_gpio" not in plan("pcg_recorder", board="tang_nano_9k").board.family.packing("")
    ecp5 = plan("holter", board="ulx3s")
    assert "USRMCLK" in ecp5.sources["top.v"] and "flash_sck" not in pins(ecp5)
    assert ecp5.system.log_start == 0x48_0000


@pytest.mark.parametrize(
    ("design", "settings", "board", "cause"),
    [
        ("holter", "log_start=0x1000", "icebreaker", "could meet the bitstream"),
        ("holter", "log_end=0x800000", "upduino", "could meet the bitstream"),
        ("holter", "", "tinyfpga_bx", "no place for a log"),
        ("qrs_receiver", "log=flash", "icebreaker", "needs no receiver"),
        ("qrs_sensor", "log=flash radio=rfm69", "icebreaker", "has no radio"),
    ],
)
def test_refusals(plan, design, settings, board, cause):
    with pytest.raises(HeartwireError, match=cause):
        plan(design, settings, board)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("start = 4096", "log needs"),
        ("start = 100\nend = 8192\ncs_n = 1\nmosi = 2\nmiso = 3", "multiple of 4,096"),
        ("start = 'low'\nend = 8192\ncs_n = 1\nmosi = 2\nmiso = 3", "start must be"),
        ("start = 0\nend = 8192\ncs_n = 1\nmosi = 2\nmiso = 3\nhigh = 4", "must be a list"),
        ("begin = 0", "no key 'begin'"),
    ],
)
def test_a_board_file_with_a_bad_log(tmp_path, keys, cause):
    (tmp_path / "mine.TOML").write_text(f'format_version = 1\nextends = "icestick"\n[log]\n{keys}\n')
    with pytest.raises(HeartwireError, match=cause):
        find_board(str(tmp_path / "mine.TOML"))
