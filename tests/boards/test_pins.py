"""The stethoscope's bitstream at its pins, as bench/pins runs every design's; and the docs' pictures."""

import dataclasses

import pytest

from bench._common import DOCS
from bench.pins import CASES, run_case
from bench.wiring import PICTURES, picture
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
