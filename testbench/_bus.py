"""MIL-STD-1553 messages as a bus delivers them: gaps between them, and zero crossings out of place."""

from typing import NamedTuple

import numpy as np

from ..model.link.line_receiver import Words
from ..model.link.manchester import BITS_PER_WORD, half_bits

#: The standard has a receiver accept a zero crossing that is 150 ns out at 1 Mbit/s, in bit times.
DEVIATION = 0.15


class Bus(NamedTuple):
    """The two wires of a transceiver, a row for each clock, and the words on them."""

    wires: np.ndarray
    data: np.ndarray
    command: np.ndarray

    def line(self, idle: int) -> np.ndarray:
        """One wire that rests at `idle`."""
        return 1 - self.wires[:, 1] if idle else self.wires[:, 0].copy()

    def lost(self, words: Words) -> int:
        """Words that did not arrive unflagged, and unflagged ones that were not sent."""
        good = words.error == 0
        counts = np.bincount(self.data << 1 | self.command, minlength=1 << 17)
        counts -= np.bincount(words.data[good].astype(int) << 1 | words.command[good], minlength=1 << 17)
        return int(np.abs(counts).sum())


def bus(
    messages: int,
    *,
    longest: int = 5,
    moved: bool = True,
    carried: bool = False,
    narrow: float = 0.0,
    clocks_per_bit: int = 16,
    seed: int = 0,
) -> Bus:
    """Messages of 1 to `longest` words, 2 to 12 bit times apart, from clocks that are up to 0.1 % off.

    With `moved`, one crossing in each word is `DEVIATION` early or late; with `carried`, all that follow it
    move too. Each pulse on each wire is `narrow` bit times too short.
    """
    rng = np.random.default_rng(seed)
    now = 0.0
    starts = []
    stops = []
    levels = []
    words = []
    for _ in range(messages):
        count = int(rng.integers(1, longest + 1))
        words.append(np.column_stack([rng.integers(1 << 16, size=count), np.arange(count) == 0]))
        halves = half_bits(*words[-1].T).ravel()
        changes = np.flatnonzero(np.diff(halves, prepend=2, append=2))
        times = changes / 2 * (1 + rng.uniform(-1e-3, 1e-3))
        for word in range(count if moved else 0):
            within = np.flatnonzero((changes // (2 * BITS_PER_WORD) == word) & (changes > 0))
            crossing = rng.choice(within)
            end = len(times) if carried else crossing + 1
            times[crossing:end] += rng.choice([-DEVIATION, DEVIATION])
        times += now + rng.uniform(2, 12)
        now = times[-1]
        starts.append(times[:-1] + narrow / 2)
        stops.append(times[1:] - narrow / 2)
        levels.append(halves[changes[:-1]])
    clocks = np.arange(round((now + 4) * clocks_per_bit)) / clocks_per_bit
    pulse = np.concatenate(starts).searchsorted(clocks, "right") - 1
    driven = (pulse >= 0) & (clocks < np.concatenate(stops)[pulse])
    high = np.concatenate(levels)[pulse] == 1
    return Bus(np.column_stack([driven & high, driven & ~high]).astype(np.uint8), *np.concatenate(words).T)
