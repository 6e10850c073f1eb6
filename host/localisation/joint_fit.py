"""Splitting a merged peak: all sources are fitted at once to the signal's subspace."""

from collections.abc import Callable

import numpy as np

#: A fit is believed only if what it leaves over is within this factor of what noise alone would leave.
_SLACK = 2.0
_SPLIT_MM = 10.0


def fit_jointly(
    steer: Callable[[np.ndarray], np.ndarray], scaled: np.ndarray, starts: list[np.ndarray], free: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Positions and their standard errors for one more source than `starts`, or None if none fit.

    This is weighted subspace fitting. `scaled` holds the signal's eigenvectors, each scaled so that its
    error has unit variance; `free` says which of x, y and depth may move.
    """
    from scipy.optimize import least_squares

    size, count = scaled.shape
    points = np.array([*starts, starts[0]])

    def residuals(values: np.ndarray) -> np.ndarray:
        points[:, free] = values.reshape(count, -1)
        waves = np.linalg.qr(steer(points).T)[0]
        left = scaled - waves @ (waves.conj().T @ scaled)
        return np.sqrt(2) * np.r_[left.real.ravel(), left.imag.ravel()]

    fits = []
    for merged in range(len(starts)):
        for apart in _SPLIT_MM * np.eye(3)[:2]:
            guess = np.array([*starts, starts[merged] + apart])
            guess[merged] -= apart
            fits.append(least_squares(residuals, guess[:, free].ravel(), max_nfev=60))
    best = min(fits, key=lambda fit: fit.cost)
    if 2 * best.cost > _SLACK * (2 * count * (size - count) - best.x.size):
        return None
    points[:, free] = best.x.reshape(count, -1)
    information = best.jac.T @ best.jac
    variances = np.linalg.inv(information + 1e-12 * np.eye(len(information))).diagonal()
    return points, np.sqrt(variances.reshape(count, -1).max(axis=1))
