"""From five scales and their pulses to R and T events: the rules' constants, and the golden model.

docs/reference/cores/beat_combiner.md gives the rules in words. Times are in samples, at 500 a second.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from numba import njit

from .wavelet_bank import DELAY

__all__ = ["BeatCombinerModel", "Events"]

TIME_BITS = 24
INTERVAL_BITS = 12
#: An RR interval this long or longer, 8.19 s, is given as 0: there was no beat before.
LONGEST = 2**INTERVAL_BITS - 1
#: Fraction bits of the averages.
FRACTION = 6
#: The time given to the first coefficients. A difference of two of them lies DELAY + 1/2 samples back.
START = -round(DELAY + 0.5)
#: A peak of the envelope stands once nothing has topped it for 200 ms, which is the refractory time.
REFRACTORY = 100
#: The R peak is the sharpest turn in the 100 ms before the envelope's peak. No older pulse counts either.
QRS_SPAN = 50
#: For 360 ms after a beat, a much smaller peak is its T wave.
T_SHADOW = 180
#: The samples (1.5 s) with no beat after which the beat level starts to fall.
OVERDUE = 750
#: The samples (2 s) with no clear beat after which the rhythm is lost.
LOST = 1000
#: The slow averages are updated once in so many samples. No peak is judged in such a sample.
SLOW_EVERY = 8
#: The mean RR interval after reset, in samples: 75 bpm.
FIRST_RR = 400
#: The samples by which the T search lags the input, so that the R before the T is already known.
T_DELAY = 111
#: The T search measures the slow scales' swing between two samples this far to either side.
T_REACH = 16
#: The fewest samples (140 ms) from an R to its T peak.
T_FIRST = 70
#: The most samples (500 ms) from an R to its T peak. At fast rates the limit is 5/8 of the mean RR interval.
T_LAST = 250
#: The fewest samples (150 ms) from a T peak to the next R.
T_ROOM = 75
#: The times from its R, in samples, at which the slow scales' sum is taken as a beat's shape.
SHAPE_AT = (-24, -12, 0, 12, 24)
#: The low bits that are dropped from each value of a shape.
SHAPE_SHIFT = 4
#: What a beat with no good sign adds to the trust in the signal.
PLAIN = -2
#: The trust gained by a beat that matches the template.
ALIKE = 3
#: The trust gained by a beat that is over four times the background.
TALL = 3
#: The trust gained by a beat whose interval is within an eighth of the last.
STEADY = 1
#: The whole change in trust for a peak that looks like a sound, a click or a step.
FOREIGN = -3
#: The lowest trust. While the trust is negative, beats are doubtful.
LEAST_TRUST = -6
#: The highest trust, which bounds how long beats are believed once the signal turns bad.
MOST_TRUST = 9
#: What the host labels an R that comes with no interval, though there was a beat before it.
DOUBTFUL = "R?"
#: How many past values of the slow scales are needed.
_HISTORY = REFRACTORY + 1 + QRS_SPAN - SHAPE_AT[0]


class Events(NamedTuple):
    """R and T events, as arrays of one length.

    Args:
        time: The input sample at the wave's peak, counted from reset, modulo 2**24.
        interval: Samples since the R before: the RT interval of a T, or the RR interval of an R, which is 0
            if there is none or the beat is doubtful.
        t_wave: True for a T, False for an R.
        decided: The sample, counted from reset, whose coefficients complete the event.
    """

    time: np.ndarray
    interval: np.ndarray
    t_wave: np.ndarray
    decided: np.ndarray


_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("now", "envelope", "background", "hiss", "level", "last_12", "pulse_at"),
            *("turn", "turn_at", "peak", "peak_at", "peak_r"),
            *("beat", "beat_at", "clear_at", "rr", "t_end", "t_swing", "t_best", "t_at"),
            *("treble", "fast_at", "bulk", "replace", "last_interval", "trust"),
        )
    ]
)


class BeatCombinerModel:
    """The golden model of `beat_combiner`. It starts from reset, and keeps its state between runs."""

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE).view(np.recarray)
        self._state["now"] = START - 1
        self._state["rr"] = FIRST_RR
        self._state["replace"] = 1
        for name in ("pulse_at", "fast_at", "turn_at", "beat_at", "clear_at"):
            self._state[name] = START - LONGEST
        self._slow = np.zeros(_HISTORY, np.int64)
        self._template = np.zeros(len(SHAPE_AT), np.int64)

    def run(self, coefficients: npt.ArrayLike, pulses: npt.ArrayLike) -> Events:
        """The events that these `coefficients` and `pulses`, both [samples, scales], complete."""
        waves = np.asarray(coefficients, np.int64).reshape(-1, 5) << FRACTION
        slow = np.concatenate([self._slow, waves[:, 3] + waves[:, 4]])
        self._slow = slow[len(waves) :]
        found = np.empty((2 * (len(waves) // REFRACTORY + 2), 4), np.int64)
        pulsed = np.asarray(pulses, bool).reshape(-1, 5)
        count = _combine(waves, pulsed, slow, self._template, self._state, found)
        time, interval, t_wave, now = found[:count].T
        return Events(time % 2**TIME_BITS, interval, t_wave.astype(bool), now - START)


@njit(cache=True, nogil=True)
def _combine(
    waves: np.ndarray,
    pulsed: np.ndarray,
    slow: np.ndarray,
    template: np.ndarray,
    state: np.ndarray,
    found: np.ndarray,
) -> int:
    s = state[0]
    count = 0
    for n in range(len(waves)):
        at_96 = waves[n, 0]
        at_24 = waves[n, 2]
        at_12 = waves[n, 3]
        s.now += 1
        if pulsed[n, 1] or pulsed[n, 2]:
            s.pulse_at = s.fast_at = s.now
        if pulsed[n, 0] or pulsed[n, 3] or pulsed[n, 4]:
            s.pulse_at = s.now
        s.treble = max(s.treble, abs(at_96))

        turn = abs(at_12 - s.last_12)
        s.last_12 = at_12
        if turn > s.turn or s.now - s.turn_at > QRS_SPAN:
            s.turn = turn
            s.turn_at = s.now

        # Slow waves are twice as steep at 12 Hz as at 24 Hz, and cancel.
        rise = (abs(2 * at_24 - at_12) + 2 * turn - s.envelope) >> 4
        s.envelope += rise
        if rise > 0 and s.envelope > s.peak:
            s.peak = s.envelope
            s.peak_at = s.now
            s.peak_r = s.turn_at

        averaging = (s.now - START) % SLOW_EVERY == 0
        if averaging:
            s.hiss += (abs(at_96) - s.hiss) >> 4
            s.background += (s.envelope - s.background) >> (4 if s.now - s.clear_at > LOST else 6)
            if s.now - s.beat_at > OVERDUE:
                s.level -= s.level >> 5
                s.bulk -= s.bulk >> 5

        if s.t_end:
            since_r = s.now - T_DELAY - s.beat_at
            swing = abs(slow[_HISTORY + n - T_DELAY + T_REACH] - slow[_HISTORY + n - T_DELAY - T_REACH])
            if since_r > T_FIRST and swing > s.t_swing and swing > s.t_best:
                s.t_best = swing
                s.t_at = since_r
            s.t_swing = swing
            if since_r >= s.t_end:
                # A swing that is still growing, or is close before a likely QRS, is no T wave.
                premature = s.peak > s.level >> 1 and s.peak_r - s.beat_at - s.t_at < T_ROOM
                if s.t_at and s.t_at < since_r and not premature:
                    found[count] = s.beat_at + s.t_at, s.t_at, 1, s.now
                    count += 1
                s.t_end = 0

        if averaging or not s.peak or s.now - s.peak_at < REFRACTORY:
            continue
        peak = s.peak
        treble = s.treble
        s.peak = 0
        s.treble = 0
        shape = slow[_HISTORY + n - (s.now - s.peak_r) + np.array(SHAPE_AT)] >> SHAPE_SHIFT
        size = np.abs(shape).sum()
        alike = 2 * np.abs(shape - template).sum() < size
        thin = size < peak >> 2
        known = alike and s.trust > 0
        interval = s.peak_r - s.beat_at
        clear = peak > 2 * s.background + (s.background >> 1)
        lost = s.now - s.clear_at > LOST
        # A P wave with no QRS after it would otherwise pass, once the beat level has fallen far enough.
        small = peak <= s.beat >> 2 and peak >> 2 <= s.background
        p_wave = small and not thin and not alike and s.trust >= 0 and interval < LONGEST
        if (
            s.peak_at - s.pulse_at > QRS_SPAN  # no scale fired
            or interval < REFRACTORY
            or peak <= max(s.level >> 2, s.background) + (s.hiss >> 1)  # under the threshold
            or (thin and size < s.bulk >> 2)  # a spike
            or (not known and peak <= (3 if lost else 2) * s.hiss)  # muscle noise
            or (interval < T_SHADOW and peak <= s.beat >> 1)  # a T wave
            or p_wave
            or (not known and not clear and (4 * interval < 3 * s.rr or lost))  # faint, and out of rhythm
        ):
            continue
        if interval < LONGEST:
            s.rr += (min(interval, 2 * s.rr) - s.rr) >> 3
            vote = PLAIN + (ALIKE if alike else 0) + (TALL if peak >> 2 > s.background else 0)
            if abs(interval - s.last_interval) < interval >> 3:
                vote += STEADY
            # A sound has next to nothing on the slow scales, and seldom towers over the background.
            towering = peak >> 2 > s.background + (s.background >> 2)
            sound = size < peak >> (4 if towering else 3)
            click = thin and treble >> 1 > peak
            step = s.peak_at - s.fast_at > QRS_SPAN
            if sound or click or step:
                vote = FOREIGN
            s.trust = min(max(s.trust + vote, LEAST_TRUST), MOST_TRUST)
        else:
            interval = 0
            s.trust = min(s.trust, 0)
        s.last_interval = interval
        # The template outlasts one beat that is unlike it, so that bigeminy keeps one of its two.
        if alike or s.replace:
            template[:] = shape
            s.replace = 0
        else:
            s.replace = 1
        s.bulk += (size - s.bulk) >> 3
        s.level += (peak - s.level) >> 3
        s.beat = peak
        s.beat_at = s.peak_r
        if clear:
            s.clear_at = s.now
        s.t_end = min((s.rr >> 1) + (s.rr >> 3), T_LAST)
        s.t_best = peak >> 3
        s.t_at = 0
        found[count] = s.beat_at, interval if s.trust >= 0 else 0, 0, s.now
        count += 1
    return count
