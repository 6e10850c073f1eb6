"""Hostile input for the cores that read a Manchester line."""

import numpy as np
from numpy.random import Generator

from ..model.link.manchester import BITS_PER_WORD, half_bits
from ..model.world.radio import Faults, Radio
from ._stimulus import coin, held, log_uniform, patchwork

#: The most half-bits of stray pulses that come before a ragged word.
_STRAY_HALVES = 50


def line(
    random: Generator, count: int, *, clocks_per_bit: int = 16, commands: float = 0.1, longest: int = 600
) -> np.ndarray:
    """A radio's output: words under every fault, noise of every bandwidth, tones and silence.

    A stretch of one kind lasts up to `longest` words. The share `commands` of the words are command words.
    """

    def stretch() -> np.ndarray:
        words = round(log_uniform(random, min(10, longest / 6), longest))
        length = words * BITS_PER_WORD * clocks_per_bit
        kind = random.random()
        if kind < 0.06:
            return coin(random, length)
        if kind < 0.12:
            return held(random, length, 2, 2 * clocks_per_bit)
        if kind < 0.16:
            return np.full(length, random.integers(2), np.uint8)
        if kind < 0.20:
            return _gliding_tone(random, 2 * BITS_PER_WORD * words, clocks_per_bit)
        data = random.integers(1 << 16, size=words)
        if random.random() < 0.3:
            data = random.choice([0, 0xFFFF, 0x5555], words // 40 + 1).repeat(40)[:words]
        levels = half_bits(data, random.random(words) < commands)
        if kind < 0.40:
            return _ragged(random, levels, clocks_per_bit)
        faults = _any_faults(random)
        return carried(random, levels, faults, random.choice([0, 0, 1, 2]), clocks_per_bit)

    return patchwork(count, stretch)


def carried(
    random: Generator, words: np.ndarray, faults: Faults, gap_halves: int, clocks_per_bit: int = 16
) -> np.ndarray:
    """What a radio makes of `words`, a row of half-bits for each, with `gap_halves` high before each."""
    levels = np.pad(words, ((0, 0), (gap_halves, 0)), constant_values=1)
    seed = int(random.integers(1 << 62))
    radio = Radio(faults, bit_rate=1, levels_per_bit=2, samples_per_bit=clocks_per_bit, seed=seed)
    return radio.carry(levels.ravel())


def _any_faults(random: Generator) -> Faults:
    return Faults(
        flip=random.choice([0, 0.02, 0.05, 0.08, 0.12, 0.2]),
        rate_error=random.choice([0, 0.02, random.uniform(-0.3, 0.3)]),
        jitter=random.choice([0, 0, random.uniform(0, 0.2)]),
        stretch=random.choice([0, 0, random.uniform(-0.2, 0.2)]),
        ebn0=random.uniform(5, 12) if random.random() < 0.1 else None,
        burst=(2, 0.01) if random.random() < 0.05 else None,
        invert=random.random() < 0.15,
    )


def _gliding_tone(random: Generator, halves: int, clocks_per_bit: int) -> np.ndarray:
    """A square wave that glides from the half-bit rate to far from it."""
    lengths = np.linspace(1, random.uniform(0.6, 2.5), halves + 1) * clocks_per_bit / 2
    edges = lengths.cumsum().astype(int)
    return (np.arange(halves) % 2).astype(np.uint8).repeat(np.diff(edges))


def _ragged(random: Generator, words: np.ndarray, clocks_per_bit: int) -> np.ndarray:
    """Words that are cut a little short, with stray pulses before some: edges fall just as words end."""
    stray_halves = random.integers(20, _STRAY_HALVES, len(words)) * coin(random, len(words))
    is_stray = np.arange(_STRAY_HALVES) < stray_halves[:, None]
    levels = np.column_stack([np.resize(np.array([0, 1], np.uint8), is_stray.shape), words])
    lengths = np.column_stack([is_stray, np.ones(words.shape, int)]) * (clocks_per_bit // 2)
    lengths[:, -1] -= random.integers(clocks_per_bit // 4 + 1, size=len(lengths))
    return levels.ravel().repeat(lengths.ravel())


def eventful_line(
    random: Generator, count: int, *, clocks_per_bit: int = 16, commands: float = 0.1, gap_halves: int = 0
) -> np.ndarray:
    """As `line`, but with as many changes as a testbench's few hundred words can hold.

    Half of it comes from a steady sender that leaves `gap_halves` between words, each damaged in its own way.
    """

    def stretch() -> np.ndarray:
        words = int(random.integers(4, 20))
        if random.random() < 0.5:
            length = words * BITS_PER_WORD * clocks_per_bit
            return line(random, length, clocks_per_bit=clocks_per_bit, commands=commands, longest=12)
        levels = half_bits(random.integers(1 << 16, size=words), random.random(words) < commands)
        share = random.choice([0.2, 0.4, 0.8])
        pieces = [
            _damaged(random, word, gap_halves, clocks_per_bit, random.random() < share) for word in levels
        ]
        return np.concatenate(pieces) ^ np.uint8(random.random() < 0.2)

    return patchwork(count, stretch)


def _damaged(
    random: Generator, word: np.ndarray, gap_halves: int, clocks_per_bit: int, is_damaged: bool
) -> np.ndarray:
    """The samples of a gap and then of `word`, with damage that is near what a decoder tolerates."""
    halves = np.r_[np.ones(gap_halves, np.uint8), word]
    wave = halves[np.arange(len(halves) * clocks_per_bit // 2) * 2 // clocks_per_bit]
    if not is_damaged:
        return wave
    half = clocks_per_bit // 2
    start = gap_halves * half
    match random.integers(7):
        case 0:  # even parity
            wave[-clocks_per_bit:] ^= 1
        case 1:  # one or two wrong half-bits
            for place in random.integers(len(word), size=random.integers(1, 3)):
                wave[start + place * half :][:half] ^= 1
        case 2:  # a wrong half-bit in the sync
            wave[start + random.integers(6) * half :][:half] ^= 1
        case 3 | 4:  # up to four faint bits
            for place in random.integers(3, BITS_PER_WORD, size=random.integers(1, 5)):
                bit = wave[start + place * clocks_per_bit :][:clocks_per_bit]
                bit ^= random.random(len(bit)) < 0.35
        case 5:  # late, by up to a word
            return np.r_[np.ones(round(log_uniform(random, 1, len(wave))), np.uint8), wave]
        case _:  # a dropout
            wave[random.integers(len(wave)) :] = random.integers(2)
    return wave
