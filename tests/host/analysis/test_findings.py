"""The findings that open the terminal's line, summary.json and the report."""

import dataclasses

import numpy as np
import pytest

from heartwire.host.analysis import Episode, Quality, analyze_events

STEADY = analyze_events(np.arange(1, 200, 0.8), np.full(249, "R"), 200, [])


def test_a_steady_rhythm_has_none():
    assert STEADY.findings == () and STEADY.summary()["findings"] == []


def test_beats_and_episodes_are_counted_and_placed_with_the_most_notable_first():
    kind = STEADY.beats.kind.copy()
    kind[[10, 100, 200]] = "ventricular"
    kind[50] = "premature"
    episodes = (
        Episode(5, 20, "bigeminy", 80),
        Episode(30, 2.2, "pause", 27),
        Episode(70, 4.1, "pause", 15),
        Episode(100, 45, "bigeminy", 80),
    )
    analysis = dataclasses.replace(
        STEADY, beats=dataclasses.replace(STEADY.beats, kind=kind), episodes=episodes
    )
    assert analysis.headline().split("; ")[1:5] == [
        "2 pauses (the longest 4.1 s at 1:10)",
        "3 ventricular beats (one at 1:21)",
        "65 s of bigeminy (the longest 45 s at 1:40)",
        "1 premature beat (at 0:41)",
    ]
    pauses = analysis.summary()["findings"][0]
    assert (pauses["kind"], pauses["number"], pauses["start_s"]) == ("pause", 2, 70)
    assert pauses["total_s"] == pytest.approx(6.3)


def test_fast_waves_and_noise_are_told_even_with_no_heart_rate():
    reason = np.array(["noise"] * 5 + ["fast waves"] * 195)
    analysis = dataclasses.replace(
        STEADY, heart_rate_bpm=None, heart_rate_reason="no beats", quality=Quality(np.zeros(200), reason)
    )
    expected = "no heart rate: no beats; 3.25 min of fast waves (from 0:05); 5 s of noise (from 0:00)"
    assert analysis.headline() == expected
