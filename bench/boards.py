"""Designs on boards: `./run bench boards [DESIGN...] [BOARD...] [--missing]`.

It gives the cells, RAM and Fmax, or why a design does not fit. Each result is stored as it comes, and
--missing builds only what has none. A design that misses timing ends the run.
"""

import concurrent.futures
import itertools
import os
import tempfile
from pathlib import Path

from heartwire.boards import DoesNotFit, NoLog, board_names
from heartwire.boards.board import find_board
from heartwire.boards.plan import make_plan
from heartwire.boards.synthesis import build
from heartwire.hdl.systems import DESIGNS, find_design
from heartwire.support.errors import ParameterError
from manual import measurements

from ._board_choice import chosen
from ._common import publish, table


def _title(design: str, board: str) -> str:
    return f"{design} on {board}"


def _cell(design: str, board: str) -> str:
    try:
        with tempfile.TemporaryDirectory() as folder:
            built = build(make_plan(find_design(design), find_board(board)), Path(folder))
    except DoesNotFit as error:
        return "no: " + next((word for word in ("pins", "RAM") if word in str(error)), "cells")
    except NoLog:
        return "no: log"
    except ParameterError:
        return "no: clock"
    dsps = f", {built['dsp_blocks']} DSP" if built["dsp_blocks"] else ""
    return f"{built['logic_cells']:,}, {built['block_rams']} RAM{dsps}, {built['fmax_mhz']:.0f} MHz"


def publish_fit() -> None:
    """One table for the iCE40 boards, and one for those of the other families."""
    cells = measurements.read("fit")
    boards = [find_board(name) for name in board_names()]
    ice40 = [board for board in boards if board.family.name == "iCE40"]
    for block, group in ("fit", ice40), ("fit_others", [board for board in boards if board not in ice40]):
        header = ["Design", *(f"`{board.name}` ({board.device.upper()})" for board in group)]
        rows = [
            [f"`{design}`", *(cells.get(_title(design, board.name), "not built") for board in group)]
            for design in sorted(DESIGNS)
        ]
        publish("validation/boards.md", block, table(header, rows))


def main() -> None:
    designs, boards, only_missing = chosen(board_names())
    done = measurements.read("fit") if only_missing else {}
    pairs = [pair for pair in itertools.product(designs, boards) if _title(*pair) not in done]
    pool = concurrent.futures.ProcessPoolExecutor(os.cpu_count())
    try:
        titles = {pool.submit(_cell, *pair): _title(*pair) for pair in pairs}
        for job in concurrent.futures.as_completed(titles):
            measurements.update("fit", {titles[job]: job.result()})
    finally:
        pool.shutdown(cancel_futures=True)
        publish_fit()
