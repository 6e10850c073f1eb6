"""The beat tracker's thresholds, from both sides. Random input seldom lands exactly on one."""

import numpy as np
import pytest

from heartwire.hdl.detector.beat_tracker import BeatTracker
from heartwire.model.detector.beat_tracker import BeatTrackerModel
from heartwire.model.detector.heart_network import HEART, OFFSET, S1
from heartwire.sim.engine import open_engine


@pytest.mark.parametrize(
    ("frames_later", "score", "heart", "sent"),
    [
        (15, 16, 100, False),  # an early S1 must be strong
        (15, 17, 100, True),
        (40, -10, 100, False),  # one that is on time need only be a peak
        (40, -9, 100, True),
        (40, 30, -1, False),  # and be plausible
        (40, 30, 0, True),
    ],
)
def test_an_s1_after_a_steady_run_is_sent_only_past_each_threshold(frames_later, score, heart, sent):
    results = np.full((900, 4), -60)
    results[:, HEART] = 100
    results[:, OFFSET] = 0
    results[120:801:40, S1] = 30
    results[800 + frames_later, [S1, HEART]] = score, heart
    with open_engine("cxxrtl", BeatTracker()) as engine:
        out = engine.run(32 * len(results), i_data=results.ravel())
    events = BeatTrackerModel().run(results)
    # The run has 18 beats, and a frame is 10 ticks.
    intervals = [0] + [400] * 17 + [10 * frames_later] * sent
    assert out["o_interval"][out["o_t_wave"] == 0].tolist() == intervals
    assert events.interval[~events.t_wave].tolist() == intervals
