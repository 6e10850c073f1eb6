import pytest

from heartwire.boards.board import find_board
from heartwire.boards.plan import make_plan
from heartwire.hdl.systems import find_design


@pytest.fixture
def plan(monkeypatch):
    """Plans a design on a board. It leaves out the design's Verilog, which would take most of the time."""
    monkeypatch.setattr("heartwire.boards.plan.to_verilog_text", lambda *_: "")

    def make(design, settings="", board="icebreaker", **options):
        given = dict(pair.split("=") for pair in settings.split())
        return make_plan(find_design(design), find_board(str(board)), settings=given, **options)

    return make
