"""Choosing, among candidate QRS complexes, the sequence that best explains evidence and rhythm together."""

import numpy as np
from numba import njit

#: No two beats are closer than this many seconds.
REFRACTORY_S = 0.2
#: An interval under this many seconds is penalised as rare, unless the whole rhythm is that fast.
_SHORT_INTERVAL_S = 0.3
#: A regular interval is within about this fraction of the usual one.
_JITTER = 0.08
#: The log-odds that a regular interval earns.
_REGULAR_BONUS = 2.5
#: The most log-odds that a pause of any length costs.
_PAUSE_COST = 2.0
#: The log-odds lost for each factor of e by which an interval is shorter than half the usual one.
_STEEPNESS = 6.0
#: Intervals over this many seconds all cost the same, so the search looks no further back.
_LONGEST_S = 4.0


@njit(cache=True, nogil=True)
def best_path(time_s: np.ndarray, evidence: np.ndarray, usual_s: np.ndarray) -> np.ndarray:
    """Which candidates are beats, by dynamic programming.

    `evidence` is each one's log-odds of being a beat, and `usual_s` the RR interval about it, or 0 if that
    is not known. Rhythm weighs little, so it settles doubtful cases and never overrules a clear beat.
    """
    total = np.empty(len(time_s))
    before = np.full(len(time_s), -1)
    # The best path that ends more than _LONGEST_S ago, or the empty one.
    settled = 0
    settled_end = -1
    settled_total = 0.0
    for this in range(len(time_s)):
        while time_s[this] - time_s[settled] > _LONGEST_S:
            if total[settled] > settled_total:
                settled_end = settled
                settled_total = total[settled]
            settled += 1
        best = settled_total - (_PAUSE_COST if usual_s[this] else 0.0)
        before[this] = settled_end
        for last in range(settled, this):
            interval = time_s[this] - time_s[last]
            if interval < REFRACTORY_S:
                break
            score = total[last]
            fast_rhythm = 0 < 0.75 * usual_s[this] < interval
            if interval < _SHORT_INTERVAL_S and not fast_rhythm:
                score -= _STEEPNESS * (_SHORT_INTERVAL_S - interval) / (_SHORT_INTERVAL_S - REFRACTORY_S)
            if usual_s[this]:
                stretch = np.log(interval / usual_s[this])
                score += _REGULAR_BONUS / (1 + (stretch / _JITTER) ** 2)
                too_short = max(-stretch - np.log(2), 0.0)
                too_long = min(max(2 * stretch - 0.5, 0.0), 1.0)
                score -= _STEEPNESS * too_short + _PAUSE_COST * too_long
            if score > best:
                best = score
                before[this] = last
        total[this] = best + evidence[this]
    chosen = np.zeros(len(time_s), np.bool_)
    at = np.argmax(total) if len(total) and total.max() > 0 else -1
    while at >= 0:
        chosen[at] = True
        at = before[at]
    return chosen
