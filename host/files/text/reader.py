"""A recording as a table: which column is the time, and which are channels."""

import contextlib
import re
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.channels import kind_of
from ..sources.source import Source, check_limits
from ..sources.spool import Spool
from ..sources.start import from_count, read_beside
from .cells import SECONDS, time_unit, words
from .layout import Column
from .personal import is_personal
from .reshape import as_table
from .timing import Grid, fill_times, fit_grid

_TIME_NAME = re.compile(
    r"time|^t\b|elapsed|epoch|zeit|\btemps\b|tiempo|\btempo\b|\btijd\b|czas|время|时间|時間|시간"
)
_INDEX_NAME = re.compile(
    r"|#|n|i|no|nr|idx|index|row|count(er)?|unnamed 0|n ?seq|seq(uence)?"
    r"|(sample|frame|packet)s?( ?(no|number|index|counter))?"
)
#: Two rates that differ by less than this share are taken for the same.
_SAME_RATE = 0.02


class Columns(Protocol):
    """Named columns of numbers, from text or from arrays. `Table` describes the members."""

    path: Path
    columns: list[Column]

    @property
    def stated_rate(self) -> float | None: ...
    def title(self, index: int) -> str: ...
    def blocks(self, indices: Sequence[int]) -> Generator[np.ndarray]: ...
    def first_block(self, indices: Sequence[int]) -> np.ndarray: ...


def open_table(path: Path, rate: float | None) -> Source:
    with as_table(path) as table:
        start = table.stated_start
        source = from_columns(table, rate)
    source.start = source.start or start or read_beside(path, source.length)
    return source


def from_columns(table: Columns, rate: float | None) -> Source:
    """The recording in a table. `rate` overrides its times and its stated rate."""
    path = table.path
    columns = table.columns
    check_limits(path, 1, len(columns))
    numeric = [index for index, column in enumerate(columns) if column.kind in ("number", "stamp")]
    first = dict(zip(numeric, table.first_block(numeric).T, strict=True))
    clocks = [index for index in numeric if is_time(columns[index])]
    counters = [index for index in numeric if index not in clocks and _counts(columns[index], first[index])]
    if not clocks and len(numeric) > 1:
        # A first column with no telling name is the time if it rises and never falls.
        lead = next((index for index in numeric[:-1] if index not in counters), None)
        if lead is not None and _may_be_time(columns[lead], first[lead]):
            clocks = [lead]
    blank = [index for index, column in enumerate(columns) if column.kind == "blank" and column.name]
    personal = [index for index, column in enumerate(columns) if is_personal(column.name)]
    signals = sorted({*numeric, *blank} - {*clocks, *counters, *personal})
    if not signals:
        raise InputError(f"{path} has no column of samples, only times or row numbers")
    source = _timed(table, signals, {index: first[index] for index in clocks}, rate)
    starts = (from_count(first[k][0], _seconds_per_unit(columns[k], first[k]) or 1) for k in clocks)
    source.start = next(filter(None, starts), None)
    return source


def _timed(table: Columns, signals: list[int], first: dict[int, np.ndarray], rate: float | None) -> Source:
    """Load the columns `signals`. `first` holds the first values of each column of times."""
    path = table.path
    columns = table.columns
    if not first:
        return _load(table, signals, rate=rate or _stated_rate(table), origin=_overridden(table, rate))
    # Of several, the one that ticks most finely.
    clock = max(first, key=lambda index: len(np.unique(first[index])))
    scale = _seconds_per_unit(columns[clock], first[clock])
    if rate is not None:
        warn(f"{path}: taking the rows as evenly spaced at {rate:g} Hz, whatever {table.title(clock)} says")
        return _load(table, signals, rate=rate, origin=_overridden(table, rate, first[clock] * (scale or 0)))
    if scale is None and table.stated_rate is None:
        raise InputError(
            f"{path}: {table.title(clock)} does not say its unit; name it time_s or time_ms, or pass --rate"
        )
    if scale is None:
        return _load(table, signals, rate=table.stated_rate)
    origin = "" if stated_unit(columns[clock]) else f"the times in {table.title(clock)}, which have no unit"
    return _load(table, signals, rate=None, clock=clock, scale=scale, origin=origin)


def is_time(column: Column) -> bool:
    """Whether a column's heading or form shows that it holds times."""
    name = words(column.name)
    return column.kind == "stamp" or bool(
        _TIME_NAME.search(name) or (len(name) > 1 and time_unit(name.replace(" ", ""))) or name == "s"
    )


def stated_unit(column: Column) -> float | None:
    """Seconds in one unit of a time column, if its heading says."""
    if column.kind == "stamp":
        return 1.0
    parts = words(column.name).split()
    units = filter(None, map(time_unit, [column.unit, "".join(parts[-2:]), *reversed(parts)]))
    return next((SECONDS[unit] for unit in units), None)


def _may_be_time(column: Column, values: np.ndarray) -> bool:
    if column.sensor or kind_of(column.name, column.unit) in ("ecg", "chest", "ambient"):
        return False
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() and np.count_nonzero(steps) > max(3, len(steps) / 100))


def _overridden(table: Columns, rate: float | None, times_s: np.ndarray | None = None) -> str:
    """Where a rate given by the user came from, with the table's own if that is another."""
    if rate is None:
        return ""
    own = table.stated_rate
    if own is None and times_s is not None and len(rows := np.flatnonzero(np.nan_to_num(times_s))) > 1:
        span = times_s[rows[-1]] - times_s[rows[0]]
        own = (rows[-1] - rows[0]) / span if span > 0 else None
    if own is None or abs(own / rate - 1) < _SAME_RATE:
        return "--rate"
    warn(f"{table.path} itself gives {own:.4g} Hz, not the {rate:g} Hz of --rate")
    return f"--rate, where the file itself gives {own:.4g} Hz"


def _counts(column: Column, values: np.ndarray) -> bool:
    """Whether a column only numbers the rows."""
    rises = np.diff(values) == 1
    return bool(_INDEX_NAME.fullmatch(words(column.name)) and len(rises) and rises.mean() > 0.9)


def _stated_rate(table: Columns) -> float:
    if (rate := table.stated_rate) is None:
        raise InputError(f"{table.path} has no time column; give its sample rate with --rate")
    return rate


def _seconds_per_unit(column: Column, times: np.ndarray) -> float | None:
    if unit := stated_unit(column):
        return unit
    times = times[~np.isnan(times)]
    if len(times) < 2:
        return 1.0
    step = np.ptp(times) / (len(times) - 1)
    # A spreadsheet counts days since 1900, and Unix counts from 1970; the size tells the unit.
    if 30_000 < times[0] < 70_000 and step < 1e-6:
        return 86400.0
    for unit in (1e-3, 1e-6, 1e-9):
        if 1e9 < times[0] * unit < 4e9:
            return unit
    return 1.0 if step < 0.1 else None


def _load(
    table: Columns,
    signals: list[int],
    *,
    rate: float | None,
    clock: int = 0,
    scale: float = 1,
    origin: str = "",
) -> Source:
    timed = [clock] if rate is None else []
    with contextlib.ExitStack() as cleanup, contextlib.closing(Spool(1)) as times:
        spool = cleanup.enter_context(contextlib.closing(Spool(len(signals))))
        holes = np.zeros(len(signals), np.int64)
        untimed = False
        for block in table.blocks(signals + timed):
            if timed and np.isnan(block[:, -1]).any():
                # A row with neither a time nor a sample says nothing: the times around it show the gap.
                block = block[~np.isnan(block).all(axis=1)]
                untimed = True
            spool.append(block[:, : len(signals)])
            holes += np.isnan(block[:, : len(signals)]).sum(axis=0)
            if timed:
                times.append(block[:, -1] * scale)
        kept = np.flatnonzero(holes < spool.length).tolist()
        if not kept:
            raise InputError(f"{table.path} holds no samples")
        grid = Grid.even(rate, spool.length) if rate is not None else _grid(table, times, untimed=untimed)
        cleanup.pop_all()
    source = _Rows(table.path, spool, grid, [table.columns[signals[index]] for index in kept], kept)
    source._may_miss = bool(holes[kept].any()) or grid.length > spool.length
    source._rate_from = origin
    return source


def _grid(table: Columns, times: Spool, *, untimed: bool) -> Grid:
    """The grid that the times give. A stated rate stands in for times that give none."""
    try:
        if not untimed:
            return fit_grid(times, table.path, table.stated_rate)
        with contextlib.closing(fill_times(times, table.path)) as filled:
            return fit_grid(filled, table.path, table.stated_rate)
    except InputError:
        if not (stated := table.stated_rate):
            raise
        span = np.diff([times.read(row, row + 1)[0, 0] for row in (0, times.length - 1)])[0]
        if not abs(span * stated / times.length - 1) < _SAME_RATE:
            raise
        warn(f"{table.path}: its times are uneven, so the rows are taken at its stated {stated:g} Hz")
        return Grid.even(stated, times.length)


class _Rows(Source):
    def __init__(self, path: Path, spool: Spool, grid: Grid, columns: list[Column], kept: list[int]) -> None:
        names = [column.name for column in columns]
        units = [column.unit for column in columns]
        super().__init__(path=path, rate=grid.rate, length=grid.length, names=names, units=units)
        self._sensors = tuple(column.sensor for column in columns)
        self._spool = spool
        self._grid = grid
        self._kept = kept

    def _read(self, start: int, stop: int) -> np.ndarray:
        frames = np.full((stop - start, self.channels), np.nan)
        for frame, row, count in self._grid.runs(start, stop):
            frames[frame - start : frame - start + count] = self._spool.read(row, row + count)[:, self._kept]
        return self._checked(frames, start)

    def close(self) -> None:
        self._spool.close()
