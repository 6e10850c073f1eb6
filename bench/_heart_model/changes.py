"""What disease, a room and a device do to a recording. All work on band powers, [frames, bands]."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from heartwire.host.analysis.sounds.network import BAND_EDGES_HZ, DIASTOLE, S1, S2, SYSTOLE

from .sounds import log_uniform

_BAND = np.arange(len(BAND_EDGES_HZ) - 1)
#: How many bins of the spectrum each band sums, roughly: the more, the steadier a noise's power.
_BINS = np.diff(BAND_EDGES_HZ) / 20


def _typical(power: np.ndarray) -> float:
    return float(np.sqrt(power.sum(axis=1)).mean() ** 2)


def diseased(power: np.ndarray, parts: np.ndarray, random: Generator) -> np.ndarray:
    """At times with a murmur that may drown both sounds, with a third or fourth sound, or with no S2."""
    kind = random.random()
    if kind < 0.5 or not all(np.any(parts == part) for part in (S1, DIASTOLE)):
        return power
    if kind < 0.57:
        return _fainter(power, parts, S2, log_uniform(random, 0.001, 0.1), random)
    loudness = _typical(power[parts == S1])
    if kind < 0.64:
        start = random.choice([0.15, 0.8])
        outline = _murmur_envelope(parts, DIASTOLE, start, start + 0.18, 1, 1)
        return power + loudness * log_uniform(random, 0.05, 1) * _band_noise(
            outline, random.uniform(0, 3), random
        )
    if kind < 0.92:
        start = random.choice([-0.2, 0, 0.1, 0.2, 0.35])
        end = random.choice([0.7, 0.85, 1, 1, 1.25])
        outline = _murmur_envelope(
            parts, SYSTOLE, start, end, log_uniform(random, 0.5, 2), log_uniform(random, 0.3, 3)
        )
        murmur = loudness * log_uniform(random, 0.03, 4) * _band_noise(outline, random.uniform(3, 8), random)
        for sound in (S1, S2):
            if random.random() < 0.4:
                power = _fainter(power, parts, sound, log_uniform(random, 0.01, 0.3), random)
        power = power + murmur
    if kind > 0.88:
        start, end = [(0, 0.6), (0, 1), (0.6, 1.05)][random.integers(3)]
        outline = _murmur_envelope(parts, DIASTOLE, start, end, log_uniform(random, 0.3, 1), 2)
        power = power + loudness * log_uniform(random, 0.02, 0.7) * _band_noise(
            outline, random.uniform(2, 8), random
        )
    return power


def _fainter(power: np.ndarray, parts: np.ndarray, sound: int, gain: float, random: Generator) -> np.ndarray:
    """With one sound sunk into the background, which diastole supplies."""
    pauses = power[parts == DIASTOLE]
    pauses = pauses[pauses.sum(axis=1) <= np.percentile(pauses.sum(axis=1), 80)]
    background = np.resize(np.roll(pauses, random.integers(len(pauses)), axis=0), power.shape)
    during = ndimage.binary_dilation(parts == sound)[:, None]
    return np.where(during, gain * power + (1 - gain) * background, power)


def _murmur_envelope(
    parts: np.ndarray, part: int, start: float, end: float, skew: float, sharp: float
) -> np.ndarray:
    """A swell in each `part`, from `start` to `end` as fractions of its length."""
    edges = np.flatnonzero(np.diff(parts == part, prepend=False, append=False)).reshape(-1, 2)
    outline = np.zeros(len(parts))
    for first, last in edges:
        frames = np.arange(max(0, first - 8), min(len(parts), last + 8))
        through = np.clip(((frames + 0.5 - first) / (last - first) - start) / (end - start), 0, 1)
        outline[frames] += np.abs(np.sin(np.pi * through**skew)) ** sharp
    return ndimage.gaussian_filter1d(outline, 0.6)


def _band_noise(outline: np.ndarray, band: float, random: Generator) -> np.ndarray:
    """Noise around `band`, with unit power where `outline` is 1."""
    spectrum = np.exp(-0.5 * ((_BAND - band) / random.uniform(0.7, 2)) ** 2)
    grain = random.gamma(_BINS + 0.5, size=(len(outline), len(_BAND))) / (_BINS + 0.5)
    return outline[:, None] * grain * spectrum / spectrum.sum()


@dataclass(frozen=True)
class Room:
    """Sounds to mix into a recording."""

    noises: list[np.ndarray]
    bumps: list[np.ndarray]

    def around(self, power: np.ndarray, random: Generator) -> np.ndarray:
        """`power` itself, or with a noise or with handling bumps, which may be much the louder."""
        kind = random.random()
        if kind < 0.4:
            return power
        if kind < 0.72:
            choices = self.noises
            levels = (0.02, 2)
        else:
            choices = self.bumps
            levels = (0.2, 15)
        noise = choices[random.integers(len(choices))]
        noise = noise[(np.arange(len(power)) + random.integers(len(noise))) % len(noise)]
        return power + noise * (log_uniform(random, *levels) * _typical(power) / noise.sum(axis=1).mean())


def through_a_device(power: np.ndarray, random: Generator) -> np.ndarray:
    """A frequency response, and at times ringing, a noise gate, gain control, a codec or a noise floor."""
    decibels = random.normal(0, 2) * _BAND + random.normal(0, 2.5, len(_BAND))
    if random.random() < 0.15:
        decibels -= 25 * np.maximum(0, _BAND - random.integers(3, len(_BAND)))
    if random.random() < 0.2:
        decibels -= 8 * np.maximum(0, random.integers(1, 5) - _BAND)
    power = power * 10 ** (decibels / 10) + 1e-20
    if random.random() < 0.2:
        decay = random.uniform(0.2, 0.6)
        power = signal.lfilter([1 - decay], [1, -decay], power, axis=0)
    if random.random() < 0.25:
        # A gate shuts on the whole signal; a noise suppressor shuts each band by itself.
        heard = power.sum(axis=1, keepdims=True) if random.random() < 0.5 else power
        heard = ndimage.uniform_filter1d(heard, random.integers(1, 6), axis=0).clip(1e-20)
        threshold = np.percentile(heard, random.uniform(30, 70), axis=0)
        power = power * (np.minimum(1, heard / threshold) ** random.uniform(1, 4) + 1e-5)
    if random.random() < 0.25:
        # Fast gain control is a limiter, or clipping.
        release = 1 - 1 / log_uniform(random, 1, 40)
        heard = signal.lfilter([1 - release], [1, -release], power.sum(axis=1))
        knee = np.percentile(heard, random.uniform(40, 85))
        power = power / np.maximum(1, heard / knee)[:, None] ** random.uniform(0.4, 1)
    if random.random() < 0.12:
        # A codec drops what a louder band masks, and rounds the rest.
        masked = power < log_uniform(random, 1e-4, 1e-2) * power.max(axis=1, keepdims=True)
        power = power * np.where(masked, 0.01, random.lognormal(0, 0.3, power.shape))
    if random.random() < 0.2:
        floor = random.gamma(_BINS, size=power.shape) / _BINS.sum()
        power = power + log_uniform(random, 1e-4, 0.1) * _typical(power) * floor
    return power
