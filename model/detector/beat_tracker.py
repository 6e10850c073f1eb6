"""From the network's results to S1 and S2 events: the rules' constants, and the golden model.

docs/reference/cores/beat_tracker.md gives the rules in words. Times are in ticks of 2 ms, as in every event.
"""

import collections
from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from ...support.parameters import check_real
from ..filters import live_denoiser
from . import band_levels
from .beat_combiner import LONGEST, TIME_BITS, Events
from .heart_network import AHEAD

__all__ = ["BeatTrackerModel"]

TICK_HZ = 500
#: A sound is a peak, above this level, of the greater of the network's S1 and S2 results.
PEAK = -10
#: The frames for which a peak must stay the highest to count as a sound.
STANDS = 4
#: A sound is ignored if the network's heart result at its peak is under this.
PLAUSIBLE = 0
#: The most that one frame's heart result adds to the trust.
SURE = 76
#: What the trust loses in each frame, so that only a heart result above this raises it.
NEEDED = 48
#: The trust at which a heart is found. It is then followed until the trust is 0.
FOUND = 1500
#: The highest trust, which bounds how long a heart is followed after it has gone.
MOST_TRUST = 3000
#: The most ticks that a sound waits for a heart to be found, which keeps the whole delay within 2.5 s.
HOLD = 830
#: The fewest ticks from one S1 to the next.
SHORTEST_CYCLE = 110
#: The fewest and the most ticks from an S1 to its S2.
SYSTOLE = (50, 350)
#: An S1 within three quarters of the mean cycle after the last needs a peak over this.
STRONG = 16
#: Only cycles under this many ticks count towards the mean cycle, which moves a quarter of the way to each.
SLOWEST_CYCLE = 1024
#: After this many frames with no event, the sensor says that it is alive: every 0.6 s.
QUIET = 30
#: A sign of life is marked as an S2, with one of these in place of its interval.
NO_HEART = 0
HEARING = 1


class _Sound(NamedTuple):
    """A peak in the network's results."""

    score: int
    time: int
    is_s2: bool
    plausible: bool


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
        self._frames = 0
        self._trust = 0
        self._quiet = 0
        self._hearing = False
        self._wants_s2 = False
        self._last_s1: int | None = None
        self._score = 0
        self._stood = 0
        self._mean_cycle = 0
        #: The highest point so far of the sound that is rising.
        self._peak: _Sound | None = None
        #: The sounds that wait for a heart to be found.
        self._waiting: collections.deque[_Sound] = collections.deque()

    def run(self, results: npt.ArrayLike) -> Events:
        """Turn the network's `results`, [frames, 4], into events. `decided` counts frames."""
        rows = []
        for s1, s2, heart, offset in np.asarray(results).reshape(-1, 4).tolist():
            if self._frames >= AHEAD:
                now = self._first + (self._frames - AHEAD) * self._hop >> 16
                self._judge(heart)
                event = self._release(now) or self._sign_of_life(now)
                if event:
                    time, interval, is_s2 = event
                    rows.append((time % 2**TIME_BITS, interval, is_s2, self._frames))
                    self._quiet = 0
                self._pick(_Sound(max(s1, s2), now + offset, is_s2=s2 > s1, plausible=heart >= PLAUSIBLE))
            self._frames += 1
        times, intervals, seconds, decided = np.array(rows, np.int64).reshape(-1, 4).T
        return Events(times, intervals, seconds.astype(bool), decided)

    def _judge(self, heart: int) -> None:
        self._trust = min(max(self._trust + min(heart, SURE) - NEEDED, 0), MOST_TRUST)
        self._hearing = self._trust >= FOUND or (self._hearing and self._trust > 0)
        if not self._hearing:
            self._last_s1 = None
            self._wants_s2 = False
            self._mean_cycle = 0

    def _release(self, now: int) -> tuple[int, int, bool] | None:
        """The time, interval and kind of the waiting sound that leaves in this frame, if one does."""
        if not self._waiting:
            return None
        stale = now - self._waiting[0].time > HOLD
        if not stale and not self._hearing:
            return None
        score, time, second, _ = self._waiting.popleft()
        since = LONGEST if self._last_s1 is None else time - self._last_s1
        in_time = score > STRONG or since >= self._mean_cycle - self._mean_cycle // 4
        if not stale and not second and since >= SHORTEST_CYCLE and in_time:
            if since < SLOWEST_CYCLE:
                self._mean_cycle += (since - self._mean_cycle) // 4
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

    def _pick(self, sound: _Sound) -> None:
        to_beat = self._peak.score if self._peak else max(PEAK, self._score)
        if sound.score > to_beat:
            self._peak = sound
            self._stood = 0
        elif self._peak:
            self._stood += 1
            if self._stood == STANDS:
                if self._peak.plausible:
                    self._waiting.append(self._peak)
                self._peak = None
        self._score = sound.score
