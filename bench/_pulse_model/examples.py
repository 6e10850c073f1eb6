"""The host network's training examples, with the sensor's band levels as inputs and with its targets."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from heartwire.host.analysis import analyze
from heartwire.host.analysis.sounds.network import S1, S2
from heartwire.model.detector.band_levels import BANDS, EDGES, FRAME, BandLevelsModel

from .._heart_model import examples
from .._heart_model.recordings import Labelled
from .._heart_model.sounds import log_uniform

#: After the levels, a row of inputs holds three targets: how near the middle of an S1 and of an S2 is, from
#: 0 to 1, and the frames from here to that sound's centre of power.
NEAR_S1, NEAR_S2, TO_CENTRE = range(2 * BANDS, 2 * BANDS + 3)
#: The examples are at half the sensor's rate, so half as many samples give the same bins.
_WINDOW = signal.get_window("hann", FRAME // 2).astype(np.float32)
#: The standard deviation of the nearness, in frames.
_SPREAD = 1.5
#: The bands that time a sound. Lower ones ring on, and higher ones hold murmurs.
_TIMING_BANDS = slice(1, 6)
#: Half the length of a model-labelled sound, in seconds.
_HALF_S = 0.055
#: The fewest cycles in a model-labelled recording that is used.
_FEWEST_CYCLES = 4


def make_examples(data: Path) -> list[examples.Example]:
    return examples.make_examples(
        data, front_end=examples.FrontEnd(_power, _inputs), more=list(_adults(data))
    )


def _adults(data: Path) -> Iterator[Labelled]:
    """CinC sets b to f, model-labelled by the host's detector. Set a is kept for the test."""
    for path in sorted(data.glob("pcg/cinc2016/[b-f]/*.wav")):
        with analyze(path) as analysis:
            intervals = analysis.intervals
            s2_s = analysis.beats.times("S2")
        rows = []
        for end, length in zip(intervals.time_s, intervals.length_s, strict=True):
            start = end - length
            between = s2_s[(s2_s > start + 2 * _HALF_S) & (s2_s < end - 2 * _HALF_S)]
            if len(between) == 1:
                centres = np.array([start, start, between[0], between[0], end])
                edges = centres + _HALF_S * np.array([-1, 1, -1, 1, -1])
                rows += [(edges[part], edges[part + 1], part) for part in range(4)]
        if len(rows) >= 4 * _FEWEST_CYCLES:
            yield Labelled(path, examples.EVERY_FOLD, np.array(rows))


def _power(samples: np.ndarray, hop: int) -> np.ndarray:
    """The square of each band's summed magnitudes, which is what the sensor measures."""
    padded = np.pad((samples / np.abs(samples).max()).astype(np.float32), len(_WINDOW) // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, len(_WINDOW))[: len(samples) : hop]
    return np.add.reduceat(np.abs(fft.rfft(frames * _WINDOW)), EDGES, axis=1)[:, :-1] ** 2


def _inputs(power: np.ndarray, targets: np.ndarray, random: Generator) -> np.ndarray:
    """At a random loudness. Some noises are so faint that they are silence."""
    sizes = np.sqrt(power)
    loudness = log_uniform(random, 1 if targets[0] == examples.NO_HEART else 1500, 100_000)
    sizes = np.minimum(sizes * (loudness / sizes.sum(axis=1).mean()), 2**22).astype(np.int64)
    return np.hstack([BandLevelsModel().relative(sizes), _sounds(power, targets)])


def _sounds(power: np.ndarray, targets: np.ndarray) -> np.ndarray:
    loudness = power[:, _TIMING_BANDS].sum(axis=1)
    rows = np.zeros((len(power), 3))
    for column, part in enumerate((S1, S2)):
        edges = np.flatnonzero(np.diff(targets == part, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            middle = (first + end - 1) / 2
            frames = np.arange(max(int(middle) - 4, 0), min(int(middle) + 6, len(power)))
            # Two rounds of a soft window make the centre depend on the sound, and hardly on its label.
            centre = middle
            for _ in range(2):
                weights = loudness[frames] * np.exp(-0.5 * ((frames - centre) / 2.2) ** 2) + 1e-30
                centre = weights @ frames / weights.sum()
            near = np.exp(-0.5 * ((frames - (middle + centre) / 2) / _SPREAD) ** 2)
            nearest = frames[near > rows[frames, :2].max(axis=1)]
            rows[frames, column] = np.maximum(near, rows[frames, column])
            rows[nearest, 2] = centre - nearest
    return rows
