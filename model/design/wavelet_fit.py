"""The published wavelet filter, derived afresh: a state-space fit to gaus1, in Schwarz form.

H. Tajeddin (MSc thesis, TU Delft, 2010) gives the method and not the coefficients. One filter serves
every scale, clocked at 50 times the scale's centre. It is the reference for `wavelet_bank`.
"""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt
from scipy import linalg, optimize

from ...support.parameters import check_int, check_real

__all__ = ["WaveletFit", "centre_hz", "correlation", "fit_gaus1", "gaus1"]

CLOCKS_PER_PERIOD = 50
_FITTED_CLOCKS = 6 * CLOCKS_PER_PERIOD


def gaus1(time_s: npt.ArrayLike, centre_hz: float) -> np.ndarray:
    """Evaluate the gaus1 wavelet, which is the first derivative of a Gaussian.

    Args:
        time_s: Times from the wavelet's centre.
        centre_hz: The frequency at which its spectrum peaks.

    Returns:
        Its value at each time.
    """
    widths = 2 * np.pi * centre_hz * np.asarray(time_s)
    return -widths * np.exp(-(widths**2) / 2)


@dataclass(frozen=True, eq=False)
class WaveletFit:
    """A state-space filter that approximates gaus1, in the form of a ladder of integrators.

    Its output is `y = c @ x`, and on each clock its state changes by `x += a @ x + b * u`.

    Args:
        a: The state matrix, which is tridiagonal, and skew-symmetric except for `a[0, 0]`.
        b: The input vector, of which only `b[0]` is not zero.
        c: The output vector.
    """

    a: np.ndarray
    b: np.ndarray
    c: np.ndarray

    def impulse_response(self, clocks: int = _FITTED_CLOCKS) -> np.ndarray:
        """The output on each of `clocks` clocks after a unit input."""
        return _states(self.a, self.b, clocks) @ self.c


def fit_gaus1(*, order: int = 5, delay: float = 0.5) -> WaveletFit:
    """Fit a filter to gaus1, by singular value decomposition of the wavelet's Hankel matrix.

    Args:
        order: The number of integrators, 2 to 10.
        delay: The delay that makes the wavelet causal, in periods of its centre frequency.

    Returns:
        The filter, for a clock of 50 times the centre frequency.

    Raises:
        ParameterError: A value is out of range.
    """
    check_int("order", order, 2, 10)
    check_real("delay", delay, 0.3, 1)
    wanted = gaus1(np.arange(_FITTED_CLOCKS) / CLOCKS_PER_PERIOD - delay, 1)
    left, sizes, right = linalg.svd(linalg.hankel(wanted))
    observed = left[:, :order] * np.sqrt(sizes[:order])
    a = linalg.lstsq(observed[:-1], observed[1:])[0] - np.eye(order)
    b = np.sqrt(sizes[:order]) * right[:order, 0]

    # With orthonormal states, a + a.T is -b b.T; turning b on to the first axis then leaves a ladder.
    root = linalg.cholesky(linalg.solve_continuous_lyapunov(a, -np.outer(b, b)), lower=True)
    a = linalg.solve(root, a @ root)
    b = linalg.solve(root, b)
    bordered = linalg.hessenberg(np.block([[np.zeros((1, order + 1))], [b[:, None], a]]))
    rungs = np.diag(bordered, -1)
    a = np.diag(rungs[1:], -1) - np.diag(rungs[1:], 1)
    b = np.r_[rungs[0], np.zeros(order - 1)]
    a[0, 0] = bordered[1, 1]

    # The best output weights among those that pass no DC, as a wavelet must not.
    allowed = linalg.null_space(linalg.solve(a, b)[None, :])
    return WaveletFit(a, b, allowed @ linalg.lstsq(_states(a, b, _FITTED_CLOCKS) @ allowed, wanted)[0])


def centre_hz(response: np.ndarray, rate: float) -> float:
    """Find a band-pass filter's centre.

    Args:
        response: Its impulse response.
        rate: The sample rate in hertz.

    Returns:
        The frequency in hertz at which its spectrum peaks.
    """
    return float(np.abs(np.fft.rfft(response, 1 << 16)).argmax() * rate / (1 << 16))


def correlation(response: np.ndarray, rate: float, centre_hz: float) -> float:
    """Measure how much an impulse response resembles gaus1.

    Args:
        response: The impulse response.
        rate: Its sample rate in hertz.
        centre_hz: The centre of the wavelet to compare it with.

    Returns:
        Their correlation at the best delay. It is 1 for the same shape.
    """
    padded = np.pad(response, round(rate / centre_hz))
    clocks = np.arange(len(padded))

    def unlike(delay: float) -> float:
        ideal = gaus1((clocks - delay) / rate, centre_hz)
        return float(-padded @ ideal / np.linalg.norm(padded) / np.linalg.norm(ideal))

    return float(-optimize.minimize_scalar(unlike, bounds=sorted([padded.argmax(), padded.argmin()])).fun)


def _states(a: np.ndarray, b: np.ndarray, clocks: int) -> np.ndarray:
    states = [b]
    while len(states) < clocks:
        states.append(states[-1] + a @ states[-1])
    return np.array(states)
