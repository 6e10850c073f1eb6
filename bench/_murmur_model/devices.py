"""Devices to test on, from samples to samples. They share no code with those that the networks learn from."""

import io
from collections.abc import Callable

import av
import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from heartwire.host.analysis.sounds.bands import RATE

_CODEC_RATE = 16_000
_CODEC_BITS_PER_S = 32_000


def _filtered(sound: np.ndarray, order: int, hertz: float | tuple[float, float], kind: str) -> np.ndarray:
    return signal.sosfilt(signal.butter(order, hertz, kind, fs=RATE, output="sos"), sound)


def _with_hiss(sound: np.ndarray, under_db: float, random: Generator) -> np.ndarray:
    return sound + random.normal(size=len(sound)) * sound.std() * 10 ** (-under_db / 20)


def _level(sound: np.ndarray, span_s: float) -> np.ndarray:
    """The RMS over about the last `span_s` seconds."""
    keep = 1 - 1 / (span_s * RATE)
    return np.sqrt(signal.lfilter([1 - keep], [1, -keep], sound**2, zi=[sound.var()])[0])


def _through_aac(sound: np.ndarray) -> np.ndarray:
    fast = signal.resample_poly(0.9 * sound / np.abs(sound).max(), _CODEC_RATE, RATE).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(fast[None], format="fltp", layout="mono")
    frame.sample_rate = _CODEC_RATE
    data = io.BytesIO()
    with av.open(data, "w", format="adts") as file:
        stream = file.add_stream("aac", rate=_CODEC_RATE, layout="mono", options={"aac_coder": "fast"})
        stream.bit_rate = _CODEC_BITS_PER_S
        file.mux([*stream.encode(frame), *stream.encode(None)])
    with av.open(io.BytesIO(data.getvalue()), "r") as file:
        decoded = np.hstack([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    return signal.resample_poly(decoded, RATE, _CODEC_RATE)


def _phone(sound: np.ndarray, random: Generator) -> np.ndarray:
    sound = _with_hiss(_filtered(sound, 2, random.uniform(80, 200), "highpass"), 20, random)
    return _through_aac(sound / _level(sound, 0.3) ** 0.7)


def _gated_phone(sound: np.ndarray, random: Generator) -> np.ndarray:
    sound = _with_hiss(_filtered(sound, 2, random.uniform(80, 200), "highpass"), 20, random)
    level = _level(sound, 0.04)
    gain = np.clip(level / np.median(level), 0.5, 1) ** 3
    return _through_aac(sound * ndimage.uniform_filter1d(gain, RATE // 100))


def _tube(sound: np.ndarray, random: Generator) -> np.ndarray:
    resonance = signal.lfilter(*signal.iirpeak(random.uniform(70, 160), 6, fs=RATE), sound)
    return _with_hiss(_filtered(sound + 3 * resonance, 4, 300, "lowpass"), 35, random)


def _overdriven(sound: np.ndarray, random: Generator) -> np.ndarray:
    rumble = _filtered(random.normal(size=len(sound)), 4, (2, 15), "bandpass")
    sound = sound + 2 * sound.std() * rumble / rumble.std()
    return np.clip(sound, *np.percentile(sound, [1, 99]))


DEVICES: dict[str, Callable[[np.ndarray, Generator], np.ndarray]] = {
    "The recordings as they are": lambda sound, _: sound,
    "A phone: no bass, hiss 20 dB down, gain control and AAC": _phone,
    "A phone with a noise gate in place of the gain control": _gated_phone,
    "A resonant tube that ends at 300 Hz": _tube,
    "Rumble at twice the heart's level, with 2 % of samples clipped": _overdriven,
}
