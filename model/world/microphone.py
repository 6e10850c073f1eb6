"""Digital microphones: PDM ones, with an offset and a fourth-order one-bit modulator, and I2S ones."""

import numpy as np
import numpy.typing as npt
from numba import njit
from scipy import signal

from ...support.parameters import check_int, check_real

__all__ = ["I2sMicrophones", "PdmMicrophones"]

#: The modulator is clean up to this level, offset included. Above it the noise rises, as in a real part.
CLEAN_LEVEL = 0.8
#: The ADMP521 data sheet gives 3 to 7 % of full scale.
OFFSET = 0.05
#: The noise transfer function is a Butterworth high-pass with its corner at this share of the clock.
_CORNER = 0.03
#: The most that each integrator after the first may add to the comparator's input.
_LIMITS = (np.inf, 2.0, 1.0, 0.5)
_NOISE_BAND_HZ = 20_000
_I2S_NOISE_DBFS = -87


class PdmMicrophones:
    """A model of PDM (pulse-density modulation) microphones, which turn sound into one-bit streams.

    Each is a fourth-order sigma-delta modulator, and keeps its state between runs. The input's samples are
    joined by straight lines, so the bits lag a sample that is simply held by (`hold` − 1) / 2 clocks.

    Args:
        channels: The number of microphones.
        rate_hz: The sample rate of the sound.
        hold: The bits for each sample.
        offset: Each microphone's offset, as a share of full scale. Its sign alternates from one to the next.
        noise_dbfs: The level of white noise in 20 kHz, relative to a full-scale sine; None for no noise. The
            default is an MP34DT05's.
        seed: The seed of that noise.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self,
        *,
        channels: int = 2,
        rate_hz: float = 160_000.0,
        hold: int = 15,
        offset: float = OFFSET,
        noise_dbfs: float | None = -90.0,
        seed: int = 0,
    ) -> None:
        check_int("channels", channels, 1, 64)
        check_real("rate_hz", rate_hz, 1, 1e8)
        check_int("hold", hold, 1, 10_000)
        check_real("offset", offset, -0.2, 0.2)
        check_int("seed", seed, 0, 2**64 - 1)
        self._noise = 0.0
        if noise_dbfs is not None:
            check_real("noise_dbfs", noise_dbfs, -200, -20)
            self._noise = 10 ** (noise_dbfs / 20) * np.sqrt(rate_hz / (4 * _NOISE_BAND_HZ))
        self._hold = hold
        self._random = np.random.default_rng(seed)
        self._offsets = offset * (-1.0) ** np.arange(channels)
        # With NTF = (z − 1)⁴ / D(z), the loop filter's weights are the coefficients of D in powers of z − 1.
        poles = signal.butter(4, 2 * _CORNER, "highpass", output="zpk")[1]
        self._weights = np.poly(poles - 1).real[1:].copy()
        self._state = np.zeros((channels, 5))
        self._state[:, 4] = self._offsets
        #: Samples so far that were beyond full scale.
        self.clipped = 0

    def run(self, sound: npt.ArrayLike) -> np.ndarray:
        """Turn `sound`, as [samples, channels] with full scale at ±1, into bits, as [clocks, channels]."""
        level = np.asarray(sound, float).reshape(-1, len(self._offsets)) + self._offsets
        self.clipped += int(np.count_nonzero(np.abs(level) > 1))
        if self._noise:
            level += self._noise * self._random.standard_normal(level.shape)
        levels = np.ascontiguousarray(np.clip(level, -1, 1).T)
        return _modulate(levels, self._hold, self._weights, np.array(_LIMITS), self._state).T


@njit(cache=True, nogil=True)
def _modulate(
    levels: np.ndarray, hold: int, weights: np.ndarray, limits: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """Four integrators in a chain, summed into the comparator. Their limits let it recover from overload."""
    bits = np.empty((len(levels), levels.shape[1] * hold), np.uint8)
    w1 = weights[0]
    w2 = weights[1]
    w3 = weights[2]
    w4 = weights[3]
    most2 = limits[1] / w2
    most3 = limits[2] / w3
    most4 = limits[3] / w4
    for channel in range(len(levels)):
        x1, x2, x3, x4, last = state[channel]
        for n in range(levels.shape[1]):
            slope = (levels[channel, n] - last) / hold
            for k in range(hold):
                level = last + slope * (k + 1)
                bit = w1 * x1 + (level + w2 * x2 + (w3 * x3 + w4 * x4)) >= 0
                bits[channel, n * hold + k] = bit
                x4 = min(max(x4 + x3, -most4), most4)
                x3 = min(max(x3 + x2, -most3), most3)
                x2 = min(max(x2 + x1, -most2), most2)
                x1 += level + 1 - 2.0 * bit
            last = levels[channel, n]
        state[channel, 0] = x1
        state[channel, 1] = x2
        state[channel, 2] = x3
        state[channel, 3] = x4
        state[channel, 4] = last
    return bits


class I2sMicrophones:
    """A model of I2S microphones, which turn sound into 24-bit words. It keeps its state between runs.

    Their own noise is an INMP441's, taken as white.

    Args:
        channels: The number of microphones, 1 or 2.
        rate_hz: The sample rate of the sound and of the words.
        corner_hz: The corner of their first-order roll-off at low frequencies.
        seed: The seed of the noise.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self, *, channels: int = 2, rate_hz: float = 46_875.0, corner_hz: float = 60.0, seed: int = 0
    ) -> None:
        check_int("channels", channels, 1, 2)
        check_real("rate_hz", rate_hz, 1000, 1e6)
        check_real("corner_hz", corner_hz, 0, 400)
        check_int("seed", seed, 0, 2**64 - 1)
        self._roll_off = signal.bilinear([1, 0], [1, 2 * np.pi * corner_hz], rate_hz)
        self._state = np.zeros((1, channels))
        self._random = np.random.default_rng(seed)
        self._noise = 10 ** (_I2S_NOISE_DBFS / 20) * np.sqrt(rate_hz / (4 * _NOISE_BAND_HZ))
        #: Words so far that would have been beyond full scale.
        self.clipped = 0

    def run(self, sound: npt.ArrayLike) -> np.ndarray:
        """Turn `sound`, with full scale at ±1, into signed words. Both are [frames, channels]."""
        sound = np.asarray(sound, float).reshape(-1, self._state.shape[1])
        level, self._state = signal.lfilter(*self._roll_off, sound, axis=0, zi=self._state)
        level += self._noise * self._random.standard_normal(level.shape)
        self.clipped += int(np.count_nonzero(np.abs(level) > 1))
        return np.clip(np.rint(level * 2**23), -(2**23), 2**23 - 1).astype(np.int64)
