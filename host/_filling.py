"""Writing samples that come with holes as a signal with no missing time."""

from collections.abc import Callable

import numpy as np

#: The most frames of a hole that are filled at once, which bounds the memory.
_BLOCK = 1 << 18


class Filler:
    """Takes frames by index, with NaN for a missing sample, and passes them on whole.

    Each hole is bridged by a straight line between the channel's samples on either side, which makes
    no click. A hole at either end holds the nearest sample.
    """

    def __init__(self, channels: int, write: Callable[[np.ndarray], None]) -> None:
        self._write = write
        self._pending = np.zeros((0, channels), np.float32)
        self._last: np.ndarray | None = None
        #: Frames passed on so far.
        self.written = 0

    @property
    def end(self) -> int:
        return self.written + len(self._pending)

    def add(self, index: int, frames: np.ndarray) -> None:
        """Take `frames` from `index` on, which may not be before `end`."""
        if index - self.end > _BLOCK:
            self._release(len(self._pending))
            self._bridge(index, _first_known(frames, self._last))
        missing = np.full((index - self.end, frames.shape[1]), np.nan, np.float32)
        if len(self._pending) or len(missing):
            frames = np.concatenate([self._pending, missing, frames])
        self._pending = frames
        # Frames after the last whole one wait for the far end of their line.
        if len(self._pending) > 4 * _BLOCK or not np.isnan(self._pending[-1:]).any():
            self._release(len(self._pending))
            return
        whole = np.flatnonzero(~np.isnan(self._pending).any(axis=1))
        if len(whole):
            self._release(whole[-1] + 1)

    def finish(self, length: int) -> None:
        self._release(len(self._pending))
        self._bridge(length, _first_known(self._pending, self._last))

    def _release(self, count: int) -> None:
        frames = self._pending[:count]
        self._pending = self._pending[count:]
        if not count:
            return
        if (holes := np.isnan(frames)).any():
            frames = frames.copy()
            for channel in np.flatnonzero(holes.any(axis=0)):
                at = np.flatnonzero(~holes[:, channel])
                values = frames[at, channel]
                if self._last is not None:
                    at = np.r_[-1, at]
                    values = np.r_[self._last[channel], values]
                wanted = np.flatnonzero(holes[:, channel])
                frames[wanted, channel] = np.interp(wanted, at, values) if len(at) else 0
        self._pass_on(frames)

    def _bridge(self, index: int, target: np.ndarray) -> None:
        """Draw the line to `target` at `index` in pieces, so that hours of it take no memory."""
        origin = target if self._last is None else self._last
        start = self.written - 1
        while self.written < index:
            share = (np.arange(self.written, min(self.written + _BLOCK, index)) - start) / (index - start)
            self._pass_on((origin + share[:, None] * (target - origin)).astype(np.float32))

    def _pass_on(self, frames: np.ndarray) -> None:
        self._write(frames)
        self.written = self.written + len(frames)
        self._last = frames[-1]


def _first_known(frames: np.ndarray, fallback: np.ndarray | None) -> np.ndarray:
    values = np.zeros(frames.shape[1], np.float32) if fallback is None else fallback.copy()
    for channel, column in enumerate(frames.T):
        if len(known := column[~np.isnan(column)]):
            values[channel] = known[0]
    return values
