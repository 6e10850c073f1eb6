"""Finding the channel that carries words, with their bit rate and polarity."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...model.design.decoder import SAMPLES_PER_BIT
from ...model.link.line_receiver import Words
from ...model.link.manchester import half_bits
from .capture import Levels
from .line import Line

#: Changes of level that are tried at a time: some 35 words.
_WINDOW = 1024
#: Bit lengths to try, as multiples of the typical pulse, which is half a bit or a whole one, or less
#: where glitches break pulses up. The receiver's loop takes up what lies between two of them.
_TRIALS = 0.85 * 1.06 ** np.arange(40)
#: A channel that keeps failing is tried less often, down to one window in this many.
_SPARSEST = 32
#: The fewest pulses in a word, whose bits then all alternate.
_FEWEST_PULSES = 16
#: The most pulses in a word, whose bits are then all equal.
_MOST_PULSES = 34


class Fit(NamedTuple):
    #: The number of words without error in the window.
    score: int
    ticks_per_bit: float
    inverted: bool
    #: Whether there seem to be fewer than six samples in a bit.
    coarse: bool


def search(blocks: Iterable[list[Levels]], count: int) -> dict[int, Fit]:
    """The fit of each of `count` channels that has words by the end of the first block where any has."""
    channels = [_Channel() for _ in range(count)]
    for block in blocks:
        for channel, levels in zip(channels, block, strict=True):
            channel.add(levels)
        if any(channel.fit for channel in channels):
            break
    fits = (channel.fit or _fit(channel.pending) for channel in channels)
    return {index: fit for index, fit in enumerate(fits) if fit}


class _Channel:
    def __init__(self) -> None:
        self.pending = Levels(np.zeros(0), np.zeros(0, np.uint8))
        self.fit: Fit | None = None
        self._failures = 0
        #: How many windows to pass over before the next try.
        self._skip = 0

    def add(self, levels: Levels) -> None:
        joined = Levels(np.r_[self.pending.times, levels.times], np.r_[self.pending.levels, levels.levels])
        times, values = joined.changes()
        # The last window is kept back, so that the capture's end is never tried as a small remnant.
        while len(times) > 2 * _WINDOW and not self.fit:
            if self._skip:
                self._skip -= 1
            else:
                self.fit = _fit(Levels(times[:_WINDOW], values[:_WINDOW]))
                self._failures += 1
                self._skip = min(self._failures // 4, _SPARSEST - 1)
            times = times[_WINDOW:]
            values = values[_WINDOW:]
        self.pending = Levels(times, values)


def _fit(window: Levels) -> Fit | None:
    pulses = np.sort(np.diff(window.times[1:]))
    # A clock's pulses are all alike, where a word's sync is longer than its others.
    if len(pulses) < _FEWEST_PULSES or pulses[-1] <= 1.4 * pulses[0]:
        return None
    # The typical pulse is the median by time spent, with idle stretches cut to the 90th percentile.
    longest = pulses[len(pulses) * 9 // 10]
    spent = np.cumsum(np.minimum(pulses, longest))
    typical = pulses[np.searchsorted(spent, spent[-1] / 2)]
    if not typical:
        return None
    trials = [(typical * multiple, inverted) for multiple in _TRIALS for inverted in (False, True)]
    scores = [_good(_decode(window, *trial)).sum() for trial in trials]
    if not max(scores):
        return None
    # The middle one of the trials that do best.
    best = np.flatnonzero(np.array(scores) == max(scores))
    ticks_per_bit, inverted = trials[best[len(best) // 2]]
    ticks_per_bit = _refine(window, ticks_per_bit, inverted)
    words = _decode(window, ticks_per_bit, inverted, locked=True)
    good = int(_good(words).sum())
    # Other protocols and noise give a word now and then by chance. Ours account for many of the changes.
    enough = good >= 4 and 3 * good >= len(words.cycle) and 200 * good >= len(pulses)
    bits = pulses[pulses < 2.3 * ticks_per_bit] / ticks_per_bit
    # Plain Manchester can pass for a word at another rate, but has no pulse three times another.
    has_sync = len(bits) > 0 and bits[-1] > 2.6 * bits[0]
    # A short capture may hold one word, with part of another on each side.
    nothing_else = good > 0 and has_sync and _MOST_PULSES * (good + 2) >= len(pulses)
    return Fit(good, ticks_per_bit, inverted, _is_coarse(bits)) if enough or nothing_else else None


def _is_coarse(pulses: np.ndarray) -> bool:
    """Whether these lengths, in bits and in order, come in steps of a sixth of a bit or more."""
    steps = np.diff(pulses)
    return not ((steps > 0.02) & (steps < 1 / 6)).any()


def _decode(window: Levels, ticks_per_bit: float, inverted: bool, *, locked: bool = False) -> Words:
    line = Line(ticks_per_bit, inverted, window.times[0])
    if locked:
        line.lock()
    line.feed(window)
    return line.finish()


def _good(words: Words) -> np.ndarray:
    return (words.error == 0) & (words.inverted == 0)


def _refine(window: Levels, ticks_per_bit: float, inverted: bool) -> float:
    """The true bit length, from the words that the receiver finds at a trial one."""
    words = _decode(window, ticks_per_bit, inverted)
    good = _good(words)
    bits = (window.times - window.times[0]) / ticks_per_bit
    ends = words.cycle[good] / SAMPLES_PER_BIT

    # Roughly: the stretch at which each word's own pattern fits the line. The edges alone would not do,
    # since with few samples to a bit their grid has aliases.
    ratios = np.geomspace(0.7, 1.4, 141)
    half_bit_middles = (np.arange(-40, 0) + 0.5) / 2
    shifts = np.linspace(-0.5, 0.5, 11)
    # In bits from a word's end, as [ratios, shifts, half-bits].
    middles = half_bit_middles * ratios[:, None, None] + shifts[:, None]
    patterns = half_bits(words.data[good], words.command[good]) ^ inverted
    agreement = np.zeros(len(ratios))
    for end, pattern in zip(ends[-16:], patterns[-16:], strict=True):
        levels = window.levels[np.maximum(np.searchsorted(bits, end + middles) - 1, 0)]
        agreement += (levels == pattern).sum(axis=2).max(axis=1)
    rough = np.median(ratios[agreement >= 0.99 * agreement.max()])

    # Finely: the half-bit grid on which the edges lie best. Rising and falling edges are taken apart,
    # since a radio delays one more than the other.
    ratios = rough * np.linspace(0.98, 1.02, 201)
    power = np.zeros(len(ratios))
    for end in ends:
        for level in (0, 1):
            in_word = (bits > end - 19.5 * rough) & (bits < end)
            edges = bits[in_word & (window.levels == level)] - end
            power += np.abs(np.exp(4j * np.pi * edges / ratios[:, None]).sum(axis=1)) ** 2
    return ticks_per_bit * ratios[power.argmax()]
