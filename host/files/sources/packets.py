"""The sample rate and the gaps of rows that were stamped a packet at a time.

Either a packet's rows all share one time stamp, or they are spaced evenly from a stamp that jitters. In both
cases a packet gives one point in time, so a line is fitted to those points, with a step at each loss.
"""

from typing import NamedTuple

import numpy as np

from .lag import lasting_lag, losses
from .source import BLOCK_SAMPLES
from .spool import Grid, Spool

#: The fewest packets, and the fewest rows in the average one, for rows to count as coming in packets.
_FEWEST_PACKETS = 6
_FEWEST_ROWS = 4
#: Stamps that change more often than this, in seconds, are each row's own time, rounded.
_SHORTEST_PACKET_S = 0.015
#: A step between two rows that differs from the usual one by this share of it lies between two packets.
_ODD_STEP = 0.25
#: The most seconds by which jitter can turn time back. A larger step means rows that are out of order.
_LARGEST_STEP_BACK_S = 0.05
#: The packets over which each first estimate of the rate is taken. Few, so that most such spans hold no loss.
_SPAN = 4
#: The share of the packets that must be of one size, for the device to be taken to send only that size.
_ONE_SIZE = 0.9
#: The share of the packets that must be on time, for the others to be left out of the fit.
_ON_TIME = 0.75
#: The quantile of the stamps' distances from the line that is taken as their scatter.
_SCATTER_QUANTILE = 0.98


class PacketFit(NamedTuple):
    grid: Grid
    #: How far the packets' stamps lie from the grid, in seconds.
    scatter_s: float
    #: The usual time from one packet to the next.
    period_s: float


def fit_packets(times: Spool) -> PacketFit | None:
    """None unless `times`, in seconds, are those of packets."""
    steps = np.diff(times.read(0, BLOCK_SAMPLES)[:, 0])
    if len(steps) < _FEWEST_PACKETS * _FEWEST_ROWS:
        return None
    usual_s = float(np.median(steps))
    is_odd = _is_odd(steps, usual_s)
    # Rounding and lost rows give odd steps too, but only jitter gives short ones among even steps.
    is_jittery = usual_s > 0 and np.count_nonzero(steps < usual_s / 2) >= 2
    if not (usual_s == 0 or is_jittery) or is_odd.mean() > 1 / _FEWEST_ROWS:
        return None
    ends, stamps_s = _packet_ends(times, usual_s)
    if len(ends) < _FEWEST_PACKETS or np.diff(stamps_s).min() < -_LARGEST_STEP_BACK_S:
        return None
    period_s = float(np.median(np.diff(stamps_s)))
    if period_s < _SHORTEST_PACKET_S or steps.min() < -_LARGEST_STEP_BACK_S:
        return None
    if usual_s:
        return _fit(ends, stamps_s, times.length, period_s, 2 * usual_s, 1)
    sizes = np.diff(ends, prepend=0)
    size = int(np.median(sizes))
    # The file may end within a packet, whose stamp is that of a whole one.
    ends[-1] += max(size - sizes[-1], 0)
    is_one_size = np.mean(sizes[1:-1] == size) >= _ONE_SIZE and not (sizes[1:-1] % size).any()
    return _fit(ends, stamps_s, times.length, period_s, period_s / 2, size if is_one_size else 1)


def _is_odd(steps: np.ndarray, usual_s: float) -> np.ndarray:
    return np.abs(steps - usual_s) > _ODD_STEP * usual_s


def _packet_ends(times: Spool, usual_s: float) -> tuple[np.ndarray, np.ndarray]:
    """For each packet, the number of rows up to its end, and the time of its last row."""
    ends = []
    stamps_s = []
    for start in range(0, times.length, BLOCK_SAMPLES):
        block = times.read(start, start + BLOCK_SAMPLES + 1)[:, 0]
        last_rows = np.flatnonzero(_is_odd(np.diff(block), usual_s))
        ends.append(start + last_rows + 1)
        stamps_s.append(block[last_rows])
    origin_s = times.read(0, 1)[0, 0]
    return np.concatenate([*ends, [times.length]]), np.concatenate([*stamps_s, block[-1:]]) - origin_s


def _fit(
    ends: np.ndarray, stamps_s: np.ndarray, length: int, period_s: float, least_s: float, size: int
) -> PacketFit | None:
    """A loss lasts more than `least_s` seconds, and takes a multiple of `size` rows."""
    step_s = np.median((stamps_s[_SPAN:] - stamps_s[:-_SPAN]) / (ends[_SPAN:] - ends[:-_SPAN]))
    # Packets that were held up, and then caught up, say nothing of the rate.
    lag_s = stamps_s - ends * step_s
    on_time = lag_s - lasting_lag(lag_s) < period_s
    if on_time.mean() > _ON_TIME:
        ends = ends[on_time]
        stamps_s = stamps_s[on_time]
    # The losses are sought again once the rate is better known.
    for _ in range(2):
        after_loss = losses(stamps_s - ends * step_s, least_s)
        run = np.searchsorted(after_loss, np.arange(len(ends)), "right")
        rows_in_run = ends - _run_means(ends, run)[run]
        if not rows_in_run.any():
            return None
        step_s = (rows_in_run @ stamps_s) / (rows_in_run @ rows_in_run)
    if step_s <= 0:
        return None
    lost_s = np.diff(_run_means(stamps_s - ends * step_s, run))
    lost = size * np.maximum(np.rint(lost_s / step_s / size), 0).astype(np.int64)
    frames = ends + np.r_[0, np.cumsum(lost)][run]
    step_s, offset_s = np.polyfit(frames, stamps_s, 1)
    scatter_s = np.quantile(np.abs(stamps_s - frames * step_s - offset_s), _SCATTER_QUANTILE)
    grid = Grid.with_holes(1 / step_s, length, ends[after_loss - 1].tolist(), lost)
    return PacketFit(grid, float(scatter_s), period_s)


def _run_means(values: np.ndarray, run: np.ndarray) -> np.ndarray:
    return np.bincount(run, values) / np.bincount(run)
