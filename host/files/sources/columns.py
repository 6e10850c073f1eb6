"""Columns of numbers, from text or from arrays, as a recording: which is the time, and which are channels."""

import contextlib
import re
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from ....support.errors import InputError
from ....support.parameters import listed
from ....support.progress import warn
from .channels import kind_of
from .headings import Column, is_personal, may_be_personal, words
from .source import Source, check_limits
from .spool import Grid, Spool, SpooledSource
from .start import DAY_S, SPREADSHEET_DAYS, UNIX_TIMES_S, from_count
from .timing import fill_times, fit_grid

_INDEX_NAME = re.compile(
    r"|#|n|i|no|nr|idx|index|row|count(er)?|unnamed 0|n ?seq|seq(uence)?"
    r"|(sample|frame|packet)s?( ?(no|number|index|counter))?"
)
#: Two rates that differ by less than this share are taken for the same.
_SAME_RATE = 0.02


class Columns(Protocol):
    """Named columns of numbers. `Table` describes the members."""

    path: Path
    columns: list[Column]

    @property
    def stated_rate(self) -> float | None: ...
    def blocks(self, indices: Sequence[int]) -> Generator[np.ndarray]: ...


def first_block(table: Columns, indices: Sequence[int]) -> np.ndarray:
    with contextlib.closing(table.blocks(indices)) as blocks:
        for block in blocks:
            return block
    raise InputError(f"{table.path} holds no rows of numbers")


def from_columns(table: Columns, rate: float | None) -> Source:
    """The recording in a table. `rate` overrides its times and its stated rate."""
    columns = table.columns
    check_limits(table.path, 1, len(columns))
    numeric = [index for index, column in enumerate(columns) if column.kind in ("number", "stamp")]
    first = dict(zip(numeric, first_block(table, numeric).T, strict=True))
    clocks = [index for index in numeric if columns[index].is_time]
    counters = [index for index in numeric if index not in clocks and _counts(columns[index], first[index])]
    if not clocks:
        # A first column with no telling name is the time if it rises and never falls.
        leading = [index for index in numeric[:-1] if index not in counters][:1]
        clocks = [index for index in leading if _may_be_time(columns[index], first[index])]
    signals = [
        index
        for index, column in enumerate(columns)
        if index in numeric or (column.kind == "blank" and column.name)
        if index not in clocks + counters and not _is_personal(column, first.get(index))
    ]
    if not signals:
        raise InputError(f"{table.path} has no column of samples, only times or row numbers")
    if clocks:
        # Of several columns of times, take the one that ticks most finely.
        clock = max(clocks, key=lambda index: len(np.unique(first[index])))
        source = _timed(table, signals, clock, first[clock], rate)
    elif even_rate := rate or table.stated_rate:
        source = _load(table, signals, rate=even_rate)
        source._rate_from = _overridden(table, rate) if rate else ""
    elif all(kind_of(columns[index].name, columns[index].unit) in ("status", "other") for index in signals):
        names = listed([columns[index].name or columns[index].unit for index in signals], "and")
        raise InputError(
            f"{table.path} holds only {names}, with no time column. Heartwire needs a signal or the interval "
            "of each beat; if this is a signal, give its sample rate with --rate"
        )
    else:
        raise InputError(
            f"{table.path} has no time column; give its sample rate with --rate. If it lists the intervals "
            "between beats, `analyze` needs their --unit instead"
        )
    for index in clocks:
        unit_s = _unit_s(columns[index], first[index]) or 1
        source.start = source.start or from_count(first[index][0], unit_s)
    return source


def _timed(table: Columns, signals: list[int], clock: int, times: np.ndarray, rate: float | None) -> Source:
    """Load the columns `signals`. `times` are the first values of the column `clock`."""
    column = table.columns[clock]
    title = column.title(clock)
    unit_s = _unit_s(column, times)
    if rate is not None:
        warn(
            f"{table.path}: taking the rows as evenly spaced at {rate:g} Hz, "
            f"and ignoring the times in {title}"
        )
        source = _load(table, signals, rate=rate)
        source._rate_from = _overridden(table, rate, _mean_rate(times * (unit_s or 0)))
    elif unit_s is not None:
        source = _load(table, signals, rate=None, clock=clock, unit_s=unit_s)
        source._rate_from = "" if column.unit_s else f"the times in {title}, which have no unit"
    elif table.stated_rate is not None:
        source = _load(table, signals, rate=table.stated_rate)
    else:
        raise InputError(
            f"{table.path}: {title} does not say its unit; name it time_s or time_ms, or pass --rate"
        )
    return source


def _is_personal(column: Column, values: np.ndarray | None) -> bool:
    """`values` are the column's first ones, or None if it is blank there."""
    is_one_number = values is None or (np.nanmin(values) == np.nanmax(values) != 0)
    return is_personal(column.name) or (may_be_personal(column.name) and is_one_number)


def _may_be_time(column: Column, values: np.ndarray) -> bool:
    if column.sensor or kind_of(column.name, column.unit) in ("ecg", "chest", "ambient"):
        return False
    steps = np.diff(values[~np.isnan(values)])
    return bool((steps >= 0).all() and np.count_nonzero(steps) > max(3, len(steps) / 100))


def _counts(column: Column, values: np.ndarray) -> bool:
    """Whether a column only numbers the rows."""
    rises = np.diff(values) == 1
    return bool(_INDEX_NAME.fullmatch(words(column.name)) and len(rises) and rises.mean() > 0.9)


def _mean_rate(times_s: np.ndarray) -> float | None:
    rows = np.flatnonzero(np.nan_to_num(times_s))
    span = times_s[rows[-1]] - times_s[rows[0]] if len(rows) else 0
    return (rows[-1] - rows[0]) / span if span > 0 else None


def _overridden(table: Columns, rate: float, rate_of_times: float | None = None) -> str:
    """Where a rate given by the user came from, with the table's own if that is another."""
    own = table.stated_rate or rate_of_times
    if own is None or abs(own / rate - 1) < _SAME_RATE:
        return "--rate"
    warn(f"{table.path} itself gives {own:.4g} Hz, not the {rate:g} Hz of --rate")
    return f"--rate, where the file itself gives {own:.4g} Hz"


def _unit_s(column: Column, times: np.ndarray) -> float | None:
    """The seconds in one unit of a column of times, by its heading or else by the size of its values."""
    times = times[~np.isnan(times)]
    if column.unit_s or len(times) < 2:
        return column.unit_s or 1.0
    step = np.ptp(times) / (len(times) - 1)
    if SPREADSHEET_DAYS[0] < times[0] < SPREADSHEET_DAYS[1] and step < 1e-6:
        return DAY_S
    for unit_s in (1e-3, 1e-6, 1e-9):
        if UNIX_TIMES_S[0] < times[0] * unit_s < UNIX_TIMES_S[1]:
            return unit_s
    return 1.0 if step < 0.1 else None


def _load(
    table: Columns, signals: list[int], *, rate: float | None, clock: int = 0, unit_s: float = 1
) -> Source:
    """The columns `signals`, evenly spaced at `rate`, or else placed by the times in the column `clock`."""
    timed = rate is None
    with contextlib.ExitStack() as cleanup, contextlib.closing(Spool(1)) as times:
        spool = cleanup.enter_context(contextlib.closing(Spool(len(signals))))
        holes = np.zeros(len(signals), np.int64)
        lacks_times = False
        for block in table.blocks([*signals, clock] if timed else signals):
            if timed and np.isnan(block[:, -1]).any():
                # A row with neither a time nor a sample says nothing: the times around it show the gap.
                block = block[~np.isnan(block).all(axis=1)]
                lacks_times = True
            samples = block[:, : len(signals)]
            spool.append(samples)
            holes += np.isnan(samples).sum(axis=0)
            if timed:
                times.append(block[:, -1] * unit_s)
        kept = np.flatnonzero(holes < spool.length).tolist()
        if not kept:
            raise InputError(f"{table.path} holds no samples")
        grid = _grid(table, times, lacks_times) if rate is None else Grid.even(rate, spool.length)
        cleanup.pop_all()
    columns = {index: table.columns[signals[index]] for index in kept}
    return SpooledSource(table.path, spool, grid, columns, has_nan=bool(holes[kept].any()))


def _grid(table: Columns, times: Spool, lacks_times: bool) -> Grid:
    """The grid that the times give. A stated rate stands in for times that give none."""
    stated = table.stated_rate
    try:
        if not lacks_times:
            return fit_grid(times, table.path, stated)
        with contextlib.closing(fill_times(times, table.path)) as filled:
            return fit_grid(filled, table.path, stated)
    except InputError:
        span = times.read(times.length - 1, times.length)[0, 0] - times.read(0, 1)[0, 0]
        if not (stated and abs(span * stated / times.length - 1) < _SAME_RATE):
            raise
        warn(f"{table.path}: its times are uneven, so the rows are taken at its stated {stated:g} Hz")
        return Grid.even(stated, times.length)
