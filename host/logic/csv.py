"""Captures as tables, with a row for each sample or for each change, as sigrok and Saleae export them."""

import re
from collections.abc import Generator
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ..files import Table, is_time, stated_unit
from .capture import Capture, Levels


def open_csv(path: Path) -> Capture:
    table = Table(path)
    numeric = [index for index, column in enumerate(table.columns) if column.kind in ("number", "stamp")]
    first = table.first_block(numeric)
    place = next((k for k, index in enumerate(numeric) if is_time(table.columns[index])), 0)
    lead = first[:, place]
    column = table.columns[numeric[place]]
    rises = len(np.unique(lead)) > 2 and bool((np.diff(lead) >= 0).all())
    clock = [numeric[place]] if rises or is_time(column) else []
    lines = [index for index in numeric if index not in clock]
    if not lines:
        raise InputError(f"{path} has no column of levels, only times")
    # An oscilloscope's volts are cut halfway.
    low, high = np.quantile(np.nan_to_num(first[:, np.isin(numeric, lines)]), [0, 1], axis=0)
    thresholds = np.where(high > low, (low + high) / 2, 0.5)
    names = [table.columns[index].name or f"channel {k}" for k, index in enumerate(lines)]
    if (listed := re.search(r"; Channels \(\d+/\d+\): (.*)", table.preamble)) and listed[1].count(
        ", "
    ) + 1 == len(lines):
        names = listed[1].strip().split(", ")

    rate = table.stated_rate
    ticks_per_sample = 1.0
    tick_s = None
    if clock and rate and "libsigrok" in table.preamble and column.name != "samples":
        # sigrok cuts the sample period to a whole number of its unit: 83 ns at 12 MHz.
        ticks_per_sample = next((unit // rate for unit in (1, 1e3, 1e6, 1e9, 1e12) if unit >= rate), 1)
    elif clock and not re.match("sample|index", column.name.lower()):
        tick_s = stated_unit(column) or (1.0 if (lead % 1 != 0).any() else None)
        if tick_s is None and is_time(column):
            raise InputError(
                f"{path}: {table.title(clock[0])} does not say its unit; name it time_ns or time_us"
            )

    def read(indices: list[int]) -> Generator[list[Levels]]:
        columns = [lines[index] for index in indices] + clock
        row = 0
        latest = -np.inf
        for block in table.blocks(columns, required=columns):
            times = (
                block[:, -1] / ticks_per_sample if clock else row + np.arange(len(block), dtype=np.float64)
            )
            if len(back := np.flatnonzero(np.diff(times, prepend=latest) < 0)):
                raise InputError(f"{path}: time runs backwards after {row + back[0]:,} rows")
            yield [
                Levels(times, (block[:, k] > thresholds[index]).view(np.uint8))
                for k, index in enumerate(indices)
            ]
            row = row + len(block)
            latest = times[-1]

    return Capture(names, tick_s or (1 / rate if rate else None), tick_s is None, read)
