"""Every design at its pins, from configuration on: `./run bench pins [DESIGN...] [BOARD...] [--missing]`.

See docs/validation/boards.md.

Each case builds its designs, turns them back into Verilog, wires the parts' models to them, and gives the
bytes on the UART pin to `decode`. With --missing, a case that has passed on a board is not run there again.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from heartwire.boards import DoesNotFit, NoLog
from manual import measurements

from .._board_choice import chosen
from .._common import publish, publish_summary, table
from . import _array, _ecg, _log, _pulse, _sound  # each registers its cases
from ._case import CASES, Case
from ._netlist import bitstream_as_verilog
from ._run import run_case

_PAGE = "validation/boards.md"
#: Stands for the iCEstick, or the UPduino for a design that is too large. The other iCE40 boards with a
#: 12 MHz clock get the same logic.
_USUAL = "icestick"
#: The boards whose family or whose way of making the clock differs from that.
_OTHERS = ("tang_nano_9k", "tang_nano_20k", "ulx3s", "pico_ice", "tinyfpga_bx")


def _summary(results: dict[str, dict[str, Any]]) -> str:
    """`results` has an entry for each case that has passed."""
    forms = {design: form for case in results.values() for design, form in case["simulated_as"].items()}
    netlists = sorted(f"`{design}`" for design, form in forms.items() if "netlist" in form)
    clocks = sum(case["million_clocks"] for case in results.values())
    return (
        f"{len(forms)} designs pass, in {len(results)} runs of {clocks:.0f} million clocks in all. These run "
        f"from a netlist, and the rest from a bitstream: {', '.join(netlists)}."
    )


def _title(case: Case, board: str) -> str:
    """The case's key among the stored results."""
    return case.title if board == _USUAL else f"{case.title} on {board}"


def publish_others(results: dict[str, dict[str, Any]]) -> None:
    rows = []
    for case in sorted(CASES.values(), key=lambda case: case.name):
        if not case.on_every_board:
            continue
        outcomes = [results.get(_title(case, board), {}).get("outcome", "not run") for board in _OTHERS]
        rows.append([f"`{case.title}`".replace(" to ", "` to `"), *outcomes])
    publish(_PAGE, "pins_by_board", table(["Case", *(f"`{board}`" for board in _OTHERS)], rows))


def _measure(case: Case, board: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        ran = run_case(case, Path(folder), None if board == _USUAL else board)
    return {
        "settings": dict(case.settings),
        "clock_hz": case.clock_hz,
        "simulated_as": dict(zip(case.designs, ran.forms, strict=True)),
        "million_clocks": round(ran.clocks / 1e6, 1),
        "decoded": ran.verdict,
    }


def main() -> None:
    """Run the cases that include a design that is named, or all of them, and publish each as it passes."""
    designs, boards, only_missing = chosen([_USUAL, *_OTHERS])
    cases = {case.name: case for design in designs for case in CASES.values() if design in case.designs}
    for case, board in itertools.product(cases.values(), boards):
        title = _title(case, board)
        if board != _USUAL and not case.on_every_board:
            continue
        if only_missing and title in measurements.read("pins" if board == _USUAL else "pins_by_board"):
            continue
        began = time.monotonic()
        if board == _USUAL:
            publish_summary(_PAGE, "pins", {title: _measure(case, board)}, _summary)
        else:
            try:
                result = _measure(case, board) | {"outcome": "passes"}
            except DoesNotFit:
                result = {"outcome": "does not fit"}
            except NoLog:
                result = {"outcome": "has no log"}
            publish_others(measurements.update("pins_by_board", {title: result}))
        print(f"{title}: {time.monotonic() - began:.0f} s", file=sys.stderr)
