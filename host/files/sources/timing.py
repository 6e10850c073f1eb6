"""Finding the sample rate and the gaps in a column of times that may be rounded or jittery."""

from pathlib import Path

import numpy as np

from ....support.errors import InputError
from .packets import fit_packets
from .source import BLOCK_SAMPLES, check_limits
from .spool import Grid, Spool

#: How far a row's time may lie from its place on the grid, in seconds.
_SLACK_S = 0.05
#: The share of a recording's length by which the clock that stamped its rows may drift.
_DRIFT = 1e-4


def fit_grid(times: Spool, path: Path, stated: float | None = None) -> Grid:
    """The grid for `times` in seconds, at the `stated` rate if they allow it.

    A step well beyond their usual scatter is a gap.
    """
    origin = times.read(0, 1)[0, 0]
    span = times.read(times.length - 1, times.length)[0, 0] - origin
    packets = fit_packets(times)
    if packets and packets.scatter_s <= max(packets.period_s, _SLACK_S, _DRIFT * span):
        check_limits(path, packets.grid.rate * (1 + 1e-9), 1, packets.grid.length)
        return _at_roundest_rate(packets.grid, packets.scatter_s / span, stated)
    longest = _longest_step(np.diff(times.read(0, BLOCK_SAMPLES)[:, 0]))
    rows = [0]
    jumps = []
    for start in range(0, times.length - 1, BLOCK_SAMPLES):
        block = times.read(start, start + BLOCK_SAMPLES + 1)[:, 0]
        steps = np.diff(block)
        back = np.flatnonzero(steps < 0)
        if len(back):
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
    grid = Grid.with_holes(rate, times.length, rows[1:], skipped)
    rate = (grid.length - 1) / span
    scatter = _scatter(times, grid._replace(rate=rate), origin)
    if scatter > max(2 * longest, _SLACK_S, _DRIFT * span):
        raise InputError(
            f"{path}: its rows are not evenly spaced in time (up to {scatter:.3g} s from a steady "
            f"{rate:.6g} Hz); resample it, or pass --rate to ignore the times"
        )
    return _at_roundest_rate(grid._replace(rate=rate), scatter / span, stated)


def _at_roundest_rate(grid: Grid, scatter_share: float, stated: float | None) -> Grid:
    """360 Hz, not 359.998, from times to the millisecond. `scatter_share` is the scatter over the span."""
    rate = grid.rate
    doubt = rate * max(2 * scatter_share, 1e-12)
    candidates = [stated] if stated else []
    candidates += [round(float(rate), digits) for digits in range(13)]
    return grid._replace(rate=next((near for near in candidates if abs(near - rate) <= doubt), rate))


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
    return max(1.5 * usual, usual + 1.5 * _resolution(moving[:1000]))


def _resolution(steps: np.ndarray) -> float:
    """The power of ten, in seconds, to which the times were rounded; 0 if finer than a microsecond."""
    for digits in range(7):
        tick = 10.0**-digits
        if np.allclose(steps / tick, np.maximum(np.rint(steps / tick), 1), rtol=0, atol=1e-2):
            return tick
    return 0


def _scatter(times: Spool, grid: Grid, origin: float) -> float:
    """The furthest that a row's time lies from its place on the grid."""
    worst = 0.0
    for start in range(0, times.length, BLOCK_SAMPLES):
        block = times.read(start, start + BLOCK_SAMPLES)[:, 0] - origin
        rows = start + np.arange(len(block))
        run = np.searchsorted(grid.rows, rows, "right") - 1
        frames = rows - grid.rows[run] + grid.frames[run]
        worst = max(worst, np.abs(block - frames / grid.rate).max())
    return worst
