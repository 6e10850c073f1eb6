"""With no heart rate, the advice suits the cause."""

import numpy as np
import pytest

import heartwire
from heartwire.host.files import Gap
from heartwire.host.report._advice import next_steps
from heartwire.model.world.heartbeat import synthesize

HEART = synthesize(12)
NOISE = np.random.default_rng(0).normal(0, 0.1, len(HEART.chest))


@pytest.mark.parametrize(
    ("samples", "options", "advised", "not_advised"),
    [
        (NOISE, {"signal": "pcg"}, "bare skin, just left", "electrode"),
        (NOISE, {"signal": "ecg"}, "each electrode", "microphone"),
        (0 * NOISE, {"signal": "pcg"}, "not muted", "bare skin"),
        (HEART.chest[:2000], {"signal": "pcg"}, "30 seconds", "bare skin"),
        (HEART.chest, {"signal": "pcg", "gaps": [Gap(0.5, 11, "link")]}, "table of gaps", "bare skin"),
        (
            np.c_[NOISE, HEART.ecg],
            {"signal": "ecg", "channels": [0]},
            "again with `--channel 1`",
            "electrode",
        ),
    ],
)
def test_the_advice_suits_the_cause(samples, options, advised, not_advised):
    steps = " ".join(next_steps(heartwire.analyze(samples, rate=HEART.rate, **options)))
    assert advised in steps and not_advised not in steps


def test_a_heart_rate_needs_no_advice():
    assert next_steps(heartwire.analyze(HEART.chest, rate=HEART.rate)) == []
