"""Finding the sample rate and the gaps in a column of times that may be rounded or jittery."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError
from ..sources.source import BLOCK_SAMPLES, check_limits
from ..sources.spool import Spool

#: How far a row's time may lie from its place on the grid: seconds, and a share of the whole for drift.
_SLACK_S = 0.05
_DRIFT = 1e-4


class Grid(NamedTuple):
    """Where rows lie among evenly spaced frames: run k starts at `rows[k]` and at `frames[k]`."""

    rate: float
    #: One more than there are runs; the last is the number of rows.
    rows: np.ndarray
    frames: np.ndarray

    @classmethod
    def even(cls, rate: float, length: int) -> "Grid":
        return cls(rate, np.array([0, length]), np.array([0]))

    @property
    def length(self) -> int:
        return int(self.frames[-1] + self.rows[-1] - self.rows[-2])

    def runs(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """The first frame, first row and length of each run of rows within a range of frames."""
        for k in range(np.searchsorted(self.frames, start, "right") - 1, np.searchsorted(self.frames, stop)):
            first = max(start, self.frames[k])
            last = min(stop, self.frames[k] + self.rows[k + 1] - self.rows[k])
            if last > first:
                yield first, self.rows[k] + first - self.frames[k], last - first


def fit_grid(times: Spool, path: Path, stated: float | None = None) -> Grid:
    """The grid for `times` in seconds, at the `stated` rate if they allow it.

    A step well beyond their usual scatter is a gap.
    """
    origin = times.read(0, 1)[0, 0]
    span = times.read(times.length - 1, times.length)[0, 0] - origin
    longest = _longest_step(np.diff(times.read(0, BLOCK_SAMPLES)[:, 0]))
    rows = [0]
    jumps = []
    for start in range(0, times.length - 1, BLOCK_SAMPLES):
        block = times.read(start, start + BLOCK_SAMPLES + 1)[:, 0]
        steps = np.diff(block)
        if len(back := np.flatnonzero(steps < 0)):
            before, after = block[back[0] : back[0] + 2]
            raise InputError(
                f"{path}: time runs backwards after {start + back[0] + 1:,} rows, from {before:.10g} s to "
                f"{after:.10g} s; sort the rows, or pass --rate to ignore the times"
            )
        at = np.flatnonzero(steps > longest)
        rows += (start + at + 1).tolist()
        jumps += steps[at].tolist()
    if span <= sum(jumps):
        raise InputError(f"{path}: its times do not advance, so they give no sample rate; pass --rate")
    rate = (times.length - len(rows)) / (span - sum(jumps))
    check_limits(path, rate * (1 + 1e-9), 1, int(min(span * rate, 1e18)))
    skipped = np.maximum(np.rint(np.array(jumps) * rate).astype(np.int64) - 1, 0)
    grid = Grid(rate, np.array([*rows, times.length]), rows + np.r_[0, np.cumsum(skipped)])
    rate = (grid.length - 1) / span
    scatter = _scatter(times, grid._replace(rate=rate), origin)
    if scatter > max(2 * longest, _SLACK_S, _DRIFT * span):
        raise InputError(
            f"{path}: its rows are not evenly spaced in time (up to {scatter:.3g} s from a steady "
            f"{rate:.6g} Hz); resample it, or pass --rate to ignore the times"
        )
    # The roundest rate that the times allow: 360 Hz, not 359.998, from times to the millisecond.
    doubt = rate * max(2 * scatter / span, 1e-12)
    rounded = [*([stated] if stated else []), *(round(float(rate), digits) for digits in range(13))]
    return grid._replace(rate=next((near for near in rounded if abs(near - rate) <= doubt), rate))


def fill_times(times: Spool, path: Path) -> Spool:
    """A copy in which each missing time lies evenly between those around it."""
    filled = Spool(1)
    for start in range(0, times.length, BLOCK_SAMPLES):
        first = max(start - BLOCK_SAMPLES, 0)
        around = times.read(first, start + 2 * BLOCK_SAMPLES)[:, 0]
        known = np.flatnonzero(~np.isnan(around))
        if len(known) < 2:
            filled.close()
            raise InputError(f"{path}: too few of its rows have a time to give a sample rate; pass --rate")
        rows = np.arange(start, min(start + BLOCK_SAMPLES, times.length)) - first
        step = (around[known[-1]] - around[known[0]]) / (known[-1] - known[0])
        beyond = rows - np.clip(rows, known[0], known[-1])
        filled.append(np.interp(rows, known, around[known]) + step * beyond)
    return filled


def _longest_step(steps: np.ndarray) -> float:
    """The longest step between two rows that does not mean lost ones."""
    moving = steps[steps > 0]
    if not len(moving):
        return np.inf
    usual = np.quantile(moving, 0.9, method="lower")
    # Rows that come in bursts were stamped on arrival, and a late burst loses nothing.
    pauses = moving[moving > 4 * usual]
    if len(pauses) >= 10 and len(pauses) * np.median(pauses) > 3 * len(moving) * usual:
        usual = np.quantile(pauses, 0.9)
    if np.quantile(steps, 0.02) < usual / 4 and len(moving) > 10:
        return max(3 * usual, 0.25)
    # Rounding makes long steps again and again, where lost rows make a few.
    if np.count_nonzero(moving > 1.5 * usual) < max(4, len(moving) / 100):
        return 1.5 * usual
    sample = moving[:1000]
    ticks = (10.0**-digits for digits in range(7))
    tick = next((t for t in ticks if np.allclose(sample / t, np.maximum(np.rint(sample / t), 1), 0, 1e-2)), 0)
    return max(1.5 * usual, usual + 1.5 * tick)


def _scatter(times: Spool, grid: Grid, origin: float) -> float:
    worst = 0.0
    for start in range(0, times.length, BLOCK_SAMPLES):
        block = times.read(start, start + BLOCK_SAMPLES)[:, 0] - origin
        rows = start + np.arange(len(block))
        run = np.searchsorted(grid.rows, rows, "right") - 1
        worst = max(worst, np.abs(block - (rows - grid.rows[run] + grid.frames[run]) / grid.rate).max())
    return worst
