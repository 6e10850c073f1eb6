"""Where the microphones are, and which of a recording's channels they are."""

import itertools
import os
import re
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ...support.parameters import counted
from ..files import MOST_CHANNELS, Source, Table, reading

LEAST_MICROPHONES = 4
_MILLIMETRES = {"": 1, "mm": 1, "cm": 10, "m": 1000, "in": 25.4}
_WORD = r"(?:pos|coord)[a-z]*"
_AXIS = re.compile(rf"(?:{_WORD}[\W_]*)?(?P<axis>[xyz])(?:[\W_]*{_WORD})?(?:[\W_]+(?:in )?(?P<unit>\w+))?")
_NUMBERING = re.compile(r"#|n[or]?\.?|id|index|number|(ch|chan|channel|mic|microphone)([\W_].*)?")


def read_geometry(path: str | os.PathLike[str]) -> np.ndarray:
    """Read the positions of an array's microphones.

    Args:
        path: A text table with a row for each channel in turn: x, y and perhaps z, in millimetres. If a
            heading names x and y, a column of channel numbers gives the order, and other columns are ignored.

    Returns:
        The positions in millimetres, as [microphones, 3].

    Raises:
        InputError: The table cannot be read, or its positions are impossible.
    """
    with reading(Path(path)):
        table = Table(Path(path), wide=True)
        axes = _axes(table)
        rows = list(itertools.islice(table.rows(), MOST_CHANNELS + 1))
    if len(rows) > MOST_CHANNELS:
        raise InputError(f"{path}: has more than {MOST_CHANNELS:,} rows; give one for each microphone")
    positions = np.zeros((len(rows), 3))
    for axis, (index, scale) in enumerate(axes):
        positions[:, axis] = [scale * table.number(cells, index, line) for line, cells in rows]
    if len(axes) == 3 and not table.columns[axes[0][0]].name and _is_numbering(positions[:, 0]):
        raise InputError(
            f"{path}: the first column may be x or a channel's number; add a line that names them"
        )
    for index, column in enumerate(table.columns):
        if column.kind == "number" and _NUMBERING.fullmatch(column.name.lower()):
            numbers = np.array([table.number(cells, index, line) for line, cells in rows])
            if len(set(numbers)) < len(rows):
                raise InputError(f"{path}: a number is repeated in {table.title(index)}")
            positions = positions[np.argsort(numbers)]
            break
    if len(np.unique(positions, axis=0)) < max(len(rows), LEAST_MICROPHONES):
        raise InputError(
            f"{path}: needs at least {LEAST_MICROPHONES} microphones, each in a place of its own"
        )
    size = np.ptp(positions, axis=0).max()
    if size < 2:
        raise InputError(f"{path}: the array is {size:g} mm across; give the positions in millimetres")
    return positions


def _axes(table: Table) -> list[tuple[int, float]]:
    """The column of x, y and perhaps z, each with the millimetres in its unit."""
    matches = [_AXIS.fullmatch(column.name.lower()) for column in table.columns]
    named = sorted((match["axis"], index, match["unit"]) for index, match in enumerate(matches) if match)
    axes = "".join(axis for axis, _, _ in named)
    if axes in ("xy", "xyz"):
        flat = axes == "xyz" and table.columns[named[2][1]].kind == "blank"
        found = [(index, unit) for _, index, unit in named[: 2 if flat else 3]]
    else:
        found = [
            (index, None)
            for index, column in enumerate(table.columns)
            if column.kind == "number" and not _NUMBERING.fullmatch(column.name.lower())
        ]
    if len(found) not in (2, 3):
        raise InputError(
            f"{table.path}: needs columns x, y and perhaps z, in millimetres; name them in a heading"
        )
    units = [(table.columns[index].unit or unit or "").lower() for index, unit in found]
    units = [re.sub("^millimet(re|er)s?$", "mm", unit) for unit in units]
    if unknown := set(units) - set(_MILLIMETRES):
        raise InputError(
            f"{table.path}: {min(unknown)!r} is not mm, cm, m or in; give positions in millimetres"
        )
    return [(index, _MILLIMETRES[unit]) for (index, _), unit in zip(found, units, strict=True)]


def _is_numbering(values: np.ndarray) -> bool:
    return values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def check_channels(source: Source, microphones: int) -> None:
    """A recording has the microphones first, and then may have an ambient channel and an ECG."""
    if source.channels not in (microphones, microphones + 2):
        raise InputError(
            f"{name_of(source)} has {counted(source.channels, 'channel')}; the array needs "
            f"{microphones}, or {microphones + 2} with ambient and ECG (--geometry describes another array)"
        )


def name_of(source: Source) -> str:
    return str(source.path or "the recording")
