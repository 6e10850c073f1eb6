"""Hostile input that has the form which one core, or one family of cores, expects."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ._stimulus import held, log_uniform, patchwork, samples


def heartbeats(random: Generator, count: int) -> np.ndarray:
    """An ECG of 16 bits at 500 Hz: beats of any size, width and rhythm, with pauses and bursts of junk."""

    def stretch() -> np.ndarray:
        kind = random.random()
        if kind < 0.2:
            return samples(random, int(random.integers(100, 1500)), 16, 1000)
        if kind < 0.3:
            return np.zeros(random.integers(700, 6000), np.int64)
        return beats(random, log_uniform(random, 90, 900), int(random.integers(2, 12)))

    return patchwork(count, stretch)


def beats(random: Generator, period: float, count: int) -> np.ndarray:
    """`count` beats of one shape, about `period` samples apart, in noise."""
    size = random.choice([-1, 1]) * log_uniform(random, 30, 60_000)
    disorder = random.choice([0.02, 0.3])
    width = random.uniform(2, 12)
    t_wave = random.uniform(-0.8, 0.8)
    t_at = random.uniform(60, 260)
    shapes = []
    for _ in range(count):
        time = np.arange(round(period * random.lognormal(0, disorder))) - 30
        shape = np.exp(-((time / width) ** 2)) + t_wave * np.exp(-(((time - t_at) / 25) ** 2))
        shapes.append(shape * random.lognormal(0, 2 * disorder))
    wave = np.concatenate(shapes)
    wave += random.normal(0, log_uniform(random, 0.001, 0.5), len(wave))
    return np.clip(size * wave, -32768, 32767).astype(np.int64)


def pulses(random: Generator, count: int) -> np.ndarray:
    """Pulses of five wavelet scales, as [count, 5], with stretches in which there are none."""
    firing = random.random((count, 5)) < 0.02
    return firing & (held(random, count, 8, 500) > 0)[:, None]


def network_results(random: Generator, count: int) -> np.ndarray:
    """What `heart_network` might say of `count` frames: S1, S2, heart and offset, as [count, 4]."""
    results = random.integers(-128, 128, (count, 4))
    # Sounds come anywhere from one in each frame to one in many seconds.
    results[random.random(count) > 0.5 ** held(random, count, 10, 800), :2] = -40
    results[:, 2] = (held(random, count, 300, 300).astype(int) - 128).clip(max=127)
    results[:, 3] >>= held(random, count, 5, 300)
    return results


def microphone_pairs(random: Generator, count: int, longest: int = 6000) -> np.ndarray:
    """Pairs that have nothing in common, or in which one channel is a delayed multiple of the other."""

    def stretch() -> np.ndarray:
        length = int(random.integers(longest // 20, longest))
        first = samples(random, length, 16, 2 * longest // 3)
        second = samples(random, length, 16, 2 * longest // 3)
        if random.random() < 0.6:
            gain = random.choice([-1, 1]) * 2 ** random.uniform(-8, 1)
            second = np.roll(gain * first, random.integers(-20, 20)).astype(int) + (second >> 12)
        return random.permutation([first, second]).T.clip(-(2**15), 2**15 - 1)

    return patchwork(count, stretch)


def i2s_words(random: Generator, count: int, longest: int = 1000) -> np.ndarray:
    """The 24-bit words of two microphones, as [count, 2]. At times the wire of one is stuck high."""
    words = np.column_stack([samples(random, count, 24, longest) for _ in range(2)])
    words[held(random, count, 8, longest / 10) == 0, random.integers(2)] = -1
    return words


def busy_pins(random: Generator, settings: Any, periods: int) -> np.ndarray:
    """The BUSY pins of AD7865s, on each clock of so many `periods` of a controller with these `settings`.

    Each rises about when it is looked for, and falls at any time, about the deadline, or never. In every
    tenth period they are noise.
    """
    phase = np.arange(settings.period)
    busy = np.zeros((periods, settings.period), np.uint8)
    for chip in range(settings.converters):
        rises = settings.look - random.choice([3, 3, 3, 2, 1, 0], periods)
        kinds = [random.integers(settings.deadline, size=periods)] * 8
        kinds += [settings.deadline + random.integers(-5, 2, periods), np.full(periods, settings.period)]
        falls = np.choose(random.integers(len(kinds), size=periods), kinds)
        busy |= ((phase >= rises[:, None]) & (phase < falls[:, None])).view(np.uint8) << chip
    busy[9::10] = random.integers(1 << settings.converters, size=busy[9::10].shape)
    return busy.ravel()


def word_arrivals(random: Generator, clocks: int, clocks_per_tick: int, words: int = 100) -> np.ndarray:
    """The clocks on which words reach `word_unpacker`. The sender changes after every so many `words`."""

    def intervals() -> np.ndarray:
        period = random.uniform(230, 440)
        jitter = random.choice([0, 2, 10, 200])
        arriving = random.choice([1, 0.9, 0.3])
        ticks = period * random.geometric(arriving, words) + random.uniform(-jitter, jitter, words)
        return np.maximum(clocks_per_tick * ticks, 17).astype(int)  # a word's bits take 16 clocks

    arrivals = patchwork(max(clocks // 200, 1), intervals).cumsum()
    return arrivals[arrivals < clocks]


def records_and_losses(random: Generator, clocks: int) -> tuple[np.ndarray, np.ndarray]:
    """The clocks on which a transport gets a record, and those on which it is told of a lost one."""

    def strobes(*ranges: tuple[int, int]) -> np.ndarray:
        """Stretches in which the clocks from one strobe to the next lie in one of these ranges."""

        def stretch() -> np.ndarray:
            low, high = ranges[random.integers(len(ranges))]
            return random.integers(low, high, min(300, 40_000 // low))

        cycles = patchwork(max(clocks // 20, 1), stretch).cumsum()
        return cycles[cycles < clocks]

    records = strobes((1, 8), (26, 34), (34, 90), (250, 260), (2000, 20_000))
    losses = strobes((1, 3), (20, 400), (10_000, 40_000), (30_000, 40_000))
    return records, losses
