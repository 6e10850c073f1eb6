"""The wiring picture: the board on the left, the parts on the right, and a coloured line for each net."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..hdl.systems.design import GROUND, SUPPLY, Part
from .pins import ON_BOARD
from .plan import Plan

# Sizes in pixels.
_ROW_HEIGHT = 22
_WIRE_SPACING = 14
_LETTER_WIDTH = 7.3
_MARGIN = 16
_POWER_COLORS = {SUPPLY: "#d62728", GROUND: "#222222"}
_COLORS = ("#1f77b4", "#e08214", "#2ca02c", "#9467bd", "#8c564b", "#c51b8a", "#17a2b0", "#8a8a00")


class _Pin(NamedTuple):
    label: str
    net: str
    y: float


class _Box(NamedTuple):
    title: str
    top: float
    pins: list[_Pin]


def wiring_picture(plan: Plan) -> str:
    """An SVG of every wire that has to be made, from the pins that the plan has given out."""
    board = plan.board
    wires = [wire for wire in plan.wires if wire.place != ON_BOARD]
    on_parts = {net for part in plan.parts for net in part.pins.values()}
    header = {f"{wire.signal}: {wire.place or f'pin {wire.pin}'}": wire.signal for wire in wires}
    for net, place in (SUPPLY, board.supply_place), (GROUND, board.ground_place):
        if net in on_parts or net == GROUND:
            header[f"{net}: {place}" if place else net] = net
    # A port that no part claims is shown with the design's own words.
    described = {
        f"{wire.signal}: {wire.goes_to}": wire.signal for wire in wires if wire.signal not in on_parts
    }
    others = [Part("also wire", described | {"its ground": GROUND})] if described else []

    # The two columns are half a row apart, so that no two pins' lines can be taken for one.
    (left,) = _stack([Part(board.title, header)], _MARGIN + 1.5 * _ROW_HEIGHT)
    right = _stack([*plan.parts, *others], _MARGIN + _ROW_HEIGHT)
    heights: dict[str, list[float]] = {}
    for pin in itertools.chain(left.pins, *(box.pins for box in right)):
        heights.setdefault(pin.net, []).append(pin.y)
    joined = [net for net, ys in heights.items() if len(ys) > 1]
    loose = {net for net in heights if net not in joined}
    # A pin that joins no other gets no line, so its label says what it needs, such as an antenna.
    for box in right:
        for index, pin in enumerate(box.pins):
            if pin.net in loose:
                box.pins[index] = pin._replace(label=f"{pin.label}: {pin.net}")
    left_edge = _MARGIN + _width([left])
    right_edge = left_edge + _WIRE_SPACING * (len(joined) + 3)
    nets = {
        net: {
            "x": left_edge + _WIRE_SPACING * (n + 2),
            "ys": heights[net],
            "color": _POWER_COLORS.get(net, _COLORS[n % len(_COLORS)]),
        }
        for n, net in enumerate(joined)
    }
    template = jinja2.Template(
        Path(__file__).with_name("wiring.svg.j2").read_text("utf-8"), autoescape=True, trim_blocks=True
    )
    return template.render(
        title=f"{plan.design.name} on {board.title}",
        columns=[
            ([left], _MARGIN, _width([left]), left_edge),
            (right, right_edge, _width(right), right_edge),
        ],
        nets=nets,
        row=_ROW_HEIGHT,
        width=right_edge + _width(right) + _MARGIN,
        height=max(box.top + _ROW_HEIGHT * (len(box.pins) + 1.25) for box in [left, *right]) + _MARGIN,
    )


def _stack(parts: Sequence[Part], top: float) -> list[_Box]:
    boxes = []
    for part in parts:
        pins = [
            _Pin(label, net, top + _ROW_HEIGHT * (n + 1.5))
            for n, (label, net) in enumerate(part.pins.items())
        ]
        boxes.append(_Box(part.name, top, pins))
        top += _ROW_HEIGHT * (len(pins) + 2)
    return boxes


def _width(boxes: Sequence[_Box]) -> int:
    texts = [text for box in boxes for text in (box.title, *(pin.label for pin in box.pins))]
    return round(_LETTER_WIDTH * max(map(len, texts), default=0)) + 24
