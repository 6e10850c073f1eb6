"""Random words on a faulty line, and the count of those that a decoder gets wrong."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ..model.link.line_receiver import Words
from ..model.link.manchester import half_bits
from ..model.world.radio import Faults, Radio

#: The steps in a bit time, to which a gap between words is rounded.
_LEVELS_PER_BIT = 64


class Score(NamedTuple):
    #: Words that did not arrive, on time, unflagged and with the right data and sync.
    lost: int
    #: Unflagged words that were never sent.
    wrong: int
    #: The words that went by before the decoder stopped losing any.
    settled_after: int


@dataclass(frozen=True)
class Traffic:
    """A receiver's samples, the words in them, and the sample at which each word ends."""

    rx: np.ndarray
    data: np.ndarray
    command: np.ndarray
    ends: np.ndarray
    clocks_per_bit: float

    def score(self, words: Words, *, start: int = 0, skip: int = 0) -> Score:
        """Judge `words`, decoded from cycle `start` on. The first `skip` words sent do not count."""
        good = words.error == 0
        cycles = words.cycle[good] - start
        sent = np.searchsorted(self.ends[:-1], cycles - 2 * self.clocks_per_bit)
        right = (words.data[good] == self.data[sent]) & (words.command[good] == self.command[sent])
        right &= np.abs(cycles - self.ends[sent]) <= 2 * self.clocks_per_bit
        lost = np.setdiff1d(np.arange(len(self.data)), sent[right])
        wrong = np.count_nonzero(~right & (sent >= skip))
        return Score(int(np.count_nonzero(lost >= skip)), int(wrong), int(lost.max(initial=-1)) + 1)


def traffic(
    count: int,
    *,
    gap: float | None = 0,
    idle: int = 1,
    data: npt.ArrayLike | None = None,
    command: npt.ArrayLike | None = None,
    faults: Faults | None = None,
    clocks_per_bit: float = 16,
    seed: int = 0,
) -> Traffic:
    """`count` words, random unless given, each after `gap` bits at the `idle` level.

    A gap of None is random, from 0 to 4 bits. The first gap and the sampling phase always are.
    Dropouts are timed in bits.
    """
    rng = np.random.default_rng(seed)
    faults = faults or Faults()
    data = rng.integers(1 << 16, size=count) if data is None else np.resize(data, count)
    command = rng.integers(2, size=count) if command is None else np.resize(command, count)
    gaps = rng.integers(4 * _LEVELS_PER_BIT, size=count)
    if gap is not None:
        gaps[1:] = round(gap * _LEVELS_PER_BIT)
    levels = np.column_stack([np.full(count, idle, np.uint8), half_bits(data, command)])
    lengths = np.column_stack([gaps, np.full((count, 40), _LEVELS_PER_BIT // 2)])
    radio = Radio(
        faults,
        bit_rate=1,
        levels_per_bit=_LEVELS_PER_BIT,
        samples_per_bit=clocks_per_bit,
        seed=seed,
        phase=rng.random(),
    )
    line = np.repeat(np.append(levels, np.uint8(idle)), np.append(lengths, 3 * _LEVELS_PER_BIT))
    ends = lengths.sum(axis=1).cumsum() / _LEVELS_PER_BIT * clocks_per_bit / (1 + faults.rate_error)
    return Traffic(radio.carry(line), data, command, ends, clocks_per_bit)
