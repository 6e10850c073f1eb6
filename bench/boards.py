"""The designs that are named, or all, on every board: cells, RAM and Fmax, or why one does not fit."""

import concurrent.futures
import os
import sys
import tempfile
from pathlib import Path

from heartwire.boards.board import board_names, find_board
from heartwire.boards.plan import DoesNotFit, make_plan
from heartwire.boards.synthesis import build
from heartwire.hdl.systems import DESIGNS, find_design
from heartwire.support.errors import ParameterError

from ._common import publish_rows


def _cell(design: str, board: str) -> str:
    try:
        with tempfile.TemporaryDirectory() as folder:
            built = build(make_plan(find_design(design), find_board(board)), Path(folder))
    except DoesNotFit as error:
        return "no: " + next((word for word in ("pins", "RAM") if word in str(error)), "cells")
    except ParameterError:
        return "no: clock"
    dsps = f", {built['dsp_blocks']} DSP" if built["dsp_blocks"] else ""
    return f"{built['logic_cells']:,}, {built['block_rams']} RAM{dsps}, {built['fmax_mhz']:.0f} MHz"


def main() -> None:
    boards = board_names()
    designs = [find_design(name).name for name in sys.argv[1:] or DESIGNS]
    with concurrent.futures.ProcessPoolExecutor(os.cpu_count()) as pool:
        cells = {design: [pool.submit(_cell, design, board) for board in boards] for design in designs}
        rows = [[f"`{design}`", *(cell.result() for cell in row)] for design, row in cells.items()]
    header = [f"`{name}` ({find_board(name).device.upper()})" for name in boards]
    publish_rows("validation/boards.md", "fit", ["Design", *header], rows)
