"""Hostile input. Each kind is a patchwork of short stretches, so that a core meets every change too."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator


def patchwork(count: int, stretch: Callable[[], np.ndarray]) -> np.ndarray:
    """`count` values from as many calls of `stretch` as it takes."""
    pieces = []
    while count > 0:
        pieces.append(stretch()[:count])
        count -= len(pieces[-1])
    return np.concatenate(pieces)


def log_uniform(random: Generator, low: float, high: float) -> float:
    """A number between `low` and `high`, in which every order of magnitude is as likely."""
    return float(low * (high / low) ** random.random())


def coin(random: Generator, count: int) -> np.ndarray:
    """Zeros and ones, equally likely."""
    return np.unpackbits(np.frombuffer(random.bytes(count // 8 + 1), np.uint8))[:count]


def held(random: Generator, count: int, values: int, longest: float) -> np.ndarray:
    """Random values below `values`, each held for a time whose mean goes from one clock to `longest`."""

    def stretch() -> np.ndarray:
        mean = log_uniform(random, 1, longest)
        lengths = random.geometric(1 / mean, 1 + int(max(4 * longest, 5000) / mean))
        return random.integers(values, size=len(lengths), dtype=np.min_scalar_type(values)).repeat(lengths)

    return patchwork(count, stretch)


def pauses(random: Generator, count: int, longest: int) -> np.ndarray:
    """Waits of up to `longest` clocks, mostly short. They come in spells, with none at all in between."""
    lengths = ((longest + 1) ** random.random(count)).astype(int)
    in_spell = coin(random, count // 16 + 1).repeat(16)[:count]
    return lengths * (in_spell & (random.random(count) < 0.7))


def samples(random: Generator, count: int, width: int, longest: int = 2000) -> np.ndarray:
    """Signed samples: noise, tones, square waves, clicks and constants, from one step to overload."""
    top = 1 << width - 1

    def stretch() -> np.ndarray:
        length = round(log_uniform(random, longest / 50, longest))
        size = random.choice([top, 8 * top, log_uniform(random, 1, top)])
        match random.integers(6):
            case 0:
                wave = random.uniform(-1, 1, length)
            case 1:
                wave = _smooth_noise(random, length)
            case 2:
                wave = np.sin(np.arange(length) * log_uniform(random, 0.003, np.pi))
            case 3:
                wave = np.sign(np.sin(np.arange(length) * log_uniform(random, 0.003, np.pi)))
            case 4:
                wave = random.choice([-1, 0, 1], length, p=[0.01, 0.98, 0.01])
            case _:
                wave = np.full(length, random.integers(-1, 2))
        return np.clip(size * wave, -top, top - 1).astype(np.int64)

    return patchwork(count, stretch)


def _smooth_noise(random: Generator, length: int) -> np.ndarray:
    """Straight lines between random values that are 2 to 50 samples apart."""
    places = np.arange(length) / log_uniform(random, 2, 50)
    knots = random.uniform(-1, 1, length // 2 + 2)
    return np.interp(places, np.arange(len(knots)), knots)


def every_size(random: Generator, width: int, *shape: int) -> np.ndarray:
    """Signed noise in which every magnitude is as likely, and a tenth of the samples are at the rails."""
    top = 1 << width - 1
    noise = random.integers(-top, top, shape) >> random.integers(width, size=shape)
    return np.where(random.random(shape) < 0.1, random.choice([-top, top - 1], shape), noise)


def bits(random: Generator, count: int, longest: int) -> np.ndarray:
    """A bitstream whose density of ones jumps about, and rests at both rails."""

    def stretch() -> np.ndarray:
        noise = np.frombuffer(random.bytes(round(log_uniform(random, longest / 100, longest))), np.uint8)
        ones_in_256 = int(random.choice([0, 256, 128, int(random.integers(256))]))
        return (noise < ones_in_256).view(np.uint8)

    return patchwork(count, stretch)


def noise_except(random: Generator, pin: np.ndarray, read: np.ndarray) -> np.ndarray:
    """`pin` on those clocks of each frame that are `read`, and noise on the others."""
    return pin ^ (coin(random, len(pin)) & np.resize(~read, len(pin)))
