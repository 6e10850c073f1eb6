"""The stethoscope's bitstream at its pins, as bench/pins runs every design's; and the docs' pictures."""

import dataclasses

import pytest

from bench._common import DOCS
from bench.pins import CASES, run_case
from bench.wiring import PICTURES, picture
from heartwire.boards import board_names
from heartwire.hdl.systems import DESIGNS


def test_the_stethoscopes_icestick_bitstream_takes_sph0645s_to_a_recording(tmp_path):
    case = dataclasses.replace(CASES["stethoscope"], settings={"startup_s": "0"}, seconds=0.0475)
    ran = run_case(case, tmp_path)
    assert (ran.forms, ran.verdict) == (["HX1K bitstream"], "85 samples on 2 channels, each as expected")


def test_every_design_has_a_case():
    assert {design for case in CASES.values() for design in case.designs} == set(DESIGNS)


@pytest.mark.parametrize("design", PICTURES)
def test_the_docs_show_the_pins_that_build_gives_out(design, monkeypatch):
    monkeypatch.setattr("heartwire.boards.plan.to_verilog_text", lambda *_: "")
    shown = (DOCS / f"img/wiring/{design}.svg").read_text(encoding="utf-8")
    assert shown == picture(design), "run ./run bench wiring"


@pytest.mark.parametrize("board", [name for name in board_names() if name != "lp384"])
def test_the_tutorial_lists_an_adapter_for_just_the_boards_that_need_one(plan, board):
    tutorial = (DOCS / "start/stethoscope.md").read_text(encoding="utf-8")
    (row,) = (line for line in tutorial.splitlines() if "USB serial adapter" in line)
    made = plan("stethoscope", board=board)
    needs_one = "wire uart_tx" in " ".join(made.notes)
    assert needs_one == (made.board.title in row)
    assert f"{made.baud:,.0f} baud" in row


def test_an_icesugar_with_one_microphone_needs_no_adapter(plan):
    for design, settings in ("stethoscope", "channels=1"), ("selftest", ""):
        assert "adapter" not in " ".join(plan(design, settings, "icesugar").notes)
