"""A phone's two microphones both hear the heart. Cancelling one with the other must not take it away."""

import numpy as np
import pytest
from scipy import signal

from heartwire.host.analysis import analyze, pipeline
from heartwire.host.denoising import denoise, sdr
from heartwire.host.files import ArraySource
from heartwire.model.world.heartbeat import synthesize

HEART = synthesize(10, noise=0)


@pytest.mark.parametrize("corner_hz", [20, 60])
def test_a_filtered_copy_is_not_cancelled(corner_hz):
    other = signal.sosfilt(signal.butter(2, corner_hz, "high", fs=HEART.rate, output="sos"), HEART.clean)
    hiss = 0.01 * HEART.clean.std() * np.random.default_rng(0).standard_normal((len(other), 2))
    cleaned = denoise(ArraySource(np.column_stack([HEART.clean, other]) + hiss, HEART.rate))
    assert sdr(HEART.clean, cleaned.read(0, cleaned.length)[:, 0]) > 25


def test_if_cancelling_leaves_no_heartbeat_the_chest_is_used_alone(monkeypatch):
    monkeypatch.setattr(pipeline, "denoise", lambda raw, method: ArraySource(np.zeros(raw.length), raw.rate))
    analysis = analyze(ArraySource(HEART.stereo, HEART.rate))
    assert (analysis.denoising, analysis.heart_rate_bpm) == (None, pytest.approx(HEART.heart_rate_bpm, abs=2))
