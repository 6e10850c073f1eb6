"""A browser's audio keeps true time, however its pieces come."""

import numpy as np
import pytest

from heartwire.host.scope import Piece, Timeline

RATE = 48_000
SIZE = 2400  # 50 ms
COUNT = 200


def gaps(frames, captured_s):
    """The start and the length in seconds of each hole between the pieces, all of which must come out."""
    timeline = Timeline(RATE)
    placed = []
    for frame, time_s in zip(frames, captured_s, strict=True):
        placed += timeline.add(Piece(int(frame), 1.8e9 + time_s, np.zeros(SIZE)))
    starts = np.array([frame for frame, _ in [*placed, *timeline.finish()]])
    holes = np.diff(starts) - SIZE
    assert len(starts) == len(frames) and starts[0] == 0 and holes.min() >= 0
    return np.column_stack([starts[:-1] + SIZE, holes])[holes > 0] / RATE


def steady(count=COUNT):
    return 7000 + SIZE * np.arange(count), np.arange(count) * SIZE / RATE


@pytest.mark.parametrize("burst_s", [0.001, 0.1, 0.3])
def test_bursts_and_a_late_start_are_no_gaps(burst_s):
    frames, times = steady()
    times = np.maximum(np.ceil(times / burst_s) * burst_s, 0.4)
    assert gaps(frames, times).size == 0


@pytest.mark.parametrize("error", [-2e-4, 2e-4])
def test_a_clock_that_drifts_gives_no_gap(error):
    frames, times = steady(12_000)
    assert gaps(frames, times * (1 + error)).size == 0


def test_pieces_that_are_left_out_are_exact_gaps():
    frames, times = (np.delete(values, [20, 21, 90]) for values in steady())
    assert gaps(frames, times) == pytest.approx(np.array([[1, 0.1], [4.5, 0.05]]))


@pytest.mark.parametrize("stall_s", [0.09, 3, 30_000])
def test_each_stall_is_a_gap_in_its_place(stall_s):
    frames, times = steady()
    for piece in 40, 44, 180:
        times[piece:] += stall_s
    expected = [[2, stall_s], [2.2 + stall_s, stall_s], [9 + 2 * stall_s, stall_s]]
    assert gaps(frames, times) == pytest.approx(np.array(expected), abs=0.01)


def test_a_stall_just_before_the_end_is_a_gap():
    frames, times = steady()
    times[-2:] += 3
    assert gaps(frames, times) == pytest.approx(np.array([[9.9, 3]]), abs=0.01)


def test_a_reload_goes_on_after_the_time_that_it_took():
    frames, times = steady()
    frames[100:] -= frames[100]
    times[100:] += 4
    assert gaps(frames, times) == pytest.approx(np.array([[5, 4]]), abs=0.01)


def test_a_clock_that_is_set_back_loses_nothing():
    frames, times = steady()
    times[50:] -= 3600
    frames[100:] -= frames[100]
    times[100:] -= 3600
    assert gaps(frames, times).size == 0
