"""The command line that `boards` and `pins` share: `[DESIGN...] [BOARD...] [--missing]`."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

from heartwire.hdl.systems import DESIGNS
from heartwire.support.parameters import unknown


class Choice(NamedTuple):
    designs: list[str]
    boards: list[str]
    #: Whether to leave out what has a stored result, as after an interrupted run.
    only_missing: bool


def chosen(boards: Sequence[str]) -> Choice:
    """Where no design or no board is named, all are meant."""
    words = [word for word in sys.argv[1:] if word != "--missing"]
    for word in words:
        if word not in DESIGNS and word not in boards:
            sys.exit(str(unknown("design or board", word, [*DESIGNS, *boards])))
    return Choice(
        designs=[word for word in words if word in DESIGNS] or list(DESIGNS),
        boards=[word for word in words if word in boards] or list(boards),
        only_missing="--missing" in sys.argv,
    )
