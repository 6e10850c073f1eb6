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
#: Neighbouring frames say much the same, so each counts for less than one observation.
_EVIDENCE = 0.5
#: No frame can rule a part out entirely.
_DOUBT = 0.005
#: How much the two pauses vary, as fractions of the usual systole and of the period.
_SYSTOLE_SPREAD = 0.2
_DIASTOLE_SPREAD = 0.08


def systole_s(period_s: np.ndarray) -> np.ndarray:
    """The usual time from S1 to S2."""
    return np.minimum(0.345 * period_s**0.55, 0.5 * period_s)


def decode(probability: np.ndarray) -> np.ndarray:
    """Rows of first frame, end frame and part, covering the frames of `probability` [frames, 4] in order."""
    # Frames that say nothing, at both ends, let the signal start and stop anywhere in a cycle.
    pad = _LONGEST.max()
    evidence = np.pad(_EVIDENCE * np.log(probability + _DOUBT), ((pad + 1, pad), (0, 0)))
    rows = _viterbi(np.ascontiguousarray(evidence.cumsum(axis=0).T), *_durations(), _TEMPO_COST, pad)[::-1]
    rows[:, :2] = np.clip(rows[:, :2] - pad, 0, len(probability))
    return rows[rows[:, 1] > rows[:, 0]]


@functools.cache
def _durations() -> tuple[np.ndarray, np.ndarray]:
    """The log-probability of each duration, [tempo, part, frames], and the longest, [tempo, part]."""
    period = _PERIODS_S
    sound = np.minimum(0.11, 0.24 * period)
    usual, spread = np.empty((2, len(period), 4))
    usual[:, S1] = sound
    spread[:, S1] = 0.02
    usual[:, S2] = 0.9 * sound
    spread[:, S2] = 0.02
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
    end = 0
    tempo = 0
    part = 0
    for t in range(pad, frames):
        for k in range(tempos):
            for p in range(4):
                score = -np.inf
                chosen = 1
                for d in range(1, longest[k, p] + 1):
                    candidate = begin[k, p, t - d] + duration[k, p, d]
                    if candidate > score:
                        score = candidate
                        chosen = d
                score += total[p, t]
                length[k, p, t] = chosen
                if p < 3:
                    begin[k, p + 1, t] = score - total[p + 1, t]
                else:
                    cycle_end[k] = score
                if t >= frames - 1 - pad and score > best:
                    best = score
                    end = t
                    tempo = k
                    part = p
        for k in range(tempos):
            score = -np.inf
            for j in range(tempos):
                candidate = cycle_end[j] - tempo_cost * abs(j - k)
                if candidate > score:
                    score = candidate
                    earlier_tempo[k, t] = j
            begin[k, 0, t] = score - total[0, t]

    rows = np.empty((frames, 3), np.int64)
    count = 0
    while end >= pad:
        start = end - length[tempo, part, end]
        rows[count, 0] = start
        rows[count, 1] = end
        rows[count, 2] = part
        if part == 0:
            tempo = earlier_tempo[tempo, start]
        count = count + 1
        end = start
        part = (part + 3) % 4
    return rows[:count]
