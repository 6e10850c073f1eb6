"""Synthetic hearts, murmurs and devices. All work on band powers, [frames, bands].

They add to those of bench/_heart_model, whose murmurs have no label and whose devices have no memory.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from heartwire.host.analysis.sounds.bands import CENTRES_HZ, FRAME_RATE
from heartwire.host.analysis.sounds.cycles import systole_s

from .._heart_model.changes import through_a_device
from .._heart_model.sounds import log_uniform
from .recordings import DIASTOLIC, EARLY, LATE, MID, WHOLE

_BAND = np.arange(len(CENTRES_HZ))
#: The independent values that a frame of each band holds, roughly: the more, the steadier a noise's power.
_FREEDOM = 1 + np.gradient(CENTRES_HZ) / 150
_SECONDS = 16
#: The least power of a murmur in its band, against the background (7 dB) and against S1 and S2 (-20 dB).
_ABOVE_BACKGROUND = 5
_UNDER_SOUNDS = 0.01
#: The ranges in which each systolic murmur starts and ends, as fractions of the time from S1 to S2.
_SYSTOLIC_SPANS = {
    EARLY: ((0, 0.15), (0.5, 0.68)),
    MID: ((0.2, 0.35), (0.68, 0.88)),
    LATE: ((0.42, 0.6), (0.92, 1.05)),
    WHOLE: ((-0.05, 0.12), (0.9, 1.1)),
}


class Heart(NamedTuple):
    power: np.ndarray
    #: Rows of S1, S2 and the next S1.
    cycles_s: np.ndarray


def _grain(frames: int, random: Generator) -> np.ndarray:
    """The power of a steady noise, with a mean of 1."""
    return random.gamma(_FREEDOM, size=(frames, len(_BAND))) / _FREEDOM


def _swells(frames: int, starts_s: np.ndarray, ends_s: np.ndarray, skew: float, sharp: float) -> np.ndarray:
    """An outline that rises to 1 and falls again between each start and its end."""
    time_s = (np.arange(frames) + 0.5) / FRAME_RATE
    which = np.maximum(np.searchsorted(starts_s, time_s) - 1, 0)
    through = np.clip((time_s - starts_s[which]) / (ends_s - starts_s)[which], 0, 1)
    return np.abs(np.sin(np.pi * through**skew)) ** sharp


def healthy_heart(random: Generator) -> Heart:
    """A heart with no murmur. Its sounds may be long or split, and it may have a click, an S3 or an S4."""
    frames = _SECONDS * FRAME_RATE
    period_s = log_uniform(random, 0.38, 1.4)
    systole = float(systole_s(np.array(period_s))) * random.lognormal(0, 0.1)
    scatter = random.choice([0.01, 0.04, 0.15])
    periods_s = np.maximum(period_s * random.lognormal(0, scatter, 50), 1.7 * systole)
    first_s = np.cumsum(periods_s)
    first_s = first_s[first_s < _SECONDS - 0.2]
    width_s = min(random.uniform(0.05, 0.15), 0.5 * systole)
    # Each sound is its time after S1, its length and its power.
    sounds = [(0, width_s, 1), (systole, width_s * random.uniform(0.5, 1), log_uniform(random, 0.05, 5))]
    split = (systole + random.uniform(0.02, 0.06), 0.04, 0.3)
    click = (systole * random.uniform(0.2, 0.7), 0.025, 0.2)
    third = (systole + random.uniform(0.12, 0.18), 0.07, 0.1)
    fourth = (-random.uniform(0.07, 0.12), 0.06, 0.1)
    sounds += [sound for sound in (split, click, third, fourth) if random.random() < 0.12]
    fall_db = random.uniform(1, 7)
    power = log_uniform(random, 1e-6, 1e-2) * 10 ** (-random.uniform(0.4, 1) * fall_db * _BAND / 10)
    for delay_s, length_s, height in sounds:
        starts_s = first_s + delay_s - length_s / 2
        outline = _swells(frames, starts_s, starts_s + length_s, random.uniform(0.6, 1), random.uniform(2, 6))
        spectrum = 10 ** (-fall_db * random.uniform(0.8, 1.3) * _BAND / 10)
        power = power + height * np.outer(outline, spectrum)
    if random.random() < 0.3:
        # Blood leaves any heart with some sound, which a very quiet device shows far under S1.
        ends_s = first_s + systole * random.uniform(0.6, 0.95)
        outline = _swells(frames, first_s, ends_s, random.uniform(0.5, 1), 2)
        spectrum = 10 ** (-fall_db * _BAND / 10) * np.exp(-0.5 * ((_BAND - 2.5) / 2) ** 2)
        power = power + log_uniform(random, 1e-4, 4e-3) * np.outer(outline, spectrum)
    cycles_s = np.column_stack([first_s[:-1], first_s[:-1] + systole, first_s[1:]])
    return Heart(power * _grain(frames, random), cycles_s)


def with_murmur(heart: Heart, timing: str, random: Generator) -> Heart:
    """With a murmur that is anything from just audible to louder than S1 and S2."""
    first, second, following = heart.cycles_s.T
    if timing != DIASTOLIC:
        start, end = (random.uniform(*limits) for limits in _SYSTOLIC_SPANS[timing])
        starts_s = first + start * (second - first)
        ends_s = first + end * (second - first)
    elif random.random() < 0.4:  # A leaking valve is heard from S2 on.
        starts_s = second + random.uniform(0, 0.08)
        ends_s = starts_s + random.uniform(0.5, 0.9) * (following - second)
    else:  # A narrow one is loudest when the atria contract, just before S1.
        starts_s = following - np.minimum(log_uniform(random, 0.15, 0.33), 0.8 * (following - second))
        ends_s = following + random.uniform(-0.03, 0.03)
    sharp = log_uniform(random, 0.2, 1.5 if timing == WHOLE else 2.5)
    outline = _swells(len(heart.power), starts_s, ends_s, log_uniform(random, 0.7, 1.4), sharp)

    band = random.uniform(2.5, 7)
    spectrum = np.exp(-0.5 * ((_BAND - band) / random.uniform(0.8, 2.5)) ** 2)
    between = np.median(heart.power[outline > 0.5], axis=0)
    # The murmur is seen through the recording's own response, which its quiet time shows.
    response = np.sqrt(between / between[round(band)]) if random.random() < 0.7 else 1
    sounds = np.percentile(heart.power[:, round(band)], 95)
    faintest = max(_ABOVE_BACKGROUND * between[round(band)], _UNDER_SOUNDS * sounds)
    level = log_uniform(random, faintest, 10 * max(faintest, sounds))
    murmur = level * np.outer(outline, spectrum * response) * _grain(len(outline), random)
    return Heart(heart.power + murmur, heart.cycles_s)


def through_any_device(power: np.ndarray, random: Generator) -> np.ndarray:
    """As `through_a_device`, and at times with an echo, a slow gate, clipping or a low sample rate."""
    if random.random() < 0.25:
        # A tube, a cup or a room rings on after each sound, falling by 0.8 to 4 dB in a frame.
        decay = 10 ** (-log_uniform(random, 0.8, 4) / 10)
        echo = signal.lfilter([1 - decay], [1, -decay], power, axis=0)
        power = power + echo * log_uniform(random, 0.02, 1) * random.lognormal(0, 0.7, len(_BAND))
    power = through_a_device(power, random)
    total = power.sum(axis=1)
    if random.random() < 0.15:
        # A gate that stays open after each sound lets the room into systole, and not into late diastole.
        loud = total > np.percentile(total, random.uniform(70, 90))
        hold = int(random.integers(3, 25))
        held = ndimage.maximum_filter1d(loud.astype(float), hold, origin=(hold - 1) // 2)
        release = random.uniform(0.3, 0.85)
        opening = np.maximum(held, signal.lfilter([1 - release], [1, -release], held))
        power = power * (opening[:, None] ** 2 + log_uniform(random, 0.03, 0.5))
    if random.random() < 0.15:
        # What is clipped off the loud sounds is spread over every band.
        excess = np.maximum(total - np.percentile(total, random.uniform(85, 97)), 0)
        power = power + np.outer(excess, log_uniform(random, 1e-4, 1e-2) / (1 + _BAND))
    if random.random() < 0.12:
        power = power * np.where(random.integers(5, len(_BAND)) > _BAND, 1, 1e-12)
    return power
