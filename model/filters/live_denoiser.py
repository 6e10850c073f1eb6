"""The causal two-microphone denoiser, in integers: its constants, and the golden model.

docs/reference/denoising.md gives the method in words. Every right shift here rounds half up.
"""

import math

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.errors import InputError
from ...support.parameters import check_real

__all__ = ["LiveDenoiserModel"]

WIDTH = 16
#: The samples in a frame.
FRAME = 64
#: The samples from the start of one frame to the next.
HOP = 16
#: Bin k is centred on (k + 1/2) / FRAME of the sample rate, so that none is purely real.
BINS = FRAME // 2
#: The ambient frames that each bin's filter spans.
TAPS = 8
#: How many of a filter's taps are newer than the chest's frame.
AHEAD = 2
#: The oldest taps matter least, and adapt at half the speed.
SLOW_TAPS = 3
#: Output sample n is the cleaned input sample n - LAG. It is ready up to HOP - 1 samples after input n.
LAG = FRAME - HOP + AHEAD * HOP
MAINS_HZ = (50, 60)
#: One turn of a cosine, on which 2**14 stands for 1.
COSINE = np.rint(2**14 * np.cos(2 * np.pi * np.arange(256) / 256)).astype(np.int64)
#: The offset is the mean of the samples so far, and later of about this many.
OFFSET_SAMPLES = 1024
#: The residue is the share of the ambient level that is still heard after cancelling. 2**20 stands for 1.
#: In each frame it moves up or down by these parts in 2**14, so two in five errors lie under it.
RESIDUE_UP = 256
RESIDUE_DOWN = -352
#: The lowest residue, where 2**20 stands for 1. It moves by shares of itself, so it must stay above 0.
LEAST_RESIDUE = 4000
#: A bin's gain runs from this to 64, which stands for 1.
LEAST_GAIN = 2
#: The gain's threshold rises in proportion to frequency up to this bin, because a heart has little above it.
KNEE = 16

_WINDOW = COSINE[(2 * np.arange(FRAME) - 64) % 256]
_ANGLES = np.outer(np.arange(FRAME), 4 * np.arange(BINS) + 2)
#: [sample, bin, real or imaginary], flattened. Doubles hold its products exactly.
_TRANSFORM = COSINE[(_ANGLES[..., None] + [0, 64]) % 256].reshape(FRAME, -1).astype(float)


def mains_steps(sample_hz: float) -> list[int]:
    """How far each mains frequency turns in one sample, in 65,536ths of a turn."""
    check_real("sample_hz", sample_hz, 200, 4000)
    return [round(2**16 * hz / sample_hz) for hz in MAINS_HZ]


class LiveDenoiserModel:
    """The golden model of `live_denoiser`. It starts from reset, and keeps its state between runs.

    Args:
        sample_hz: As for `LiveDenoiserCore`.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._steps = np.array(mains_steps(sample_hz))
        self._count = 0
        # For each channel: the offset, the mean size, and the hum's four amplitudes.
        self._steady = np.zeros((2, 6), np.int64)
        self._waiting = np.zeros((FRAME - HOP, 2), np.int64)
        self._overlap = np.zeros(FRAME - HOP, np.int64)
        # For each bin, newest first, as real and imaginary parts.
        self._chest = np.zeros((BINS, AHEAD + 1, 2), np.int64)
        self._ambient, self._weights = np.zeros((2, BINS, TAPS, 2), np.int64)
        self._leak = np.zeros((BINS, 2), np.int64)
        self._peak = np.zeros(BINS, np.int64)
        self._residue = np.full(BINS, 1 << 20)

    def run(self, pairs: npt.ArrayLike) -> np.ndarray:
        """Take `pairs` of signed 16-bit samples as [frames, 2], chest first. Results come 16 at a time.

        Raises:
            InputError: The samples have another shape, or are not 16-bit integers.
        """
        samples = np.asarray(pairs)
        if samples.ndim != 2 or samples.shape[1] != 2 or np.any(samples != samples.astype(np.int16)):
            raise InputError("the denoiser takes 16-bit integers as [frames, 2], chest and ambient")
        quiet = _without_hum(samples.astype(np.int64), self._steady, self._steps, self._count)
        self._count += len(samples)
        quiet = np.vstack([self._waiting, quiet])
        hops = (len(quiet) - FRAME) // HOP + 1
        self._waiting = quiet[hops * HOP :].copy()
        if not hops:
            return np.zeros(0, np.int64)
        frames = np.lib.stride_tricks.sliding_window_view(quiet, FRAME, axis=0)[::HOP]
        spectra = _product(_shift(frames * _WINDOW, 14).reshape(-1, FRAME), _TRANSFORM, 14)
        state = self._chest, self._ambient, self._weights, self._leak, self._peak, self._residue
        cleaned = _cancel(spectra.reshape(hops, 2, BINS, 2), *state)
        pieces = _shift(_product(cleaned.reshape(hops, -1), _TRANSFORM.T, 19) * _WINDOW, 14)
        total = np.r_[self._overlap, np.zeros(hops * HOP, np.int64)]
        for start in range(0, FRAME, HOP):
            total[start : start + hops * HOP] += pieces[:, start : start + HOP].ravel()
        self._overlap = total[hops * HOP :].copy()
        return _shift(total[: hops * HOP], 5).clip(-(2**15), 2**15 - 1)


def _shift(values: np.ndarray, bits: int) -> np.ndarray:
    return values + (1 << bits - 1) >> bits


def _product(rows: np.ndarray, matrix: np.ndarray, bits: int) -> np.ndarray:
    return _shift((rows @ matrix).astype(np.int64), bits)


@njit(cache=True, inline="always")
def _round(value: int, bits: int) -> int:
    return value + (1 << bits >> 1) >> bits


@njit(cache=True, inline="always")
def _limit(value: int, bits: int) -> int:
    return min(max(value, -(1 << bits)), (1 << bits) - 1)


@njit(cache=True)
def log2_sixteenths(value: int) -> int:
    """Sixteen times the base-2 logarithm, on straight lines between the powers of two; 0 for 0."""
    fraction, exponent = math.frexp(max(value, 1))
    return 16 * (exponent - 2) + int(32 * fraction)


@njit(cache=True, nogil=True)
def _without_hum(samples: np.ndarray, steady: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    """The samples less their offset and hum, with 4 fraction bits. The offset and hum have 11."""
    quiet = np.empty_like(samples)
    waves = np.empty(4, np.int64)
    for n in range(len(samples)):
        for wave in range(4):
            waves[wave] = COSINE[(((count + n) * steps[wave // 2] >> 8) + 64 * (wave % 2)) % 256]
        memory = log2_sixteenths(min(count + n + 1, OFFSET_SAMPLES)) >> 4
        for channel in range(2):
            state = steady[channel]
            hum = 0
            for wave in range(4):
                hum += state[2 + wave] * waves[wave]
            value = _limit(_round(2048 * samples[n, channel] - state[0] - _round(hum, 14), 7), 19)
            state[0] += _round(128 * value, memory)
            state[1] += _round(16 * abs(value) - state[1], 10)
            # A heart sound counts for no more than the mean size, so it hardly disturbs the hum's estimate.
            usual = _round(state[1], 4)
            for wave in range(4):
                state[2 + wave] += _round(min(max(value, -usual), usual) * waves[wave], 15)
            quiet[n, channel] = value
    return quiet


@njit(cache=True, nogil=True)
def _cancel(
    spectra: np.ndarray,
    chest: np.ndarray,
    ambient: np.ndarray,
    weights: np.ndarray,
    leak: np.ndarray,
    peak: np.ndarray,
    residue: np.ndarray,
) -> np.ndarray:
    """The cleaned spectra. A weight has 18 fraction bits and the leak 22; a product ignores the last 8."""
    cleaned = np.empty((len(spectra), BINS, 2), np.int64)
    for k in range(BINS):
        # The letters are those of adaptive filtering: desired signal, input and weights.
        d = chest[k]
        u = ambient[k]
        w = weights[k]
        for hop in range(len(spectra)):
            for age in range(TAPS - 1, 0, -1):
                u[age, 0] = u[age - 1, 0]
                u[age, 1] = u[age - 1, 1]
            for age in range(AHEAD, 0, -1):
                d[age, 0] = d[age - 1, 0]
                d[age, 1] = d[age - 1, 1]
            d[0, 0] = spectra[hop, 0, k, 0]
            d[0, 1] = spectra[hop, 0, k, 1]
            a = leak[k, 0] >> 8
            b = leak[k, 1] >> 8
            u[0, 0] = spectra[hop, 1, k, 0] - _round(a * d[0, 0] - b * d[0, 1], 14)
            u[0, 1] = spectra[hop, 1, k, 1] - _round(a * d[0, 1] + b * d[0, 0], 14)

            noise_re = noise_im = level = 0
            for age in range(TAPS):
                a = w[age, 0] >> 8
                b = w[age, 1] >> 8
                noise_re += a * u[age, 0] - b * u[age, 1]
                noise_im += a * u[age, 1] + b * u[age, 0]
                level += (abs(u[age, 0]) + abs(u[age, 1])) * (9 if abs(age - AHEAD) <= 1 else 1)
            noise_re = _limit(_round(noise_re, 10), 26)
            noise_im = _limit(_round(noise_im, 10), 26)
            error_re = d[AHEAD, 0] - noise_re
            error_im = d[AHEAD, 1] - noise_im
            error = abs(error_re) + abs(error_im)
            level = _round(level, 6) + 1

            heard = level + _round(3 * (abs(noise_re) + abs(noise_im)), 4)
            left = _round(heard * (residue[k] >> 8), 12)
            peak[k] = max(heard, peak[k] - _round(peak[k], 11))
            if peak[k] < 3 * heard:
                change = _round(residue[k] * (RESIDUE_UP if left < error else RESIDUE_DOWN), 14)
                residue[k] = max(_limit(residue[k] + change, 22), LEAST_RESIDUE)

            # Each step is the error times a conjugate tap, over a square that is rounded to a power of two.
            scale = (log2_sixteenths(error) >> 4) + 1
            a = _round(2048 * error_re, scale)
            b = _round(2048 * error_im, scale)
            log_square = log2_sixteenths(left + 2 * error) + log2_sixteenths(level) - log2_sixteenths(left)
            bits = min(max(_round(log_square, 3) - scale - 3, 0), 46)
            for age in range(TAPS):
                slower = int(age >= TAPS - SLOW_TAPS)
                w[age, 0] = _limit(w[age, 0] + _round(a * u[age, 0] + b * u[age, 1], bits + slower), 23)
                w[age, 1] = _limit(w[age, 1] + _round(b * u[age, 0] - a * u[age, 1], bits + slower), 23)
            bits = min(max(_round(log2_sixteenths(error + 8 * level), 3) - scale - 6, 0), 46)
            leak[k, 0] = _limit(leak[k, 0] + _round(a * u[AHEAD, 0] + b * u[AHEAD, 1], bits), 22)
            leak[k, 1] = _limit(leak[k, 1] + _round(a * u[AHEAD, 1] - b * u[AHEAD, 0], bits), 22)

            above_residue = log2_sixteenths(error) - log2_sixteenths(left)
            threshold = log2_sixteenths(min(k + 1, KNEE))
            gain = min(max(above_residue - threshold + 48, LEAST_GAIN), 64)
            cleaned[hop, k, 0] = _round(gain * error_re, 6)
            cleaned[hop, k, 1] = _round(gain * error_im, 6)
    return cleaned
