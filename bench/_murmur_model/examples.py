"""Training examples: each recording many times over, in noise, through other devices, and with murmurs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import signal

from heartwire.host.analysis.sounds.bands import band_power, cycle_levels
from heartwire.host.analysis.sounds.murmur import FEWEST_CYCLES
from heartwire.host.analysis.sounds.murmur_network import TIMINGS, features
from heartwire.support.progress import progress

from .._heart_model import sounds
from .._heart_model.changes import Room
from .recordings import Recording
from .synthetic import Heart, healthy_heart, through_any_device, with_murmur

#: The timing of an example with no murmur, and the fold of one that every network is fitted to.
NONE = -1
_NOISES = 200
_BUMPS = 40
_SYNTHETIC_HEARTS = 1500
#: The variants of each recording. Adults get more, since there are few of them.
_CHILD_VARIANTS = 16
_ADULT_VARIANTS = 32
#: The weight of a synthetic murmur on a real heart, where a labelled one has 1.
_SYNTHETIC_WEIGHT = 0.5
#: The share of each of `TIMINGS` among the synthetic murmurs. CirCor has hardly any in diastole.
_SYNTHETIC_SHARES = (0.12, 0.15, 0.15, 0.18, 0.4)


class Example(NamedTuple):
    inputs: np.ndarray
    murmur: bool
    #: An index into `TIMINGS`, or `NONE`.
    timing: int
    weight: float
    fold: int


def make_examples(hearts: Sequence[tuple[Recording, Heart]], seed: int = 0) -> list[Example]:
    random = np.random.default_rng(seed)
    noises = [_heard(sounds.noise(random), random) for _ in range(_NOISES)]
    bumps = [_heard(sounds.handling(random), random) for _ in range(_BUMPS)]
    room = Room(noises, bumps)
    examples = []
    for _ in range(_SYNTHETIC_HEARTS):
        heart = healthy_heart(random)
        examples.append(Example(_varied(heart, room, random), False, NONE, 1, NONE))
        examples.append(_with_any_murmur(heart, NONE, room, random))
    with progress(len(hearts), "Varying the recordings", unit="files") as bar:
        for recording, heart in hearts:
            examples += _variants(recording, heart, room, random)
            bar.update()
    return examples


def _heard(noise: np.ndarray, random: Generator) -> np.ndarray:
    """The band powers of a noise that was made at half the rate: as it was, or an octave higher."""
    return band_power(signal.resample_poly(noise, 2, 1) if random.random() < 0.5 else noise) + 1e-20


def _variants(recording: Recording, heart: Heart, room: Room, random: Generator) -> Iterator[Example]:
    fold = recording.fold
    murmur = recording.murmur
    if fold is None or murmur is None:
        return
    timing = TIMINGS.index(recording.timings[0]) if murmur else NONE
    # A murmur that was labelled only at another site may be faintly heard at this one.
    elsewhere = recording.subject_label == "Present" and not murmur
    weight = 0.5 if elsewhere else 1
    variants = _CHILD_VARIANTS if recording.source == "CirCor" else _ADULT_VARIANTS
    for variant in range(variants):
        is_unchanged = variant % 4 == 0
        inputs = _inputs(heart, random) if is_unchanged else _varied(heart, room, random)
        yield Example(inputs, murmur, timing, weight, fold)
    if not murmur and not elsewhere:
        for _ in range(variants // 4):
            yield _with_any_murmur(heart, fold, room, random)


def _with_any_murmur(heart: Heart, fold: int, room: Room, random: Generator) -> Example:
    timing = int(random.choice(len(TIMINGS), p=_SYNTHETIC_SHARES))
    inputs = _varied(with_murmur(heart, TIMINGS[timing], random), room, random)
    return Example(inputs, True, timing, _SYNTHETIC_WEIGHT, fold)


def _varied(heart: Heart, room: Room, random: Generator) -> np.ndarray:
    """The inputs for a heart that is perhaps in noise, through a random device."""
    power = room.around(heart.power, random) if random.random() < 0.6 else heart.power
    return _inputs(Heart(through_any_device(power, random), heart.cycles_s), random)


def _inputs(heart: Heart, random: Generator) -> np.ndarray:
    """The inputs for all the cycles or a run of them, with S1 and S2 marked a little differently."""
    cycles_s = heart.cycles_s
    if random.random() < 0.5:
        count = round(sounds.log_uniform(random, FEWEST_CYCLES, len(cycles_s)))
        cycles_s = cycles_s[random.integers(len(cycles_s) - count + 1) :][:count]
    error_s = random.normal(0, 0.007, 2)[[0, 1, 0]] + random.normal(0, 0.004, cycles_s.shape)
    return features(cycle_levels(heart.power, cycles_s + error_s)).astype(np.float16)
