"""Recognising a list of intervals or of beat times among a table's columns."""

import contextlib
import dataclasses
import itertools
import re
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.channels import kind_of
from ..sources.columns import Columns, first_block
from ..sources.headings import Column, is_personal, time_unit, words
from ..sources.start import UNIX_TIMES_S, Start, from_count
from ..text.table import Table
from .beat_list import WAVES, BeatList, from_times, label_and_kind
from .edited import is_own_list, read_own_list
from .intervals import from_intervals
from .likeness import resembles_intervals
from .units import checked_unit_s, could_be_interval, stated_unit_s, unit_name, usual_unit_s

_INTERVAL_NAME = re.compile(
    r"\b(r ?r|n ?n|ibi|ppi)(i|s|ms|data|int\w*)?\b|inter ?beat|heart period|^((pp|beat) )?intervals?( m?s)?$"
)
_BEAT_NAME = re.compile(r"\b(r ?)?(beats?|peaks?|qrs)\b")
_SAMPLE_NAME = re.compile(r"\b(samples?|index|indices|idx)\b")
#: The fewest values by which a column with no heading is recognised.
_FEWEST = 8
#: The rows by which a column of labels is recognised, and the share of them that must be labels.
_JUDGED_ROWS = 200
_LABELLED = 0.9
#: Rows that are closer than this, in seconds, are samples and not beats.
_SHORTEST_STEP_S = 0.05
#: The shares of its rows in which a column changes, if it does so seldom, and often.
_SELDOM = 0.02
_OFTEN = 0.3
#: A column of times is uneven if its steps spread by more than this share of their mean.
_UNEVEN = 1e-3
#: The longest step of the times that counts in full, as a multiple of the median one.
_LONGEST_STEP = 3
#: The units, in seconds, in which a clock with no heading may count.
_CLOCK_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
#: The least and the most time that passes for each second of the intervals beside it.
_PACE = (0.9, 1.3)
#: Times are exact if their steps match the intervals within this share.
_EXACT = 0.03
#: With a rate, a column that lasts less than this many seconds is too short to be a signal.
_SHORTEST_SIGNAL_S = 3
#: Times from a device's start count from the first beat if that lies more than this many seconds on.
_LATEST_FIRST_S = 7 * 86_400


class Stated(NamedTuple):
    """What the user says of a file."""

    rate: float | None = None
    #: One of `units.UNITS`.
    unit: str | None = None
    #: True if it is said to be a list, False if it is said to be a signal, and None to go by the content.
    is_list: bool | None = None


def find_list(table: Columns, stated: Stated) -> BeatList | None:
    """The list that a table holds, or None if it holds a signal."""
    if isinstance(table, Table) and is_own_list(table):
        return read_own_list(table)
    numeric = [index for index, column in enumerate(table.columns) if column.kind in ("number", "stamp")]
    if not stated.is_list and any(_is_signal(table.columns[index]) for index in numeric):
        return None
    return _Search(table, numeric, stated).found()


def _is_signal(column: Column) -> bool:
    is_of_beats = _INTERVAL_NAME.search(words(column.name)) or _BEAT_NAME.search(words(column.name))
    return not is_of_beats and kind_of(column.name, column.unit, column.sensor) in ("ecg", "chest")


def _rises(values: np.ndarray) -> bool:
    """Whether a column never falls and often rises, as times and row numbers do."""
    steps = np.diff(values[np.isfinite(values)])
    return len(steps) > 0 and np.mean(steps < 0) < _SELDOM and np.mean(steps > 0) > _OFTEN


def _median(values: np.ndarray) -> float:
    """Of the positive values; 0 if there are none."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else 0.0


class _Search:
    """A table's columns by what they may hold, judged by its first rows."""

    def __init__(self, table: Columns, numeric: list[int], stated: Stated) -> None:
        self._table = table
        self._stated = stated
        self._columns = table.columns
        self._first = dict(zip(numeric, first_block(table, numeric).T, strict=True))
        numeric = [index for index in numeric if not is_personal(self._columns[index].name)]
        self._named = [index for index in numeric if self._is_named_interval(index)]
        rising = [index for index in numeric if index not in self._named and _rises(self._first[index])]
        self._times = [index for index in rising if not self._counts_rows(index)]
        self._values = [index for index in numeric if index not in rising]
        self._labels = self._label_column()

    def found(self) -> BeatList | None:
        if (row := self._only_row()) is not None:
            unit_s = checked_unit_s(self._table.path, _median(row), self._stated_unit_s(self._values[0]))
            return from_intervals(self._table.path, row * unit_s, f"intervals in {unit_name(unit_s)}")
        # Where each row is a labelled event, its time is exact, and not every event ends an interval.
        if self._times and self._labels is not None and self._are_beat_times(self._times[0]):
            return self._beat_times(self._times[0])
        if self._named and self._has_a_row_for_each_beat(self._named[0]):
            return self._intervals(self._named[0])
        if self._times:
            if self._are_beat_times(self._times[0]):
                return self._beat_times(self._times[0])
            followed = [index for index in self._values if self._follows_the_times(index)]
            return self._intervals(followed[0]) if followed else None
        if len(self._values) == 1 and self._is_bare_list(self._values[0]):
            return self._intervals(self._values[0])
        return None

    def _only_row(self) -> np.ndarray | None:
        """The intervals of a short list that was written on one line."""
        if len(self._values) < _FEWEST or len(self._first[self._values[0]]) > 1:
            return None
        row = np.concatenate([self._first[index] for index in self._values])
        is_list = self._stated.is_list or (could_be_interval(_median(row)) and resembles_intervals(row))
        return row if is_list else None

    def _is_named_interval(self, index: int) -> bool:
        # `RR time` may head the times of the beats, which rise for longer than intervals can.
        values = self._first[index]
        is_named = _INTERVAL_NAME.search(words(self._columns[index].name))
        are_times = len(values) >= _FEWEST and _rises(values) and values[-1] > 4 * values[1]
        return bool(is_named) and not are_times

    def _counts_rows(self, index: int) -> bool:
        return not self._columns[index].is_time and bool((np.diff(self._first[index]) == 1).all())

    def _label_column(self) -> int | None:
        texts = [index for index, column in enumerate(self._columns) if column.kind == "text"]
        if not texts or not isinstance(self._table, Table):
            return None
        with contextlib.closing(self._table.rows()) as rows:
            sample = [cells for _, cells in itertools.islice(rows, _JUDGED_ROWS)]
        for index in texts:
            if np.mean([_is_label(cells[index]) for cells in sample]) >= _LABELLED:
                return index
        return None

    def _has_a_row_for_each_beat(self, index: int) -> bool:
        """A logger may put the latest interval beside each sample of a signal."""
        values = self._first[index]
        if not _median(values):
            return False
        if len(self._values) == 1:
            return True
        if self._times:
            clock_s = self._columns[self._times[0]].unit_s or 1
            if clock_s * _median(np.diff(self._first[self._times[0]])) < _SHORTEST_STEP_S:
                return False
        return not self._stated.rate and np.mean(np.abs(np.diff(values)) > 0) > _OFTEN

    def _are_beat_times(self, index: int) -> bool:
        values = self._first[index]
        steps = np.diff(values[np.isfinite(values)])
        is_named = _BEAT_NAME.search(words(self._columns[index].name))
        if not could_be_interval(_median(steps)) and not usual_unit_s(_median(steps)):
            return False
        # A clock that ticks evenly, or a ramp, is no heart.
        is_uneven = len(steps) >= _FEWEST and np.std(steps) > _UNEVEN * np.mean(steps)
        if self._labels is not None or is_named:
            return is_uneven or not self._values
        return not self._values and bool(self._stated.is_list or (is_uneven and (steps > 0).all()))

    def _follows_the_times(self, index: int) -> bool:
        """Whether a column's values are the steps of the time beside it."""
        values = self._first[index][1:]
        steps = np.diff(self._first[self._times[0]])
        unit_s = usual_unit_s(_median(values)) or (1e-3 if self._stated.unit == "ms" else None)
        known = np.isfinite(steps) & (values > 0)
        if not unit_s or known.sum() < _FEWEST or np.std(steps[known]) < _UNEVEN * np.mean(steps[known]):
            return False
        values = values[known]
        # A step across lost beats is cut short, so that it does not sway the mean.
        steps = np.minimum(steps[known], _LONGEST_STEP * _median(steps))
        stated_s = self._columns[self._times[0]].unit_s
        clock_units_s = [stated_s] if stated_s else _CLOCK_UNITS_S
        paces = [clock_s * steps.mean() / (unit_s * values.mean()) for clock_s in clock_units_s]
        if not any(_PACE[0] < pace < _PACE[1] for pace in paces):
            return False
        ratios = steps / values
        is_exact = np.median(np.abs(ratios / np.median(ratios) - 1)) < _EXACT
        return bool(is_exact) or (not self._stated.rate and resembles_intervals(values))

    def _is_bare_list(self, index: int) -> bool:
        """Whether the one column of a table with no times holds intervals."""
        column = self._columns[index]
        rate, _, is_list = self._stated
        values = self._first[index][self._first[index] > 0]
        is_in_time = time_unit(column.unit or words(column.name))
        if len(values) and (is_list or is_in_time or self._labels is not None):
            return bool(is_list) or could_be_interval(_median(values))
        is_possible = usual_unit_s(_median(values)) if rate else could_be_interval(_median(values))
        is_other = column.unit or kind_of(column.name) not in ("unknown", "unnamed", "status")
        is_positive = len(values) >= max(_FEWEST, 0.9 * np.isfinite(self._first[index]).sum())
        if self._table.stated_rate or is_other or not (is_possible and is_positive):
            return False
        if not resembles_intervals(values):
            return False
        path = self._table.path
        if is_list is False and rate:
            warn(f"{path} looks like a list of intervals between beats; if it is one, leave out --rate")
            return False
        if rate and len(values) >= _SHORTEST_SIGNAL_S * rate:
            raise InputError(
                f"{path} looks like a list of intervals between beats, which has no sample rate. Leave out "
                "--rate; or, if it does hold samples, pass --signal ecg or --signal pcg too"
            )
        return True

    def _stated_unit_s(self, index: int) -> float | None:
        """By the column's heading, or else by the user's word."""
        column = self._columns[index]
        heading = f"{column.name} {column.unit}"
        if "1/1024" in heading:  # the unit in which Bluetooth's chest straps send intervals
            return 1 / 1024
        unit = "samples" if _SAMPLE_NAME.search(words(heading)) else self._stated.unit
        rate = self._stated.rate or self._table.stated_rate
        return column.unit_s or stated_unit_s(self._table.path, unit, rate)

    def _read(self, indices: list[int]) -> tuple[np.ndarray, list[tuple[str, str]] | None]:
        """The whole of these columns, and each row's label. Rows whose label marks no beat are left out."""
        values = np.vstack(list(self._table.blocks(indices)))
        if self._labels is None:
            return values, None
        assert isinstance(self._table, Table)
        labels = []
        for line, cells in self._table.rows():
            try:
                labels.append(label_and_kind(cells[self._labels]))
            except ValueError:
                text = cells[self._labels][:40]
                raise InputError(f"{self._table.path}, line {line}: {text!r} is not a beat's label") from None
        return values[[label is not None for label in labels]], list(filter(None, labels))

    def _intervals(self, index: int) -> BeatList:
        path = self._table.path
        values, labels = self._read([index, *self._times[:1]])
        unit_s = checked_unit_s(path, _median(values[:, 0]), self._stated_unit_s(index))
        length_s = values[:, 0] * unit_s
        form = f"intervals in {unit_name(unit_s)}"
        if not self._times:
            return from_intervals(path, length_s, form, labels=labels)
        stamps = values[:, 1]
        # The stamps' unit is the power of 1,000 that makes them keep pace with the intervals.
        pace = _median(length_s) / _median(np.diff(stamps))
        clock_s = self._columns[self._times[0]].unit_s or 1000.0 ** round(np.log10(pace) / 3)
        stamp_s, start = _from_their_start(stamps * clock_s)
        return dataclasses.replace(from_intervals(path, length_s, form, stamp_s, labels), start=start)

    def _beat_times(self, index: int) -> BeatList:
        path = self._table.path
        values, labels = self._read([index])
        times = values[:, 0]
        known = np.isfinite(times)
        labels = labels and list(itertools.compress(labels, known))
        times = times[known]
        if (backwards := np.flatnonzero(np.diff(times) < 0)).size:
            before, after = times[backwards[0] : backwards[0] + 2]
            raise InputError(f"{path}: its beats' times run backwards, from {before:.10g} to {after:.10g}")
        is_beat = np.array([label not in WAVES for label, _ in labels or [("", "")] * len(times)], bool)
        step = _median(np.diff(times[is_beat]))
        stated_s = self._stated_unit_s(index)
        is_unix = UNIX_TIMES_S[0] < times[0] * (usual_unit_s(step) or 0) < UNIX_TIMES_S[1]
        if stated_s is None and not is_unix and step > 3 and (times == np.rint(times)).all():
            if not self._stated.rate or self._stated.is_list:
                raise InputError(
                    f"{path} has beat times about {step:.4g} apart with no unit, which may be milliseconds "
                    "or sample numbers; pass --unit ms, or --unit samples with --rate"
                )
            stated_s = 1 / self._stated.rate
        unit_s = checked_unit_s(path, step, stated_s)
        time_s, start = _from_their_start(times * unit_s)
        listed = from_times(path, time_s, f"beat times in {unit_name(unit_s)}", labels)
        is_timed = start is None and self._columns[index].kind != "stamp"
        return dataclasses.replace(listed, start=start, is_timed=is_timed)


def _is_label(text: str) -> bool:
    try:
        label_and_kind(text)
    except ValueError:
        return False
    return bool(text)


def _from_their_start(time_s: np.ndarray) -> tuple[np.ndarray, Start]:
    """Times from a recording's start stay as they are. A clock's count from its first."""
    first_s = float(np.nanmin(time_s))
    if 0 <= first_s <= _LATEST_FIRST_S:
        return time_s, None
    return time_s - first_s, from_count(first_s, 1)
