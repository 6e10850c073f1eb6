"""The LMS and RLS noise cancellers of Tosanguan's thesis.

Each takes a block [frames, 2] and the state that the block before it left (None at the start), and gives the
error signal and a new state.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from ...support.errors import InputError
from .settings import Lms, Rls

State = tuple[np.ndarray, ...]
Method = Callable[[np.ndarray, Any], tuple[np.ndarray, Any]]


def lms(block: np.ndarray, state: State | None, settings: Lms) -> tuple[np.ndarray, State]:
    past, taps = state or (np.zeros(settings.taps - 1), np.zeros(settings.taps))
    ambient = np.concatenate([past, block[:, 1]])
    taps = taps.copy()
    error = _lms(block[:, 0].copy(), ambient, taps, settings.step, not settings.published)
    if not np.abs(error).max() <= 1e3 * max(np.abs(block).max(), 1):
        raise InputError(f"lms diverges on a recording this loud with step={settings.step:g}; lower the step")
    return error, (ambient[len(block) :].copy(), taps)


def rls(block: np.ndarray, state: State | None, settings: Rls) -> tuple[np.ndarray, State]:
    count = settings.taps
    past, taps, inverse = state or (np.zeros(count - 1), np.zeros(count), np.eye(count) / settings.delta)
    ambient = np.concatenate([past, block[:, 1]])
    taps = taps.copy()
    inverse = inverse.copy()
    return _rls(block[:, 0].copy(), ambient, taps, inverse), (ambient[len(block) :].copy(), taps, inverse)


def restarted(method: Method, period: int) -> Method:
    """`method`, begun afresh after every `period` samples."""

    def run(block: np.ndarray, state: tuple[int, Any] | None) -> tuple[np.ndarray, tuple[int, Any]]:
        done, inner = state or (0, None)
        errors = []
        for piece in np.split(block, range(period - done, len(block), period)):
            error, inner = method(piece, inner if done else None)
            done = (done + len(piece)) % period
            errors.append(error)
        return np.concatenate(errors), (done, inner)

    return run


@njit(cache=True, nogil=True, fastmath=True)
def _lms(error: np.ndarray, ambient: np.ndarray, taps: np.ndarray, step: float, limited: bool) -> np.ndarray:
    for n in range(len(error)):
        window = ambient[n:]
        predicted = 0.0
        energy = 0.0
        for i in range(len(taps)):
            predicted += taps[i] * window[i]
            energy += window[i] * window[i]
        error[n] -= predicted
        # The published step diverges on a loud input, so there it may be held at 1 / energy.
        change = error[n] * step / (max(1.0, step * energy) if limited else 1.0)
        for i in range(len(taps)):
            taps[i] += change * window[i]
    return error


@njit(cache=True, nogil=True, fastmath=True)
def _rls(error: np.ndarray, ambient: np.ndarray, taps: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    size = len(taps)
    gain = taps.copy()
    for n in range(len(error)):
        window = ambient[n:]
        predicted = 0.0
        spread = 1.0
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += inverse[i, j] * window[j]
            gain[i] = total
            spread += total * window[i]
            predicted += taps[i] * window[i]
        error[n] -= predicted
        for i in range(size):
            share = gain[i] / spread
            taps[i] += share * error[n]
            for j in range(size):
                inverse[i, j] -= share * gain[j]
    return error
