"""What the systems with PDM microphones share: their start-up, and a microphone that goes dead."""

import collections
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...model.transport.packet import StreamFormat
from .._timeline import Run
from ._microphones import CLIPPING, SILENT, MicrophoneSink
from .sink import START_UP, Window

_BLOCK_S = 0.1
#: The filters have rung out within this many blocks of a microphone's death.
_RINGING = 6


class PdmSink(MicrophoneSink):
    """A live microphone always hisses. A dead one's wire stays at one level: a step, and then stillness."""

    cures: ClassVar[Mapping[str, str]] = {
        SILENT: "its data does not change. Check its supply, its clock and its select pin",
        CLIPPING: "the sound is too loud for it. Lower gain_step, and keep the microphone still",
    }
    #: The samples after reset that are 0 while the microphones' offsets are found.
    muted = 0

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self._unwatched = np.zeros((0, len(self.names)), np.float32), np.zeros(0, np.int64)
        self._blocks: collections.deque[tuple[int, np.ndarray]] = collections.deque(maxlen=_RINGING)
        # For each channel: whether its last block was still, and whether its last two were.
        self._still = np.zeros(len(self.names), bool)
        self._dead = np.zeros(len(self.names), bool)

    def _is_still(self, block: np.ndarray) -> np.ndarray:
        """For each row of `block`, which is a channel, whether it holds no hiss."""
        raise NotImplementedError

    def _inspect(self, runs: Sequence[Run], firsts: np.ndarray) -> None:
        for run, first in zip(runs, firsts.tolist(), strict=True):
            packet = run.packet
            if packet and packet.time - packet.count < self.muted and packet.sequence < self.muted:
                stop = first + packet.count - max(packet.time - self.muted, 0)
                if stop > 0:
                    self._note_gap(max(first, 0), stop, START_UP)

    def _watch(self, values: np.ndarray, indices: np.ndarray) -> None:
        """List each channel that is still for two blocks, from its step until the block in which it wakes."""
        values = np.vstack([self._unwatched[0], values])
        indices = np.r_[self._unwatched[1], indices]
        size = round(_BLOCK_S * self.rate)
        for at in range(0, len(values), size):
            start = int(indices[at])
            stop = int(indices[at : at + size][-1]) + 1
            for channel in np.flatnonzero(self._dead).tolist():
                self._note_dead(channel, start, stop)
            if at + size > len(values):
                break
            block = np.ascontiguousarray(values[at : at + size].T)
            self._blocks.append((start, np.ptp(block, axis=1)))
            still = self._is_still(block)
            for channel in np.flatnonzero(still & self._still & ~self._dead).tolist():
                step = np.argmax([swings[channel] for _, swings in self._blocks])
                self._note_dead(channel, self._blocks[int(step)][0], stop)
            self._dead = still & self._still
            self._still = still
        whole = len(values) - len(values) % size
        self._unwatched = values[whole:], indices[whole:]

    def _note_dead(self, channel: int, start: int, stop: int) -> None:
        self._note_gap(start, stop, f"dead microphone: {self.names[channel]}")
        self._note_microphone(channel, SILENT, start, stop)
