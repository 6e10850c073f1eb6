"""Smoothing evidence for a state that lasts, such as there being an ECG."""

import numpy as np
from numba import njit


@njit(cache=True, nogil=True)
def best_stretches(evidence: np.ndarray, change: float) -> np.ndarray:
    """For each step, the log-odds of the state given all steps' `evidence`, if a change costs `change`."""
    total = evidence.copy()
    forwards = np.arange(len(evidence))
    backwards = forwards[::-1].copy()
    for order in forwards, backwards:
        carried = 0.0
        for step in order:
            total[step] += carried
            carried = min(max(carried + evidence[step], -change), change)
    return total
