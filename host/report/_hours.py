"""A long recording, hour by hour."""

import datetime
import itertools
import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..analysis import Analysis

_HOUR_S = 3600
#: A recording of more hours than this gets a row for each day.
_MOST_HOURS = 72


def time_of_day(analysis: "Analysis", time_s: float, form: str = "%a %H:%M") -> str:
    """What a clock showed at a time of the recording; nothing if its start is not known."""
    start = analysis.raw.start
    if start is None:
        return ""
    if isinstance(start, datetime.time):
        start = datetime.datetime.combine(datetime.date.min, start)
        form = form.removeprefix("%a ")
    return f"{start + datetime.timedelta(seconds=time_s):{form}}"


def describe_hours(analysis: "Analysis") -> dict[str, Any] | None:
    """The table's title, header and rows; None for a recording of no more than an hour."""
    first_s, last_s = analysis.span_s
    if last_s - first_s <= _HOUR_S:
        return None
    by_day = last_s - first_s > _MOST_HOURS * _HOUR_S
    step_s = 24 * _HOUR_S if by_day else _HOUR_S
    # Where the time of day is known, the rows are the clock's own hours or days.
    start = analysis.raw.start
    since_midnight_s = _HOUR_S * start.hour + 60 * start.minute + start.second if start else 0
    second_row_s = first_s + step_s - (first_s + since_midnight_s) % step_s
    edges_s = [first_s, *np.arange(second_row_s, last_s - 1, step_s).tolist(), last_s]
    rows = []
    for start_s, end_s in itertools.pairwise(edges_s):
        shown = time_of_day(analysis, start_s, "%a %d %b" if by_day else "%a %H:%M")
        rows.append({"Time": shown, "From": _hours_in(start_s), **_figures(analysis, start_s, end_s)})
    rows.append({"Time": "", "From": "In all", **_figures(analysis, first_s, last_s)})
    header = [name for name in rows[0] if start or name != "Time"]
    return {
        "title": "Day by day" if by_day else "Hour by hour",
        "header": header,
        "rows": [[row[name] for name in header] for row in rows],
    }


def _hours_in(time_s: float) -> str:
    return f"{datetime.timedelta(seconds=round(time_s))}"


def _figures(analysis: "Analysis", start_s: float, end_s: float) -> dict[str, str]:
    seconds = slice(math.floor(start_s), math.ceil(end_s))
    bpm = analysis.trend.bpm[seconds]
    bpm = bpm[np.isfinite(bpm)]
    beats = analysis.beats[slice(*np.searchsorted(analysis.beats.time_s, [start_s, end_s]))]
    figures = {"Usable": f"{100 * analysis.quality.usable[seconds].mean():.0f}\u00a0%"}
    for name, measure in ("Mean bpm", np.mean), ("Lowest", np.min), ("Highest", np.max):
        figures[name] = f"{measure(bpm):.0f}" if len(bpm) else "–"
    figures["Beats"] = f"{len(beats.times(analysis.beat_label)):,}"
    if analysis.signal == "ecg":
        for kind in ("premature", "ventricular") if analysis.by_shape else ("premature",):
            figures[kind.capitalize()] = f"{np.count_nonzero(beats.kind == kind):,}"
        pauses = [
            each for each in analysis.episodes if each.kind == "pause" and start_s <= each.start_s < end_s
        ]
        figures["Pauses"] = f"{len(pauses):,}"
    return figures
