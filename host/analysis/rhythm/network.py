"""A small convolutional network that judges each of an ECG's beats among the 32 on either side of it.

It takes each beat's timing, and its shape where there is a signal. Its weights are fitted by
bench/_kind_model to the recordings that docs/reference/rhythm.md names, and to synthetic ones.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ....support.progress import progress
from ..detection.network import forward, load_weights
from .trees import tree_odds

WEIGHTS = Path(__file__).with_name("network.npz")
#: Each layer looks this many beats to either side.
DILATIONS = (1, 2, 4, 8, 16, 1)
#: The number of measures that `ecg.beat_features` gives for each beat.
SHAPE_FEATURES = 61
#: The fewest beats that the network is asked about.
FEWEST = 4
#: How much the trees' odds count against the network's, for a ventricular and for a premature beat.
_TREES_SAY = np.array([0.65, 0.4], np.float32)
#: Intervals are limited to this range in seconds, so that a hole between beats counts as one long interval.
_INTERVAL_RANGE_S = (0.15, 3.0)
#: The intervals over which the near and the far pace are taken.
_NEAR = 9
_FAR = 61
#: The beats that `judge_times` takes at once.
_BLOCK = 50_000
#: The further beats that it takes on either side, which is more than can affect a beat's odds.
_CONTEXT = 100


class Odds(NamedTuple):
    """For each beat, the log-odds that it is as the field says."""

    ventricular: np.ndarray
    #: It comes early and is not ventricular. From timing alone: it comes early.
    premature: np.ndarray
    #: It is no beat, but a P wave, a T wave or noise.
    false: np.ndarray
    #: It lies in a rhythm like that of atrial fibrillation.
    irregular: np.ndarray
    #: It lies in too much noise to be read.
    noisy: np.ndarray


def judge(time_s: np.ndarray, shapes: np.ndarray | None = None) -> Odds:
    """Judge at least `FEWEST` beats. `shapes` is [beats, SHAPE_FEATURES], or None for times alone."""
    inputs = features(time_s, shapes)
    odds = forward(load_weights(WEIGHTS), DILATIONS, inputs)
    if shapes is not None:
        odds[:, :2] += _TREES_SAY * (tree_odds(inputs) - odds[:, :2])
    return Odds(*odds.T)


def judge_times(time_s: np.ndarray) -> Odds:
    """As `judge` by times alone, a block at a time, so that weeks of beats need little memory."""
    parts = []
    with progress(len(time_s), "Judging the beats", unit="beats") as bar:
        for first in range(0, len(time_s), _BLOCK):
            before = min(first, _CONTEXT)
            odds = judge(time_s[first - before : first + _BLOCK + _CONTEXT])
            parts.append(np.array(odds)[:, before : before + _BLOCK])
            bar.update(parts[-1].shape[1])
    return Odds(*np.hstack(parts))


def features(time_s: np.ndarray, shapes: np.ndarray | None = None) -> np.ndarray:
    """The network's input, a row for each beat. The shapes come last, behind a flag that they are there."""
    timing = _timing(time_s)
    if shapes is None:
        described = np.zeros((len(time_s), 1 + SHAPE_FEATURES))
    else:
        described = np.column_stack([np.ones(len(time_s)), shapes])
    return np.column_stack([timing, described]).astype(np.float32)


def _timing(time_s: np.ndarray) -> np.ndarray:
    lengths = np.log(np.clip(np.diff(time_s), *_INTERVAL_RANGE_S))
    # The first and the last beat lack an interval, and take a typical one in its place.
    before = np.r_[np.median(lengths[:_NEAR]), lengths]
    after = np.r_[lengths, np.median(lengths[-_NEAR:])]
    # An early beat and the wait after it nearly cancel, so pairs give the pace even in bigeminy.
    pairs = np.logaddexp(before, after) - np.log(2)
    near = _running(pairs, _NEAR, 50)
    far = _running(pairs, _FAR, 50)
    typical = _running(before, 2 * _NEAR + 1, 50)
    changes = []
    for lag in 1, 2, 3:
        change = np.abs(before - before.take(np.abs(np.arange(len(before)) - lag), mode="clip"))
        changes += [np.log(change + 0.015) + 3, np.log(_running(change, 2 * _NEAR + 1, 40) + 0.015) + 3]
    ratios = [before - near, after - near, before - far, after - before, before - typical, near - far]
    # The ratios are small where the rhythm is steady, so their middle is stretched.
    return np.column_stack([2 * before + 0.5, 2 * far + 0.5, *np.arcsinh(8 * np.array(ratios)), *changes])


def _running(values: np.ndarray, count: int, percentile: float) -> np.ndarray:
    if len(values) <= count:
        return np.full(len(values), np.percentile(values, percentile))
    return ndimage.percentile_filter(values, percentile, count, mode="mirror")
