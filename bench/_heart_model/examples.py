"""Training examples: each recording many times over, at other rates, through other microphones, in noise.

The changes are made to band powers, not to samples, which is far cheaper.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from heartwire.host.analysis.sounds.cycles import systole_s
from heartwire.host.analysis.sounds.detector import high_passed
from heartwire.host.analysis.sounds.network import DIASTOLE, HOP, RATE, SYSTOLE, band_power, features
from heartwire.support.progress import progress

from . import sounds
from .changes import Room, diseased, through_a_device
from .recordings import Labelled, circor, read_at
from .sounds import log_uniform

#: Targets besides the four parts of the cycle.
UNLABELLED = -1
NO_HEART = 4
#: The fold of examples that every network is fitted to, and that no test uses.
EVERY_FOLD = -1
_FINE_HOP = 5
_FINE_RATE = RATE // _FINE_HOP
_VARIANTS = 15
_HEARTS = 2800
_NOISES = 2200
_BUMPS = 200
#: Playing a recording at these speeds changes its pitch too.
_SPEEDS = (0.75, 0.87, 1.0, 1.0, 1.15)


@dataclass(frozen=True)
class Example:
    inputs: np.ndarray
    targets: np.ndarray
    #: For each frame: 1 if the heart is clear, 0 if not, or `UNLABELLED`.
    clear: np.ndarray
    fold: int


class FrontEnd(NamedTuple):
    """The two steps that turn samples into a network's inputs."""

    #: From samples at `RATE` and a hop, to [frames, bands].
    power: Callable[[np.ndarray, int], np.ndarray]
    #: From those powers and the frames' targets, to the network's inputs.
    inputs: Callable[[np.ndarray, np.ndarray, Generator], np.ndarray]


_HOST = FrontEnd(
    lambda samples, hop: band_power(high_passed(samples), hop), lambda power, *_: features(power)
)


def make_examples(
    data: Path, seed: int = 0, front_end: FrontEnd = _HOST, more: Sequence[Labelled] = ()
) -> list[Example]:
    """From synthetic sounds, CirCor, and any `more` recordings."""
    random = np.random.default_rng(seed)
    noises = [front_end.power(sounds.noise(random), HOP) for _ in range(_NOISES)]
    bumps = [front_end.power(sounds.handling(random), HOP) for _ in range(_BUMPS)]
    room = Room(noises, bumps)
    examples = []
    for alone in noises:
        for power in (alone, room.around(alone, random)):
            targets = np.full(len(power), NO_HEART)
            examples.append(_example(front_end, power, targets, EVERY_FOLD, random, judged=True))
    for _ in range(_HEARTS):
        sound, rows = sounds.heart(random)
        alone = front_end.power(sound, HOP)
        targets = _targets(rows, len(alone), RATE / HOP)
        alone = diseased(alone, targets, random)
        power = room.around(alone, random)
        examples.append(_example(front_end, power, targets, EVERY_FOLD, random, judged=power is alone))

    recordings = [*circor(data), *more]
    with progress(len(recordings), "Varying the recordings", unit="files") as bar:
        for recording in recordings:
            examples += _variants(front_end, recording, room, random)
            bar.update()
    return examples


def _variants(front_end: FrontEnd, recording: Labelled, room: Room, random: Generator) -> Iterator[Example]:
    """At each speed: the whole recording as it is, and its labelled part at other rates and in noise."""
    samples = read_at(recording.path, RATE)
    step = HOP // _FINE_HOP
    for speed in _SPEEDS:
        fine = front_end.power(signal.resample_poly(samples, 100, round(100 * speed)), _FINE_HOP)
        targets = _targets(recording.rows / [speed, speed, 1], len(fine), _FINE_RATE)
        whole = slice(random.integers(step), None, step)
        yield _example(front_end, fine[whole], targets[whole], recording.fold, random, judged=True)

        first, last = np.flatnonzero(targets != UNLABELLED)[[0, -1]]
        labelled = slice(max(0, first - _FINE_RATE), last + _FINE_RATE)
        fine = fine[labelled]
        targets = targets[labelled]
        period = float(np.median(np.diff(recording.centres(0)))) / speed
        for _ in range(_VARIANTS // len(_SPEEDS)):
            index = _retimed(targets, period, random)[random.integers(step) :: step]
            power = room.around(diseased(fine[index], targets[index], random), random)
            yield _example(front_end, power, targets[index], recording.fold, random)


def _targets(rows: np.ndarray, frames: int, rate: float) -> np.ndarray:
    time = np.arange(frames) / rate
    row = np.maximum(0, np.searchsorted(rows[:, 0], time, "right") - 1)
    labelled = (time >= rows[0, 0]) & (time < rows[row, 1] + 0.01)
    return np.where(labelled, rows[row, 2], UNLABELLED).astype(int)


def _retimed(targets: np.ndarray, period: float, random: Generator) -> np.ndarray:
    """Frame numbers that play the same sounds at another rate, in a regular or an irregular rhythm."""
    kind = random.random()
    if kind < 0.25:
        return np.arange(len(targets))
    wanted = log_uniform(random, 0.65, 1.8) if kind < 0.62 else max(0.27, period * random.uniform(0.55, 1))
    old, new = systole_s(np.array([period, wanted]))
    pace = min(1, (wanted / period) ** 0.6)
    change = {
        SYSTOLE: new * random.lognormal(0, 0.06) - pace * old,
        DIASTOLE: wanted - new - pace * (period - old),
    }
    scatter = random.choice([0, 0, 0.05, 0.22]) * min(wanted, 1)
    pieces = []
    for run in np.split(np.arange(len(targets)), np.flatnonzero(np.diff(targets)) + 1):
        part = targets[run[0]]
        run = run[np.arange(0, len(run) - 0.5, 1 / pace).astype(int)]
        if part in change and len(run) > 3:
            extra = change[part] + (scatter * max(-1.5, random.normal()) if part == DIASTOLE else 0)
            shortest = min(len(run), round(_FINE_RATE * (0.8 * new - 0.1 if part == DIASTOLE else 0)))
            run = _resized(run, max(6, shortest, len(run) + round(extra * _FINE_RATE)), random)
        pieces.append(run)
    return np.concatenate(pieces)[: 20 * _FINE_RATE]


def _resized(run: np.ndarray, length: int, random: Generator) -> np.ndarray:
    """Cut the middle out of a pause, or fill it with snatches of itself, so that its texture stays."""
    half = min(length, len(run)) // 2
    extra = max(0, length - len(run))
    quarter = max(1, len(run) // 4)
    starts = random.integers(quarter, 2 * quarter + 1, extra // quarter + 1)
    filling = run[(starts[:, None] + np.arange(quarter)).ravel()[:extra]]
    return np.concatenate([run[:half], filling, run[half + extra - length :]])


def _example(
    front_end: FrontEnd,
    power: np.ndarray,
    targets: np.ndarray,
    fold: int,
    random: Generator,
    judged: bool = False,
) -> Example:
    """Through a random stethoscope.

    If `judged`, the example also teaches that what is labelled as a heart is clear, and the rest is not.
    """
    inputs = front_end.inputs(through_a_device(power, random), targets, random).astype(np.float16)
    clear = np.where(judged, (targets != UNLABELLED) & (targets != NO_HEART), UNLABELLED)
    return Example(inputs, targets.astype(np.int8), clear.astype(np.int8), fold)
