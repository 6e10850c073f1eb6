"""Playing a channel's changes of level to the line receiver."""

import numpy as np

from ...model.design.decoder import SAMPLES_PER_BIT
from ...model.link.line_receiver import LineReceiverModel, Words
from ...model.link.manchester import half_bits
from .capture import Levels

#: A longer pulse is shortened to this many samples: whole bits, so that the next edge is in phase.
_IDLE = 24 * SAMPLES_PER_BIT
#: The edges that are played at a time, which bounds the memory.
_PIECE_EDGES = 1 << 14
#: The words that the receiver's loop needs to lock.
_LOCKING_WORDS = 8
#: Samples from the edge in the middle of a sync to the middle of the parity bit.
_AFTER_SYNC = 18 * SAMPLES_PER_BIT


class Line:
    """Samples a channel 16 times a bit, and decodes it. Cycles count from `origin`, in ticks.

    With `snap`, each pulse is played as whole half-bits. Near 4 samples a bit the analyser's grid slips
    a quarter of a bit at a time, which is more than the receiver follows.
    """

    def __init__(self, ticks_per_bit: float, inverted: bool, origin: float, *, snap: bool = False) -> None:
        self._snap = snap
        self._scale = SAMPLES_PER_BIT / ticks_per_bit
        self._inverted = inverted
        self._origin = origin
        self._receiver = LineReceiverModel()
        #: The cycle at which the present level began.
        self._cycle = -_IDLE
        #: The present level; −1 until the first is known.
        self._level = -1
        self._found: list[Words] = []

    def lock(self) -> None:
        """Lock the receiver on words at the exact rate, so that it spends none of the capture's on that."""
        words = np.repeat(half_bits(np.arange(_LOCKING_WORDS)), SAMPLES_PER_BIT // 2)
        self._receiver.run(np.r_[np.ones(_IDLE), words, np.ones(_IDLE)])

    def feed(self, levels: Levels) -> None:
        if self._level < 0:
            self._level = int(levels.levels[0])
        times, values = levels.changes(self._level)
        for start in range(0, len(times), _PIECE_EDGES):
            piece = slice(start, start + _PIECE_EDGES)
            cycles = np.rint((times[piece] - self._origin) * self._scale).astype(np.int64)
            self._run(cycles, values[piece])

    def finish(self) -> Words:
        """All the words. One that the capture's start or end cut short is left out."""
        last = self._cycle
        self._run(np.array([last + _IDLE]), np.zeros(1, np.uint8))
        words = Words(*map(np.concatenate, zip(*self._found, strict=True)))
        whole = (words.error == 0) | (words.cycle < last + 2 * SAMPLES_PER_BIT)
        whole &= words.cycle > _AFTER_SYNC
        return Words(*(field[whole] for field in words))

    def _run(self, cycles: np.ndarray, values: np.ndarray) -> None:
        starts = np.r_[self._cycle, cycles]
        lengths = np.minimum(np.diff(starts), _IDLE)
        if self._snap:
            # From 4 samples a bit up, a pulse halfway between two lengths is the shorter with a sample added.
            half = SAMPLES_PER_BIT // 2
            lengths = (lengths + half // 2 - 1) // half * half
        held = np.r_[self._level, values[:-1]].astype(np.uint8)
        played = self._receiver.cycle + np.cumsum(lengths) - lengths
        words = self._receiver.run(np.repeat(held ^ self._inverted, lengths))
        # Pulses were shortened or rounded, so each word's time is moved back to the capture's.
        run = np.searchsorted(played, words.cycle, "right") - 1
        self._found.append(words._replace(cycle=words.cycle - played[run] + starts[run]))
        self._cycle = int(cycles[-1])
        self._level = int(values[-1])
