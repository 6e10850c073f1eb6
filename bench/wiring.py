"""The wiring pictures of the docs, made from the designs' own pins as `build` makes its wiring.svg."""

import sys

from heartwire.boards.board import find_board
from heartwire.boards.picture import wiring_picture
from heartwire.boards.plan import make_plan
from heartwire.hdl.systems import find_design

from ._common import DOCS

_RFM69 = {"radio": "rfm69"}
#: For each picture in docs/img/wiring: its design, and that design's settings on an iCEBreaker.
PICTURES = {
    "stethoscope": {},
    "ad8232_sensor": _RFM69,
    "ad8232_receiver": _RFM69,
    "pcg_sensor": _RFM69,
    "pcg_receiver": _RFM69,
}


def picture(design: str) -> str:
    return wiring_picture(make_plan(find_design(design), find_board("icebreaker"), settings=PICTURES[design]))


def main() -> None:
    (DOCS / "img/wiring").mkdir(exist_ok=True)
    for design in PICTURES:
        (DOCS / f"img/wiring/{design}.svg").write_text(picture(design), encoding="utf-8")
        print(f"wrote docs/img/wiring/{design}.svg", file=sys.stderr)
