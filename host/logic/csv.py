"""Captures as tables, with a row for each sample or for each change, as sigrok and Saleae export them."""

import re
from collections.abc import Generator
from pathlib import Path

import numpy as np

from ...support.errors import InputError
from ..files import Dialect, Table, first_block
from .capture import Capture, Levels


def open_csv(path: Path, dialect: Dialect) -> Capture:
    table = Table(path, dialect)
    numeric = table.numeric
    first = first_block(table, numeric)
    # The times are in a column named so, or else in the first if that only rises.
    place = next((k for k, index in enumerate(numeric) if table.columns[index].is_time), 0)
    first_times = first[:, place]
    column = table.columns[numeric[place]]
    rises = len(np.unique(first_times)) > 2 and bool((np.diff(first_times) >= 0).all())
    clock = [numeric[place]] if rises or column.is_time else []
    lines = [index for index in numeric if index not in clock]
    if not lines:
        raise InputError(f"{path} has no column of levels, only times")
    # An oscilloscope's volts are cut halfway.
    low, high = np.quantile(np.nan_to_num(first[:, np.isin(numeric, lines)]), [0, 1], axis=0)
    thresholds = np.where(high > low, (low + high) / 2, 0.5)
    names = [table.columns[index].name or f"channel {k}" for k, index in enumerate(lines)]
    sigrok_title = re.search(r"; Channels \(\d+/\d+\): (.*)", table.preamble)
    if sigrok_title and sigrok_title[1].count(", ") + 1 == len(lines):
        names = sigrok_title[1].strip().split(", ")

    rate = table.stated_rate
    ticks_per_sample = 1.0
    tick_s = None
    if clock and rate and "libsigrok" in table.preamble and column.name != "samples":
        # sigrok cuts the sample period to a whole number of its unit: 83 ns at 12 MHz.
        ticks_per_sample = next((unit // rate for unit in (1, 1e3, 1e6, 1e9, 1e12) if unit >= rate), 1)
    elif clock and not re.match("sample|index", column.name.lower()):
        has_fractions = (first_times % 1 != 0).any()
        tick_s = column.unit_s or (1.0 if has_fractions else None)
        if tick_s is None and column.is_time:
            raise InputError(
                f"{path}: {table.title(clock[0])} does not say its unit; name it time_ns or time_us"
            )

    def read(indices: list[int]) -> Generator[list[Levels]]:
        columns = [lines[index] for index in indices] + clock
        row = 0
        latest = -np.inf
        for block in table.blocks(columns, required=True):
            if clock:
                times = block[:, -1] / ticks_per_sample
            else:
                times = row + np.arange(len(block), dtype=np.float64)
            back = np.flatnonzero(np.diff(times, prepend=latest) < 0)
            if len(back):
                raise InputError(f"{path}: time runs backwards after {row + back[0]:,} rows")
            yield [
                Levels(times, (block[:, k] > thresholds[index]).view(np.uint8))
                for k, index in enumerate(indices)
            ]
            row += len(block)
            latest = times[-1]

    sampled = tick_s is None
    if sampled and rate:
        tick_s = 1 / rate
    return Capture(names, tick_s, sampled, read)
