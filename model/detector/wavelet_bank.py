"""Five gaus1 wavelet scales from one cascade of adders: the design, and its golden model.

A difference followed by smoothing is the derivative of the smoothing kernel, and a cascade of two-tap
averages `(x[n] + x[n - lag]) / 2` tends to a Gaussian whose variance is the sum of `lag² / 4`. Each octave
adds three times the variance so far, which doubles the width, so every scale is a tap on one cascade.
"""

import numpy as np
import numpy.typing as npt

__all__ = ["CENTRES_HZ", "DELAY", "SAMPLE_RATE", "WaveletBankModel", "impulse_responses"]

#: The sample rate in hertz for which the bank is made.
SAMPLE_RATE = 500
#: The centre of each scale at that rate.
CENTRES_HZ = (96, 48, 24, 12, 6)
#: Each octave's lags. Their sum is even, so the scales can be aligned by whole samples.
LAGS = ((1, 1), (1, 1, 1, 1, 2), (1, 2, 3, 4), (4, 6, 8), (10, 13, 15))
#: Every scale is centred this many samples behind the input.
DELAY = 1 + (1 + sum(map(sum, LAGS))) / 2
#: The delay added to each scale to bring it level with the slowest, which gets one sample.
ALIGNMENT = tuple(1 + sum(map(sum, LAGS[scale + 1 :])) // 2 for scale in range(len(LAGS)))
#: The bits of a sample and of a coefficient.
WIDTH = 16
#: The fraction bits that are kept inside the cascade.
GUARD = 4


def impulse_responses() -> np.ndarray:
    """Work out the impulse responses of `wavelet_bank`, without its rounding.

    Returns:
        One row for each scale, from 96 Hz down.
    """
    rows = np.zeros((len(LAGS), round(2 * DELAY) + 1))
    response = np.array([0.5, -0.5])
    for scale, lags in enumerate(LAGS):
        for lag in lags:
            response = np.convolve(response, np.r_[0.5, np.zeros(lag - 1), 0.5])
        rows[scale, ALIGNMENT[scale] : ALIGNMENT[scale] + len(response)] = response * 2**scale
    return rows


class WaveletBankModel:
    """The golden model of `wavelet_bank`. It starts from reset, and keeps its state between runs."""

    def __init__(self) -> None:
        self._history: np.ndarray | None = None

    def run(self, samples: npt.ArrayLike) -> np.ndarray:
        """The coefficients for signed 16-bit `samples`, as [samples, scales], from 96 Hz down."""
        fresh = np.asarray(samples, np.int32)
        coefficients = np.empty((len(fresh), len(LAGS)), np.int16)
        if not len(fresh):
            return coefficients
        if self._history is None:
            # The first sample is taken to have always been there, so an offset makes no step.
            self._history = np.full(round(2 * DELAY), fresh[0])
        known = np.concatenate([self._history, fresh])
        self._history = known[len(fresh) :]
        wave = np.diff(known) << (GUARD - 1)
        for scale, lags in enumerate(LAGS):
            # The slope halves with each octave, so each after the first leaves one sum unhalved.
            for stage, lag in enumerate(lags):
                wave = (wave[lag:] + wave[:-lag]) >> (0 if scale and not stage else 1)
            coefficients[:, scale] = wave[ALIGNMENT[scale] :][: len(fresh)] >> GUARD
        return coefficients
