"""Stretches of a recording that hold no true signal, and the `gaps.csv` that lists them."""

import csv
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError
from ..text.formulas import escaped, unescaped
from ..text.table import Table

#: The cause of a gap whose samples are still good: only a word here and there was lost, and was filled in.
PATCHED = "patched"


class Gap(NamedTuple):
    """A stretch whose samples are missing or were filled in.

    Args:
        start_s: When it begins, from the recording's start.
        duration_s: How long it lasts.
        cause: A word or two, such as `link`. It may end in a colon and the names of the only channels that it
            concerns.
    """

    start_s: float
    duration_s: float
    cause: str

    @property
    def end_s(self) -> float:
        """When it ends."""
        return self.start_s + self.duration_s

    def touches(self, chosen: Collection[str], names: Collection[str]) -> bool:
        """Whether the gap concerns any of the `chosen` channels, out of all the channels' `names`."""
        named = set(self.cause.partition(": ")[2].split())
        return not named or not named.issubset(names) or not named.isdisjoint(chosen)


def write_gaps(path: str | Path, gaps: Iterable[Gap]) -> None:
    """Write a gaps.csv, which `open_signal` reads together with the signal.wav beside it.

    Args:
        path: The file. One that exists is replaced.
        gaps: One for each row.
    """
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Gap._fields)
        for gap in gaps:
            writer.writerow([f"{gap.start_s:.6f}", f"{gap.duration_s:.6f}", escaped(gap.cause)])


def read_gaps(path: Path) -> list[Gap]:
    """Read `gaps.csv`, also after it has been through a spreadsheet."""
    table = Table(path, may_be_empty=True, wide=True)
    names = ["_".join(column.name.lower().split()) for column in table.columns]
    if not set(Gap._fields) <= set(names):
        raise InputError(f"{path} needs the columns {', '.join(Gap._fields)}")
    start, duration, cause = map(names.index, Gap._fields)
    gaps = []
    for line, cells in table.rows():
        times = table.number(cells, start, line), table.number(cells, duration, line)
        if min(times) < 0:
            raise InputError(f"{path}, line {line}: a gap needs a start and a duration of 0 s or more")
        gaps.append(Gap(*times, unescaped(cells[cause])))
    return sorted(gaps)


def missing_runs(blocks: Iterable[np.ndarray], rate: float) -> list[Gap]:
    """The runs of frames in which any channel is NaN."""
    edges: list[int] = []
    position = 0
    for block in blocks:
        holes = np.isnan(block)
        inside = len(edges) % 2 == 1
        if inside or holes.any():
            changes = np.diff(holes.any(axis=1), prepend=inside)
            edges += (position + np.flatnonzero(changes)).tolist()
        position += len(block)
    pairs = zip(edges[::2], [*edges[1::2], position], strict=False)
    return [Gap(start / rate, (stop - start) / rate, "missing samples") for start, stop in pairs]
