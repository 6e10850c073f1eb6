"""From a list of intervals to the times of its beats, with a gap wherever beats were lost."""

import dataclasses
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ....support.errors import InputError, ParameterError
from ....support.parameters import check_choice
from ....support.progress import warn
from ..sources.lag import lasting_lag, losses
from .beat_list import BeatList, from_times
from .units import UNITS, checked_unit_s, stated_unit_s, unit_name

#: The least loss in seconds that time stamps can show, as a share of the median interval.
_LEAST_LOSS = 0.4
#: The share, and the seconds besides, by which a device's intervals may disagree with its time stamps.
_CLOCK_ERROR = 0.05
_CLOCK_SLACK_S = 5


def from_intervals(
    path: Path | None,
    length_s: np.ndarray,
    form: str,
    stamp_s: np.ndarray | None = None,
    labels: list[tuple[str, str]] | None = None,
) -> BeatList:
    """`stamp_s` is roughly when each interval ended, and `labels` are those of the beats that end them.

    An interval that is missing, or is not positive, is a device's mark for lost beats.
    """
    known = length_s > 0
    usual_s = float(np.median(length_s[known]))
    if stamp_s is None or np.isfinite(stamp_s[known]).sum() < 2:
        # How long such a loss lasted is not known, so it gets the time of one beat.
        lost_s = np.diff(np.cumsum(~known)[known], prepend=np.argmax(known)) * usual_s
        first_s = 0.0
    else:
        first_s, lost_s = _lost_by_stamps(path, length_s[known], stamp_s[known], usual_s)
    end_s = first_s + np.cumsum(length_s[known] + lost_s)
    # The first interval, and each one after a loss, begins with a beat that ends none.
    begins_run = np.flatnonzero(np.r_[True, lost_s[1:] > 0])
    time_s = np.insert(end_s, begins_run, (end_s - length_s[known])[begins_run])
    is_inserted = np.insert(np.zeros(len(end_s), bool), begins_run, True)
    if labels:
        ending = (label for label, is_known in zip(labels, known, strict=True) if is_known)
        labels = [("", "") if inserted else next(ending) for inserted in is_inserted]
    listed = from_times(path, np.maximum(time_s, 0), form, labels)
    return dataclasses.replace(listed, follows_loss=listed.follows_loss | is_inserted, is_timed=False)


def from_array(intervals: ArrayLike, unit: str, rate: float | None) -> BeatList:
    """Intervals that a program holds, in one of `UNITS`."""
    check_choice("unit", unit, UNITS)
    values = np.asarray(intervals)
    if values.ndim != 1 or values.dtype.kind not in "iuf" or not (values > 0).any() or np.isinf(values).any():
        raise ParameterError("with a unit, the recording must be a row of intervals between beats")
    name = "the list"
    unit_s = checked_unit_s(name, float(np.median(values[values > 0])), stated_unit_s(name, unit, rate))
    return from_intervals(None, values * unit_s, f"intervals in {unit_name(unit_s)}")


def _lost_by_stamps(
    path: Path | None, length_s: np.ndarray, stamp_s: np.ndarray, usual_s: float
) -> tuple[float, np.ndarray]:
    """The time of the first beat, and the seconds lost before each interval."""
    counted_s = np.cumsum(length_s)
    stamped = np.isfinite(stamp_s)
    lag_s = np.interp(counted_s, counted_s[stamped], (stamp_s - counted_s)[stamped])
    lasting_s = lasting_lag(lag_s)
    after_loss = losses(lag_s, max(_LEAST_LOSS * usual_s, 1.1 * _tick_s(stamp_s[stamped])))
    lost_s = np.zeros(len(length_s))
    lost_s[after_loss] = lasting_s[after_loss] - lasting_s[after_loss - 1]
    unexplained_s = lasting_s[-1] - lasting_s[0] - lost_s.sum()
    allowed_s = _CLOCK_ERROR * counted_s[-1] + _CLOCK_SLACK_S
    span_s = np.ptp(stamp_s[stamped])
    totals = f"its intervals add up to {counted_s[-1]:,.0f} s, but its times span {span_s:,.0f} s"
    if unexplained_s < -allowed_s:
        raise InputError(f"{path}: {totals}; it needs one row for each beat, in order of time")
    if unexplained_s > allowed_s:
        warn(
            f"{path}: {totals}. Some beats are missing, and the times are too rough to show where, "
            "so RMSSD is too high"
        )
    return max(float(lasting_s[0]), 0), lost_s


def _tick_s(stamp_s: np.ndarray) -> float:
    """The step of a clock that is coarser than the beats; 0 for a finer one."""
    steps_s = np.diff(stamp_s)
    if np.allclose(stamp_s, np.rint(stamp_s), rtol=0, atol=1e-6):
        return 1.0
    return (
        float(np.quantile(steps_s[steps_s > 0], 0.25)) if (steps_s == 0).any() and steps_s.max() > 0 else 0.0
    )
