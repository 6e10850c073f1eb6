"""Series of intervals and short ECGs for the tests of lists, edits, stretches and studies."""

import numpy as np

from heartwire.model.world.heartbeat import synthesize


def intervals_ms(count=300, mean=900, swing=40, seed=0):
    """Whole milliseconds that sway with breathing and with a slower wave."""
    beats = np.arange(count)
    sway = (
        np.sin(beats * 1.3) + 0.7 * np.sin(beats * 0.45) + np.random.default_rng(seed).normal(0, 0.3, count)
    )
    return np.rint(mean + swing * sway)


def write_ecg(path, seconds=40):
    """Saves an ECG as text, and gives the times of its R waves."""
    heart = synthesize(seconds, rate=250)
    np.savetxt(path, heart.ecg, "%.4f", header="Sample rate: 250 Hz\nECG (mV)", comments="")
    return heart.r_s
