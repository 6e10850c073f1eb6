"""Heart sounds of several shapes, at any times that the caller gives. Each is centred on its energy."""

from collections.abc import Callable

import numpy as np
from scipy import signal

#: The sample rate in hertz.
RATE = 2000
#: The times of one sound's samples, in seconds.
_TIME_S = np.arange(-300, 301) / RATE
#: S2 is higher than S1 by this factor, and shorter by the same.
_S2_PITCH = 1.4
#: The height of S2, where S1's is 1.
_S2_HEIGHT = 0.7
#: The RMS level of the white noise, where S1's peak is 1.
_NOISE = 0.02

#: Gives a sound's samples at some times, which are in seconds.
Shape = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _burst(time_s: np.ndarray, hz: float, width_s: float) -> np.ndarray:
    return np.sin(2 * np.pi * hz * time_s) * np.exp(-0.5 * (time_s / width_s) ** 2)


def _ringing(time_s: np.ndarray, _: np.random.Generator) -> np.ndarray:
    since_s = np.maximum(time_s, 0)
    return np.sin(2 * np.pi * 60 * since_s) * np.exp(-since_s / 0.025)


def _rustle(time_s: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    band = signal.butter(2, (40, 150), "bandpass", fs=RATE, output="sos")
    return signal.sosfilt(band, generator.normal(size=len(time_s))) * np.exp(-0.5 * (time_s / 0.02) ** 2)


SHAPES: dict[str, Shape] = {
    "Short tone": lambda time_s, _: _burst(time_s, 90, 0.01),
    "Long, low tone": lambda time_s, _: _burst(time_s, 40, 0.025),
    "Sudden, then ringing": _ringing,
    "Split by 30 ms": lambda time_s, _: _burst(time_s, 55, 0.012) + 0.7 * _burst(time_s - 0.03, 80, 0.01),
    "Burst of noise": _rustle,
}


def heart_sounds(s1_s: np.ndarray, duration_s: float, shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The samples of a heart whose S1s are centred on `s1_s`, and the centres of its S2s."""
    generator = np.random.default_rng(0)
    # Systole shortens with the interval before it, and ends well before the next beat.
    intervals_s = np.diff(s1_s)
    before_s = np.r_[intervals_s[0], intervals_s]
    after_s = np.r_[intervals_s, intervals_s[-1]]
    s2_s = s1_s + np.minimum(
        0.345 * np.sqrt(np.minimum(before_s, 1.3)), 0.48 * np.minimum(after_s, 2 * before_s)
    )
    time_s = np.arange(round(duration_s * RATE)) / RATE
    samples = generator.normal(0, _NOISE, len(time_s))
    for centres_s, pitch, height in (s1_s, 1, 1), (s2_s, _S2_PITCH, _S2_HEIGHT):
        for centre_s in centres_s:
            sound = shape(_TIME_S * pitch * generator.normal(1, 0.03), generator)
            sound *= height * generator.normal(1, 0.08) / np.abs(sound).max()
            own_s = _TIME_S - np.average(_TIME_S, weights=sound**2) + centre_s
            near = slice(*np.searchsorted(time_s, own_s[[0, -1]]))
            samples[near] += np.interp(time_s[near], own_s, sound)
    return samples, s2_s
