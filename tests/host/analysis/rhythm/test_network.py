"""The network that judges beats, on more of them than it takes at once."""

import numpy as np
import pytest

from heartwire.host.analysis.rhythm import network


def test_blocks_give_the_odds_of_the_whole(monkeypatch):
    time_s = np.random.default_rng(0).uniform(0.5, 1.1, 1001).cumsum()
    monkeypatch.setattr(network, "_BLOCK", 250)
    assert np.array(network.judge_times(time_s)) == pytest.approx(np.array(network.judge(time_s)), abs=1e-4)
