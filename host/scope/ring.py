"""The newest samples of a signal that has no end."""

import threading

import numpy as np


class Ring:
    """Keeps the last `size` frames. One thread adds to it, and any may read."""

    def __init__(self, size: int, channels: int) -> None:
        self._frames = np.zeros((size, channels), "<f4")
        self._lock = threading.Lock()
        #: The frames added so far.
        self.end = 0

    def add(self, frames: np.ndarray) -> None:
        kept = frames[-len(self._frames) :]
        with self._lock:
            self.end += len(frames)
            self._frames[np.arange(self.end - len(kept), self.end) % len(self._frames)] = kept

    def since(self, start: int) -> tuple[int, np.ndarray]:
        """A copy of the frames from `start` on, or of as many as are left, and the index of its first."""
        with self._lock:
            start = max(start, self.end - len(self._frames), 0)
            return start, self._frames[np.arange(start, self.end) % len(self._frames)]
