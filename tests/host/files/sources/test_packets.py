"""Rows that were stamped a packet at a time."""

import numpy as np
import pytest

from heartwire.host.files import Gap, open_signal

RATE = 130


def stamps(form, size, count, generator):
    """Each row's time, in seconds."""
    rows = np.arange(size * count)
    packet = rows // size
    if form == "shared":
        return np.round((packet + 1) * size / RATE, 3)
    if form == "on arrival":
        return np.round(
            (packet + 1) * size / RATE + generator.uniform(0, 0.3 * size / RATE, count)[packet], 3
        )
    return rows / RATE + generator.normal(0, 0.004, count)[packet]


@pytest.mark.parametrize("size", [16, 73])
@pytest.mark.parametrize("lost", [(), (30, 71, 72)])
@pytest.mark.parametrize("form", ["shared", "on arrival", "jittery"])
def test_the_rate_is_true_and_lost_packets_are_gaps(tmp_path, form, lost, size):
    times = stamps(form, size, 7800 // size, np.random.default_rng(size))[:-5]
    rows = np.arange(len(times))
    kept = ~np.isin(rows // size, lost)
    table = np.column_stack([1.6e9 + times, rows % 97])[kept]
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="time_s,ecg", comments="")
    with open_signal(tmp_path / "a.csv") as source:
        assert source.rate == RATE
        np.testing.assert_array_equal(source.read()[:, 0], np.where(kept, rows % 97, np.nan))


def test_a_stall_that_is_caught_up_loses_nothing(tmp_path):
    times = stamps("shared", 73, 100, None)
    stalled = (times > 20) & (times < 24)
    times[stalled] = 24 + (times[stalled] - 20) / 100
    np.savetxt(tmp_path / "a.csv", np.c_[times, np.arange(7300) % 97], "%.3f", ",", header="time_s,ecg")
    with open_signal(tmp_path / "a.csv") as source:
        assert (source.rate, source.gaps) == (RATE, [])


def test_times_to_the_whole_second_show_a_long_loss(tmp_path):
    rows = np.r_[40:2500, 5000:10_020]
    np.savetxt(tmp_path / "a.csv", np.c_[rows // 250, rows % 97], "%d", ",", header="time_s,ecg")
    with open_signal(tmp_path / "a.csv") as source:
        assert (source.rate, source.gaps) == (250, [Gap(2460 / 250, 10, "missing samples")])
