"""From the network's results to S1 and S2 events: the rules' constants, and the golden model.

docs/reference/cores/beat_tracker.md gives the rules in words. Times are in ticks of 2 ms, as in every event.
"""

import collections

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_real
from ..filters import live_denoiser
from . import band_levels
from .beat_combiner import LONGEST, TIME_BITS, Events
from .heart_network import AHEAD

__all__ = ["BeatTrackerModel"]

TICK_HZ = 500
#: A sound is a peak of the greater of the S1 and S2 results, over this, that stands for so many frames.
PEAK = -10
STANDS = 4
#: It is ignored if the heart result at its peak is under this.
PLAUSIBLE = 0
#: In each frame the trust gains the heart result, taken as at most `SURE`, less `NEEDED`.
SURE = 76
NEEDED = 48
#: A heart is heard from when the trust reaches `FOUND` until it is used up.
FOUND = 1500
MOST_TRUST = 3000
#: A sound waits this long for a heart to be heard, which keeps the whole delay within 2.5 s.
HOLD = 830
#: An S1 comes at least this long after the last, and an S2 within these limits after its S1.
SHORTEST_CYCLE = 110
SYSTOLE = (50, 350)
#: An S1 within three quarters of the usual cycle after the last needs a peak over this. Only cycles under
#: `SLOWEST_CYCLE` count towards the usual one, which moves a quarter of the way to each.
STRONG = 16
SLOWEST_CYCLE = 1024
#: After this many frames with no event, the sensor says that it is alive: every 0.6 s.
QUIET = 30
#: Such a message is marked as an S2, with one of these in place of its interval.
NO_HEART = 0
HEARING = 1


def frame_times(sample_hz: float) -> tuple[int, int]:
    """The time of the first frame's centre in the denoiser's input, and the hop, in 65,536ths of a tick."""
    check_real("sample_hz", sample_hz, 1800, 2200)
    sample = 2**16 * TICK_HZ / sample_hz
    return round((band_levels.FRAME // 2 - live_denoiser.LAG) * sample), round(band_levels.HOP * sample)


class BeatTrackerModel:
    """The golden model of `beat_tracker`. It starts from reset, and keeps its state between runs.

    Args:
        sample_hz: As for `BeatTracker`.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._first, self._hop = frame_times(sample_hz)
        self._frames = self._trust = self._quiet = 0
        self._hearing = self._wants_s2 = False
        self._last_s1: int | None = None
        self._score = self._stood = self._usual = 0
        #: The rising sound's score, time, whether it is an S2, and whether it is plausible.
        self._peak: tuple[int, int, bool, bool] | None = None
        self._held: collections.deque[tuple[int, int, bool]] = collections.deque()

    def run(self, results: npt.ArrayLike) -> Events:
        """Turn the network's `results`, [frames, 4], into events. `decided` counts frames."""
        rows = []
        for s1, s2, heart, offset in np.asarray(results).reshape(-1, 4).tolist():
            if self._frames >= AHEAD:
                now = self._first + (self._frames - AHEAD) * self._hop >> 16
                self._judge(heart)
                if event := self._release(now) or self._sign_of_life(now):
                    rows.append((event[0] % 2**TIME_BITS, *event[1:], self._frames))
                    self._quiet = 0
                self._pick(max(s1, s2), now + offset, s2 > s1, heart >= PLAUSIBLE)
            self._frames += 1
        time, interval, second, decided = np.array(rows, np.int64).reshape(-1, 4).T
        return Events(time, interval, second.astype(bool), decided)

    def _judge(self, heart: int) -> None:
        self._trust = min(max(self._trust + min(heart, SURE) - NEEDED, 0), MOST_TRUST)
        self._hearing = self._trust >= FOUND or (self._hearing and self._trust > 0)
        if not self._hearing:
            self._last_s1 = None
            self._wants_s2 = False
            self._usual = 0

    def _release(self, now: int) -> tuple[int, int, bool] | None:
        """At most one held sound leaves in a frame."""
        if not self._held or not ((stale := now - self._held[0][1] > HOLD) or self._hearing):
            return None
        score, time, second = self._held.popleft()
        since = LONGEST if self._last_s1 is None else time - self._last_s1
        in_time = score > STRONG or since >= self._usual - self._usual // 4
        if not stale and not second and since >= SHORTEST_CYCLE and in_time:
            if since < SLOWEST_CYCLE:
                self._usual += (since - self._usual) // 4
            self._last_s1 = time
            self._wants_s2 = True
            return time, since if since < LONGEST else 0, False
        if not stale and second and self._wants_s2 and SYSTOLE[0] <= since <= SYSTOLE[1]:
            self._wants_s2 = False
            return time, since, True
        return None

    def _sign_of_life(self, now: int) -> tuple[int, int, bool] | None:
        self._quiet += 1
        return (now, HEARING if self._hearing else NO_HEART, True) if self._quiet == QUIET else None

    def _pick(self, score: int, time: int, second: bool, plausible: bool) -> None:
        if score > (self._peak[0] if self._peak else max(PEAK, self._score)):
            self._peak = (score, time, second, plausible)
            self._stood = 0
        elif self._peak:
            self._stood += 1
            if self._stood == STANDS:
                if self._peak[3]:
                    self._held.append(self._peak[:3])
                self._peak = None
        self._score = score
