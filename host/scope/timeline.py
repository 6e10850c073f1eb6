"""Putting a browser's pieces of audio on a true time axis, so that whatever was lost is a gap.

Audio is lost in two ways. The page may leave pieces out, which shows as a jump in their frame numbers. Or the
browser's whole audio engine may stall, as when the computer sleeps, and its frame numbers with it. That shows
only against the computer's clock, as pieces that come late and never catch up.
"""

import collections
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

#: A piece may follow a stall if it is later than its frame number says by its own length and these seconds.
_LATE_S = 0.03
#: If the next pieces have not caught up within this many seconds, it does. Audio often comes in bursts.
_CATCH_UP_S = 0.5
#: The most by which an audio clock may run slow against the computer's. Crystals keep within a fifth of it.
_DRIFT = 5e-4


class Piece(NamedTuple):
    #: The number of its first frame, counted by the browser's audio engine.
    frame: int
    #: The computer's time when its last frame was captured, in seconds.
    captured_s: float
    samples: np.ndarray


class Timeline:
    """Gives each piece its place in the recording, as the number of its first frame there."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        #: The pieces that came late, while it is not yet known why.
        self._waiting: collections.deque[Piece] = collections.deque()
        #: What to add to the browser's frame number to get the recording's.
        self._offset = 0
        #: The `_lag_s` of a piece that is on time, or None before the first.
        self._usual_lag_s: float | None = None
        self._next_frame = 0
        self._end = 0

    def add(self, piece: Piece) -> Iterator[tuple[int, np.ndarray]]:
        """The pieces whose places are now certain, in order. They never overlap."""
        if self._usual_lag_s is None:
            self._usual_lag_s = self._lag_s(piece)
            self._offset = -piece.frame
        elif piece.frame < self._next_frame:  # the page was reloaded, and counts from 0 again
            yield from self.finish()
            self._skip_to(self._lag_s(piece))
        self._next_frame = piece.frame + len(piece.samples)
        self._waiting.append(piece)
        yield from self._release(is_last=False)

    def finish(self) -> Iterator[tuple[int, np.ndarray]]:
        """The pieces that are still waiting."""
        return self._release(is_last=True)

    def _release(self, *, is_last: bool) -> Iterator[tuple[int, np.ndarray]]:
        while self._waiting:
            assert self._usual_lag_s is not None
            least_lag_s = min(map(self._lag_s, self._waiting))
            late_s = least_lag_s - self._usual_lag_s
            lengths_s = [len(piece.samples) / self._rate for piece in self._waiting]
            if late_s > max(lengths_s) + _LATE_S:
                if sum(lengths_s) >= _CATCH_UP_S or (is_last and late_s > _CATCH_UP_S):
                    self._skip_to(least_lag_s)
                elif not is_last:
                    return
            piece = self._waiting.popleft()
            drift_s = _DRIFT * lengths_s[0]
            self._usual_lag_s = min(least_lag_s, self._usual_lag_s + drift_s)
            self._offset = max(self._offset, self._end - piece.frame)  # the computer's clock may be set back
            self._end = piece.frame + self._offset + len(piece.samples)
            yield piece.frame + self._offset, piece.samples

    def _skip_to(self, lag_s: float) -> None:
        """Count the rise in the lag as time that has passed with no frames."""
        assert self._usual_lag_s is not None
        self._offset += round((lag_s - self._usual_lag_s) * self._rate)
        self._usual_lag_s = lag_s

    def _lag_s(self, piece: Piece) -> float:
        """By how much the computer's clock is ahead of the audio engine's."""
        return piece.captured_s - (piece.frame + len(piece.samples)) / self._rate
