"""A small convolutional network that says, every 32 ms, whether a QRS complex is there, and an ECG at all.

Its weights are fitted by bench/_ecg_model to the recordings that docs/reference/analysis.md names, and to
synthetic ones.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..detection.network import forward, load_weights
from .template import RATE, fir

#: Samples per frame. Frame `i` holds samples `i * HOP` to `i * HOP + HOP - 1`.
HOP = 8
FRAME_RATE = RATE / HOP
#: The first layer takes this many frames at once.
SPAN = 5
#: Each later layer looks this many frames to either side; together they see about ±3.5 s.
DILATIONS = (1, 2, 4, 8, 16, 32, 12, 27, 5, 1)
WEIGHTS = Path(__file__).with_name("network.npz")

_HUM = [signal.tf2sos(*signal.iirnotch(hz, 5, RATE)) for hz in (50, 60)]
_CLEAN = np.vstack([signal.butter(2, [0.7, 45], "bandpass", fs=RATE, output="sos"), *_HUM])
#: Above P and T waves, and below most muscle noise.
_QRS_BAND = signal.butter(2, [8, 30], "bandpass", fs=RATE, output="sos")
#: The samples mirrored at each end before the QRS band is filtered, in which the filter settles.
_QRS_PADDING = 15
#: The frames (3 s) over which the level is averaged to normalise the features.
_SHORT_MEAN_FRAMES = 95
#: The frames (16 s) of a longer average, against which a quiet stretch shows as quiet.
_LONG_MEAN_FRAMES = 501


class Bands(NamedTuple):
    """A signal of about unit range, at `RATE`."""

    whole: np.ndarray
    #: Without wander, hum and hiss.
    clean: np.ndarray
    #: The band of QRS complexes.
    sharp: np.ndarray


def split_bands(samples: np.ndarray) -> Bands:
    """`samples` must not be flat."""
    whole = (samples - samples[0]) / np.ptp(samples)
    clean = _zero_phase(_CLEAN, np.pad(whole, RATE, "reflect"))[RATE:-RATE]
    padded = np.pad(clean, _QRS_PADDING, "reflect", reflect_type="odd")
    sharp = _zero_phase(_QRS_BAND, padded)[_QRS_PADDING:-_QRS_PADDING]
    return Bands(whole.astype(np.float32), clean.astype(np.float32), sharp.astype(np.float32))


def _zero_phase(sections: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """As `sosfiltfilt`, which takes a third longer to find initial states that a band-pass does not need."""
    forwards = signal.sosfilt(sections, samples - samples[0])
    return signal.sosfilt(sections, forwards[::-1] - forwards[-1])[::-1]


def features(bands: Bands) -> np.ndarray:
    """[frames, 11]: the two filtered waveforms and three levels, none of which depends on the gain."""

    def framed(samples: np.ndarray) -> np.ndarray:
        return np.append(samples, np.zeros(-len(samples) % HOP, np.float32)).reshape(-1, HOP)

    def level(frames: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("ij,ij->i", frames, frames) / HOP)

    clean = framed(bands.clean)
    sharp = framed(bands.sharp)
    # What the filters took away above the ECG's band tells a click or a voice from a complex.
    second_difference = fir(bands.whole - bands.clean, np.array([1, -2, 1]))
    treble = level(framed(second_difference))
    loudness = level(sharp)
    long_mean = ndimage.uniform_filter1d(loudness, _LONG_MEAN_FRAMES, mode="reflect") + 1e-7
    short_mean = ndimage.uniform_filter1d(loudness, _SHORT_MEAN_FRAMES, mode="reflect") + 0.02 * long_mean
    # Every second sample of a frame is a feature: four from each band.
    waves = np.array([*clean.T[::2], *sharp.T[::2]])
    waves[:4] /= 4 * short_mean
    waves[4:] /= 2 * short_mean
    levels = [
        np.log(loudness / short_mean + 0.05),
        np.log(treble / short_mean + 0.3) / 2,
        np.log(short_mean / long_mean),
    ]
    return np.ascontiguousarray(np.vstack([np.arcsinh(waves), *levels]).T)


def predict(bands: Bands) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's log-odds of an R peak within 48 ms, and of an ECG."""
    logits = forward(load_weights(WEIGHTS), DILATIONS, features(bands))
    beat, present = logits.astype(np.float64).T
    return beat, present
