"""Hostile input. Each kind is a patchwork of short stretches, so that a core meets every change too."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from heartwire.model.link.manchester import half_bits
from heartwire.model.world.radio import Faults, Radio


def patchwork(count: int, stretch: Callable[[], np.ndarray]) -> np.ndarray:
    """`count` values from as many calls of `stretch` as it takes."""
    pieces = []
    while count > 0:
        pieces.append(stretch()[:count])
        count -= len(pieces[-1])
    return np.concatenate(pieces)


def _between(random: Generator, low: float, high: float) -> float:
    """Every order of magnitude is as likely."""
    return float(low * (high / low) ** random.random())


def coin(random: Generator, count: int) -> np.ndarray:
    return np.unpackbits(np.frombuffer(random.bytes(count // 8 + 1), np.uint8))[:count]


def held(random: Generator, count: int, values: int, longest: float) -> np.ndarray:
    """Random values below `values`, each held for a time whose mean goes from one clock to `longest`."""

    def stretch() -> np.ndarray:
        mean = _between(random, 1, longest)
        lengths = random.geometric(1 / mean, 1 + int(max(4 * longest, 5000) / mean))
        return random.integers(values, size=len(lengths), dtype=np.min_scalar_type(values)).repeat(lengths)

    return patchwork(count, stretch)


def samples(random: Generator, count: int, width: int, longest: int = 2000) -> np.ndarray:
    """Signed samples: noise, tones, square waves, clicks and constants, from one step to overload."""
    top = 1 << width - 1

    def stretch() -> np.ndarray:
        length = round(_between(random, longest / 50, longest))
        size = random.choice([top, 8 * top, _between(random, 1, top)])
        match random.integers(6):
            case 0:
                wave = random.uniform(-1, 1, length)
            case 1:
                wave = np.interp(np.arange(length) / _between(random, 2, 50), *_knots(random, length))
            case 2:
                wave = np.sin(np.arange(length) * _between(random, 0.003, np.pi))
            case 3:
                wave = np.sign(np.sin(np.arange(length) * _between(random, 0.003, np.pi)))
            case 4:
                wave = random.choice([-1, 0, 1], length, p=[0.01, 0.98, 0.01])
            case _:
                wave = np.full(length, random.integers(-1, 2))
        return np.clip(size * wave, -top, top - 1).astype(np.int64)

    return patchwork(count, stretch)


def _knots(random: Generator, length: int) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(length // 2 + 2), random.uniform(-1, 1, length // 2 + 2)


def bits(random: Generator, count: int, longest: int) -> np.ndarray:
    """A bitstream whose density of ones jumps about, and rests at both rails."""

    def stretch() -> np.ndarray:
        noise = np.frombuffer(random.bytes(round(_between(random, longest / 100, longest))), np.uint8)
        return (noise < int(random.choice([0, 256, 128, int(random.integers(256))]))).view(np.uint8)

    return patchwork(count, stretch)


def heartbeats(random: Generator, count: int) -> np.ndarray:
    """An ECG of 16 bits at 500 Hz: beats of any size, width and rhythm, with pauses and bursts of junk."""

    def stretch() -> np.ndarray:
        kind = random.random()
        if kind < 0.2:
            return samples(random, int(random.integers(100, 1500)), 16, 1000)
        if kind < 0.3:
            return np.zeros(random.integers(700, 6000), np.int64)
        size = random.choice([-1, 1]) * _between(random, 30, 60_000)
        period = _between(random, 90, 900)
        disorder = random.choice([0.02, 0.3])
        beats = []
        width = random.uniform(2, 12)
        t_wave = random.uniform(-0.8, 0.8)
        t_at = random.uniform(60, 260)
        for _ in range(random.integers(2, 12)):
            time = np.arange(round(period * random.lognormal(0, disorder))) - 30
            shape = np.exp(-((time / width) ** 2)) + t_wave * np.exp(-(((time - t_at) / 25) ** 2))
            beats.append(shape * random.lognormal(0, 2 * disorder))
        wave = np.concatenate(beats)
        wave += random.normal(0, _between(random, 0.001, 0.5), len(wave))
        return np.clip(size * wave, -32768, 32767).astype(np.int64)

    return patchwork(count, stretch)


def line(random: Generator, count: int, *, clocks_per_bit: int = 16, commands: float = 0.1) -> np.ndarray:
    """A radio's output: words under every fault, noise of every bandwidth, tones and silence."""

    def stretch() -> np.ndarray:
        words = round(_between(random, 10, 600))
        length = words * 20 * clocks_per_bit
        kind = random.random()
        if kind < 0.06:
            return coin(random, length)
        if kind < 0.12:
            return held(random, length, 2, 2 * clocks_per_bit)
        if kind < 0.16:
            return np.full(length, random.integers(2), np.uint8)
        if kind < 0.20:
            halves = np.arange(2 * words * 20)
            return (halves % 2).astype(np.uint8).repeat(np.diff(_ends(random, len(halves), clocks_per_bit)))
        data = random.integers(1 << 16, size=words)
        if random.random() < 0.3:
            data = random.choice([0, 0xFFFF, 0x5555], words // 40 + 1).repeat(40)[:words]
        levels = half_bits(data, random.random(words) < commands)
        if kind < 0.40:
            return _ragged(random, levels, clocks_per_bit)
        faults = Faults(
            flip=random.choice([0, 0.02, 0.05, 0.08, 0.12, 0.2]),
            rate_error=random.choice([0, 0.02, random.uniform(-0.3, 0.3)]),
            jitter=random.choice([0, 0, random.uniform(0, 0.2)]),
            stretch=random.choice([0, 0, random.uniform(-0.2, 0.2)]),
            ebn0=random.uniform(5, 12) if random.random() < 0.1 else None,
            burst=(2, 0.01) if random.random() < 0.05 else None,
            invert=random.random() < 0.15,
        )
        levels = np.pad(levels, ((0, 0), (random.choice([0, 0, 1, 2]), 0)), constant_values=1)
        seed = int(random.integers(1 << 62))
        radio = Radio(faults, bit_rate=1, levels_per_bit=2, samples_per_bit=clocks_per_bit, seed=seed)
        return radio.carry(levels.ravel())

    return patchwork(count, stretch)


def _ends(random: Generator, halves: int, clocks_per_bit: int) -> np.ndarray:
    """The edges of a tone that glides from the half-bit rate to far from it."""
    lengths = np.linspace(1, random.uniform(0.6, 2.5), halves + 1) * clocks_per_bit / 2
    return lengths.cumsum().astype(int)


def _ragged(random: Generator, levels: np.ndarray, clocks_per_bit: int) -> np.ndarray:
    """Words that are cut a little short, with stray pulses before some: edges fall just as words end."""
    stray = np.arange(50) < (random.integers(20, 50, len(levels)) * coin(random, len(levels)))[:, None]
    levels = np.column_stack([np.resize(np.array([0, 1], np.uint8), stray.shape), levels])
    lengths = np.column_stack([stray, np.ones((len(stray), 40), int)]) * (clocks_per_bit // 2)
    lengths[:, -1] -= random.integers(clocks_per_bit // 4 + 1, size=len(lengths))
    return levels.ravel().repeat(lengths.ravel())
