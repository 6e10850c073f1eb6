"""The most likely run of heart cycles: a hidden semi-Markov model whose tempo is part of its state.

Springer's model (IEEE TBME 63:822, 2016) fixes one heart rate for the recording beforehand. Here every
cycle picks one of `_PERIODS_S` and pays for the change from the last, so the rate is found with the beats
and may move between 35 and 220 bpm. Durations have heavy tails, which lets early and late beats through.
"""

import functools

import numpy as np
from numba import njit

from .network import DIASTOLE, FRAME_RATE, S1, S2, SYSTOLE

_PERIODS_S = np.geomspace(0.27, 1.75, 18)
#: The longest that each part may last, in frames, before the limit that the tempo sets.
_LONGEST = np.array([10, 32, 10, 128])
#: Log-probability lost for each step of tempo.
_TEMPO_COST = 1.8
#: The weight of a frame's log-probability. It is under 1 because neighbouring frames are not independent.
_EVIDENCE = 0.5
#: Added to every probability, so that no frame can rule a part out entirely.
_PROBABILITY_FLOOR = 0.005
#: The spread of systole's duration, as a fraction of the usual time from S1 to S2.
_SYSTOLE_SPREAD = 0.2
#: The spread of diastole's duration, as a fraction of the period.
_DIASTOLE_SPREAD = 0.08
#: The spread of the duration of S1 and of S2, in seconds.
_SOUND_SPREAD_S = 0.02


def systole_s(period_s: np.ndarray) -> np.ndarray:
    """The usual time from S1 to S2."""
    return np.minimum(0.345 * period_s**0.55, 0.5 * period_s)


def decode(probability: np.ndarray) -> np.ndarray:
    """Rows of first frame, end frame and part, covering the frames of `probability` [frames, 4] in order."""
    # Frames that say nothing, at both ends, let the signal start and stop anywhere in a cycle.
    pad = _LONGEST.max()
    evidence = np.pad(_EVIDENCE * np.log(probability + _PROBABILITY_FLOOR), ((pad + 1, pad), (0, 0)))
    total = np.ascontiguousarray(evidence.cumsum(axis=0).T)
    duration, longest = _durations()
    rows = _viterbi(total, duration, longest, _TEMPO_COST, pad)[::-1]
    rows[:, :2] = np.clip(rows[:, :2] - pad, 0, len(probability))
    return rows[rows[:, 1] > rows[:, 0]]


@functools.cache
def _durations() -> tuple[np.ndarray, np.ndarray]:
    """The log-probability of each duration, [tempo, part, frames], and the longest, [tempo, part]."""
    period = _PERIODS_S
    sound = np.minimum(0.11, 0.24 * period)
    usual = np.empty((len(period), 4))
    spread = np.empty((len(period), 4))
    usual[:, S1] = sound
    spread[:, S1] = _SOUND_SPREAD_S
    usual[:, S2] = 0.9 * sound
    spread[:, S2] = _SOUND_SPREAD_S
    usual[:, SYSTOLE] = systole_s(period) - 0.95 * sound
    spread[:, SYSTOLE] = _SYSTOLE_SPREAD * systole_s(period)
    usual[:, DIASTOLE] = period - systole_s(period) - 0.95 * sound
    spread[:, DIASTOLE] = _DIASTOLE_SPREAD * period
    error = (np.arange(_LONGEST.max() + 1) / FRAME_RATE - usual[..., None]) / spread[..., None]
    likelihood = (1 + error**2 / 4) ** -2.5  # Student's t with four degrees of freedom
    longest = np.minimum(_LONGEST, np.ceil(1.8 * period * FRAME_RATE).astype(int)[:, None])
    return np.log(likelihood / likelihood.sum(axis=2, keepdims=True)), longest


@njit(cache=True, nogil=True)
def _viterbi(
    total: np.ndarray, duration: np.ndarray, longest: np.ndarray, tempo_cost: float, pad: int
) -> np.ndarray:
    """The best path, last part first. `total[part, t]` is the evidence for `part` summed before frame `t`."""
    frames = total.shape[1]
    tempos = len(duration)
    # The best score with which a part can begin at a frame, less `total` there.
    begin = np.zeros((tempos, 4, frames))
    length = np.zeros((tempos, 4, frames), np.int16)
    earlier_tempo = np.zeros((tempos, frames), np.int16)
    cycle_end = np.zeros(tempos)
    best = -np.inf
    best_end = 0
    best_tempo = 0
    best_part = 0
    for frame in range(pad, frames):
        # The best way for each part to end at this frame, at each tempo.
        for tempo in range(tempos):
            for part in range(4):
                score = -np.inf
                chosen = 1
                for lasted in range(1, longest[tempo, part] + 1):
                    candidate = begin[tempo, part, frame - lasted] + duration[tempo, part, lasted]
                    if candidate > score:
                        score = candidate
                        chosen = lasted
                score += total[part, frame]
                length[tempo, part, frame] = chosen
                if part == DIASTOLE:
                    cycle_end[tempo] = score
                else:
                    begin[tempo, part + 1, frame] = score - total[part + 1, frame]
                if frame >= frames - 1 - pad and score > best:
                    best = score
                    best_end = frame
                    best_tempo = tempo
                    best_part = part
        # The tempo may change only where a cycle begins.
        for tempo in range(tempos):
            score = -np.inf
            for earlier in range(tempos):
                candidate = cycle_end[earlier] - tempo_cost * abs(earlier - tempo)
                if candidate > score:
                    score = candidate
                    earlier_tempo[tempo, frame] = earlier
            begin[tempo, S1, frame] = score - total[S1, frame]

    # Trace the best path back from its end.
    rows = np.empty((frames, 3), np.int64)
    count = 0
    end = best_end
    tempo = best_tempo
    part = best_part
    while end >= pad:
        start = end - length[tempo, part, end]
        rows[count, 0] = start
        rows[count, 1] = end
        rows[count, 2] = part
        if part == S1:
            tempo = earlier_tempo[tempo, start]
        count += 1
        end = start
        part = (part - 1) % 4
    return rows[:count]
