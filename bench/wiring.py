"""The wiring pictures of the docs, made from the designs' own pins as `build` makes its wiring.svg."""

import sys
from collections.abc import Mapping
from typing import NamedTuple

from heartwire.boards.board import find_board
from heartwire.boards.picture import wiring_picture
from heartwire.boards.plan import make_plan
from heartwire.hdl.systems import find_design

from ._common import DOCS


class _Subject(NamedTuple):
    design: str
    settings: Mapping[str, str]
    board: str = "icebreaker"


_RFM69 = {"radio": "rfm69"}
_ON_THE_AIR = ("ad8232_sensor", "ad8232_receiver", "pcg_sensor", "pcg_receiver", "pulse_receiver")
_OTHER_BOARDS = ("tang_nano_9k", "tang_nano_20k", "ulx3s", "pico_ice", "icesugar")
#: What each picture in docs/img/wiring shows.
PICTURES = {
    "stethoscope": _Subject("stethoscope", {}),
    "ad8232_recorder": _Subject("ad8232_recorder", {}),
    "holter": _Subject("holter", {}),
    "pulse_sensor": _Subject("pulse_sensor", _RFM69 | {"microphones": "i2s"}),
    **{design: _Subject(design, _RFM69) for design in _ON_THE_AIR},
    **{f"stethoscope-{board}": _Subject("stethoscope", {}, board) for board in _OTHER_BOARDS},
}


def picture(name: str) -> str:
    design, settings, board = PICTURES[name]
    return wiring_picture(make_plan(find_design(design), find_board(board), settings=settings))


def main() -> None:
    (DOCS / "img/wiring").mkdir(exist_ok=True)
    for name in PICTURES:
        (DOCS / f"img/wiring/{name}.svg").write_text(picture(name), encoding="utf-8")
        print(f"wrote docs/img/wiring/{name}.svg", file=sys.stderr)
