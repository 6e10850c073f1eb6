"""What the network learns from: ECGs as any device might record them, between things that are no ECG."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from heartwire.host.analysis.ecg.network import HOP, features, split_bands
from heartwire.host.analysis.ecg.template import RATE
from heartwire.support.progress import progress

from . import synthetic
from .recordings import Record
from .synthetic import between

_Item = TypeVar("_Item")
_BLOCK_S = 240
_QRS_BAND = signal.butter(2, [8, 30], "bandpass", fs=RATE)


class Material(NamedTuple):
    #: The records of each source.
    ecgs: Sequence[Sequence[Record]]
    motion: Sequence[np.ndarray]
    #: Groups of sounds, each drawn from equally often.
    sounds: Sequence[Sequence[np.ndarray]]


def _pick(random: Generator, choices: Sequence[_Item]) -> _Item:
    return choices[int(random.integers(len(choices)))]


def _replayed(random: Generator, samples: np.ndarray, count: int, speed: float) -> np.ndarray:
    """From a random place, looped if need be."""
    places = random.integers(len(samples)) + speed * np.arange(count)
    whole = places.astype(int)
    first = samples.take(whole, mode="wrap")
    second = samples.take(whole + 1, mode="wrap")
    return first + (places - whole) * (second - first)


def _real_heart(random: Generator, records: Sequence[Record], count: int) -> tuple[np.ndarray, np.ndarray]:
    """Any lead or mix of leads, at another speed, and perhaps with larger ectopic beats."""
    record = _pick(random, records)
    speed = between(random, 0.7, 1.45)
    length = min(round(count * speed), len(record.leads))
    start = random.integers(len(record.leads) - length + 1)
    if len(record.ectopic_s) > 20 and random.random() < 0.4:
        start = np.clip(
            round(random.choice(record.ectopic_s) * RATE) - length // 2, 0, len(record.leads) - length
        )
    first, second = record.leads[start : start + length, random.permutation(record.leads.shape[1])[:2]].T
    lead = first + random.choice([0, random.normal(0, 0.6)]) * second
    lead = lead - np.median(lead)
    if random.random() < 0.4:
        inside = record.ectopic_s * RATE - start
        swell = np.ones(length)
        gain = between(random, 1.3, 4)
        for at in inside[(inside > -100) & (inside < length + 30)]:
            swell += (gain - 1) * np.exp(-(((np.arange(length) - at - 30) / 60) ** 6))
        lead = lead * swell
    samples = np.interp(np.arange(0, length - 1, speed), np.arange(length), lead)
    beats_s = (record.beats_s - start / RATE) / speed
    return samples, beats_s[(beats_s >= 0) & (beats_s < len(samples) / RATE)]


def _noise(random: Generator, material: Material, count: int) -> np.ndarray:
    if len(material.motion) and random.random() < 0.45:
        samples = _replayed(random, _pick(random, material.motion), count, between(random, 0.6, 1.7))
        return random.choice([-1, 1]) * (samples - samples.mean())
    return synthetic.noise(random, count)


def _no_heart(random: Generator, material: Material, count: int) -> np.ndarray:
    kind = random.random()
    if kind < 0.5:
        return _low_passed(random, _noise(random, material, count))
    if kind < 0.75:
        sound = _replayed(
            random, _pick(random, _pick(random, material.sounds)), count, between(random, 0.5, 1.3)
        )
        if random.random() < 0.3:  # as a contact microphone hears it
            return synthetic.shaped(sound, 2, between(random, 5, 40), random.uniform(1, 3))
        return sound
    # Not low-passed, since a low-passed click is just what a narrow complex with a flat T wave looks like.
    return synthetic.impostor(random, count)


def _envelope(samples: np.ndarray) -> np.ndarray:
    power = signal.lfilter(*_QRS_BAND, samples - samples[0]) ** 2
    return np.sqrt(np.abs(ndimage.uniform_filter1d(power, 20))) + 1e-12


def _with_noise(random: Generator, material: Material, samples: np.ndarray, worst: float) -> np.ndarray:
    """With noise, whose peaks in the band of QRS complexes reach up to `worst`, and a recorder's faults."""
    count = len(samples)
    time = np.arange(count) / RATE
    for _ in range(random.choice([0, 1, 1, 2])):
        added = _noise(random, material, count)
        envelope = _envelope(added)
        size = max(2 * envelope.mean(), 0.25 * envelope.max(), 0.03 * added.std())
        added *= worst * random.uniform(0.15, 1) ** 1.5 / size
        if random.random() < 0.4:  # a burst
            reach = between(random, 0.2, 3)
            added *= between(random, 1, 2.5) / (1 + ((time - random.uniform(0, time[-1])) / reach) ** 8)
        samples = samples + added
    if random.random() < 0.7:
        samples = samples + between(random, 0.003, 0.1) * random.normal(size=count)
    if random.random() < 0.3:
        wander_size = between(random, 0.3, 15)
        wander = np.sin(between(random, 0.5, 4) * time + 6 * random.random())
        samples = samples + wander_size * wander
    if random.random() < 0.15:
        hz = random.choice([50, 60, 50, 60, 100, 120]) + random.normal(0, 0.2)
        samples = samples + between(random, 0.1, 15) * np.sin(2 * np.pi * hz * time)
    if random.random() < 0.25:  # a recorder that passes no slow waves
        pole = np.exp(-2 * np.pi * between(random, 0.3, 7) / RATE)
        samples = signal.lfilter([pole, -pole], [1, -pole], samples - samples[0])
    if random.random() < 0.07:
        samples = np.clip(samples, *np.percentile(samples, [random.uniform(0, 3), random.uniform(97, 100)]))
    if random.random() < 0.07:
        step = between(random, 0.05, 0.5)
        samples = step * np.rint(samples / step)
    return samples


def _low_passed(random: Generator, samples: np.ndarray) -> np.ndarray:
    """Perhaps through a recorder that passes no fast waves."""
    if random.random() > 0.3:
        return samples
    taps = np.sinc(np.arange(-20, 21) * 2 * between(random, 22, 70) / RATE) * np.hanning(41)
    return ndimage.convolve1d(samples, taps / taps.sum())


def _stretch(random: Generator, material: Material) -> tuple[np.ndarray, np.ndarray, bool]:
    """Some seconds of one thing, its beats, and whether it is an ECG."""
    count = round(random.uniform(5, 20) * RATE)
    kind = random.random()
    if kind < 0.015:
        return np.zeros(count // 2), np.zeros(0), False
    if kind < 0.3:
        samples = _no_heart(random, material, count)
        level = max(np.percentile(_envelope(samples), 95), 0.02 * samples.std())
        samples = (samples - samples.mean()) / level
        if random.random() < 0.6:
            samples = _with_noise(random, material, samples, 0.3)
        return samples * between(random, 0.3, 3), np.zeros(0), False
    if kind < 0.5:
        samples, beats_s = synthetic.heart(random, count)
    else:
        samples, beats_s = _real_heart(random, _pick(random, material.ecgs), count)
    if len(beats_s) < 2:
        return _stretch(random, material)
    heights = ndimage.maximum_filter1d(_envelope(samples), 41)[(beats_s * RATE).astype(int)]
    samples = samples / np.percentile(heights, 35)
    if random.random() < 0.25:
        samples = samples * np.exp(0.35 * synthetic.coloured(random, len(samples), 0.03, 0.3))
    return _low_passed(random, _with_noise(random, material, samples, 1.2)), beats_s, True


def _block(random: Generator, material: Material) -> tuple[np.ndarray, np.ndarray]:
    parts = []
    beats = [np.array([-RATE])]
    present = []
    length = 0
    last = 0.0
    while length < _BLOCK_S * RATE:
        samples, beats_s, is_ecg = _stretch(random, material)
        samples = samples * random.choice([-1, 1]) * np.exp(random.normal(0, 0.6))
        parts.append(samples - samples[0] + last + random.choice([0, 0, random.normal(0, 5)]))
        beats.append(length + beats_s * RATE)
        present.append(np.full(len(samples), is_ecg))
        length = length + len(samples)
        last = parts[-1][-1]
    inputs = features(split_bands(np.concatenate(parts)))
    middle = np.arange(len(inputs)) * HOP + (HOP - 1) / 2
    at = np.concatenate([*beats, [length + RATE]])
    following = np.searchsorted(at, middle)
    apart_s = np.minimum(at[following] - middle, middle - at[following - 1]) / RATE
    targets = np.column_stack([np.clip((0.064 - apart_s) / 0.032, 0, 1), np.concatenate(present)[::HOP]])
    return inputs.astype(np.float16), targets.astype(np.float16)


def examples(material: Material, hours: float, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """The network's inputs and its right outputs, a row for each frame."""
    random = np.random.default_rng(seed)
    blocks = []
    count = round(hours * 3600 / _BLOCK_S)
    with progress(count, "Making examples", unit="blocks") as bar:
        for _ in range(count):
            blocks.append(_block(random, material))
            bar.update()
    inputs, targets = zip(*blocks, strict=True)
    return np.concatenate(inputs), np.concatenate(targets)
