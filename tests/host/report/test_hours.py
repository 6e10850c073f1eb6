"""The table by hour of a long recording."""

import datetime

import numpy as np

from heartwire.host.analysis import analyze_events
from heartwire.host.report.analysis import describe_hours


def hours(seconds, start=None):
    """60 bpm for an hour, with a pause at 30 min, and then 80."""
    times = np.r_[np.arange(0.5, 1800), np.arange(1803, 3600), np.arange(3600, seconds, 0.75)]
    times = times[times < seconds]
    analysis = analyze_events(times, np.full(len(times), "R"), seconds, [])
    analysis.raw.start = start
    table = describe_hours(analysis)
    return table and [dict(zip(table["header"], row, strict=True)) for row in table["rows"]]


def test_each_hour_has_its_rate_and_its_findings():
    first, second, total = hours(5400)
    assert [(row["Mean bpm"], row["Pauses"]) for row in (first, second)] == [("60", "1"), ("80", "0")]
    assert (second["From"], second["Beats"], total["Beats"]) == ("1:00:00", "2,400", "5,997")
    assert "Time" not in first and "Ventricular" not in first


def test_with_a_start_the_rows_are_the_clocks_hours():
    rows = hours(5400, datetime.datetime(2026, 3, 14, 23, 40))
    assert [(row["Time"], row["From"]) for row in rows[:-1]] == [
        ("Sat 23:40", "0:00:00"),
        ("Sun 00:00", "0:20:00"),
        ("Sun 01:00", "1:20:00"),
    ]


def test_an_hour_or_less_has_no_table():
    assert hours(3600) is None
