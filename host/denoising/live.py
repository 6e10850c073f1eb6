"""The causal denoiser on a stream of floats, at any sample rate."""

import numpy as np
import numpy.typing as npt
from scipy import signal

from ...model.world.converter import convert
from ...support.errors import InputError
from ...support.parameters import check_real
from ..files import hold

#: A faster stream is decimated by a whole number, to no less than this.
_LEAST_INNER_HZ = 1900
#: The decimating and the interpolating filter each reach this many slow samples to either side.
_REACH = 7


class LiveDenoiser:
    """Takes room noise and hum out of heart sounds as they arrive, from a chest and an ambient microphone.

    Args:
        rate: The sample rate in hertz, from 200 to 400,000.

    Attributes:
        delay_s: How late the results are: 0.0475 s at 2,000 samples a second.

    Raises:
        ParameterError: The rate is out of range.
    """

    def __init__(self, rate: float) -> None:
        from ...model.filters.live_denoiser import HOP, LAG, LiveDenoiserModel  # Numba is slow to import

        check_real("the live denoiser's sample rate", rate, 200, 400_000)
        self._ratio = ratio = max(int(rate // _LEAST_INNER_HZ), 1)
        self._model = LiveDenoiserModel(sample_hz=rate / ratio)
        self._taps = signal.firwin(2 * _REACH * ratio + 1, 0.85 / ratio) if ratio > 1 else np.ones(1)
        reach = len(self._taps) - 1
        self.delay_s = ((LAG + HOP - 1) * ratio + reach) / rate
        self._before = np.zeros((reach, 2))
        self._after = np.zeros(reach)
        self._last_known = np.zeros(2)
        self._count = 0
        # The model gives a hop of results at once, so some must be in hand while the next hop fills.
        self._ready = np.zeros(HOP - 1, np.int64)

    def process(self, block: npt.ArrayLike) -> np.ndarray:
        """Clean the next samples.

        Args:
            block: [frames, 2], chest and ambient, with full scale at ±1. Larger values are clipped, and a
                missing one (NaN) repeats the one before it. How the stream is cut up makes no difference.

        Returns:
            As many cleaned samples of the chest, late by `delay_s`.

        Raises:
            InputError: The block does not have two channels.
        """
        samples = np.asarray(block, float)
        if samples.ndim != 2 or samples.shape[1] != 2:
            raise InputError(f"the live denoiser takes [frames, 2], not {list(samples.shape)}")
        if not len(samples):
            return np.zeros(0)
        samples = hold(samples, self._last_known)
        kept = slice(-self._count % self._ratio, None, self._ratio)
        self._last_known = samples[-1]
        self._count = self._count + len(samples)

        smooth, self._before = self._filtered(samples, self._before)
        codes = convert(smooth[kept], 16)[0]
        self._ready = np.r_[self._ready, self._model.run(codes)]
        cleaned = np.zeros(len(samples))
        cleaned[kept] = self._ratio * self._ready[: len(codes)] / 2**15
        self._ready = self._ready[len(codes) :]
        cleaned, self._after = self._filtered(cleaned, self._after)
        return cleaned

    def _filtered(self, samples: np.ndarray, past: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples through the low-pass, and the past that the next ones will need."""
        if self._ratio == 1:
            return samples, past
        joined = np.concatenate([past, samples])
        taps = self._taps.reshape(-1, *[1] * (samples.ndim - 1))
        return signal.oaconvolve(joined, taps, "valid", axes=0), joined[len(samples) :].copy()
