"""A small convolutional network that says, every 32 ms, whether a QRS complex is there, and an ECG at all.

Its weights are fitted by bench/_ecg_model to the recordings that docs/reference/analysis.md names, and to
synthetic ones.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy import ndimage, signal
from scipy.linalg import blas

from .template import RATE, fir

#: Samples per frame. Frame `i` holds samples `i * HOP` to `i * HOP + HOP - 1`.
HOP = 8
FRAME_RATE = RATE / HOP
#: The first layer takes this many frames at once.
SPAN = 5
#: Each later layer looks this many frames to either side; together they see about ±3.5 s.
DILATIONS = (1, 2, 4, 8, 16, 32, 12, 27, 5, 1)
WEIGHTS = Path(__file__).with_name("network.npz")

Weights = dict[str, np.ndarray]

_HUM = [signal.tf2sos(*signal.iirnotch(hz, 5, RATE)) for hz in (50, 60)]
_CLEAN = np.vstack([signal.butter(2, [0.7, 45], "bandpass", fs=RATE, output="sos"), *_HUM])
#: Above P and T waves, and below most muscle noise.
_QRS_BAND = signal.butter(2, [8, 30], "bandpass", fs=RATE, output="sos")
#: Levels are taken relative to their mean over the first of these, in frames: 3 s and 16 s.
_NEAR = 95
_FAR = 501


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
    clean = _both_ways(_CLEAN, np.pad(whole, RATE, "reflect"))[RATE:-RATE]
    sharp = _both_ways(_QRS_BAND, np.pad(clean, 15, "reflect", reflect_type="odd"))[15:-15]
    return Bands(whole.astype(np.float32), clean.astype(np.float32), sharp.astype(np.float32))


@njit(cache=True, nogil=True, fastmath={"contract"})
def _both_ways(sections: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """`sosfiltfilt` in place and twice as fast, for an even number of sections that pass no constant."""
    for step in 1, -1:
        run = samples[::step]
        run -= run[0]
        for first in range(0, len(sections), 2):
            b0, b1, b2, _, a1, a2 = sections[first]
            d0, d1, d2, _, c1, c2 = sections[first + 1]
            u1 = u2 = v1 = v2 = 0.0
            for at in range(len(run)):
                x = run[at]
                y = b0 * x + u1
                u1 = b1 * x + u2 - a1 * y
                u2 = b2 * x - a2 * y
                z = d0 * y + v1
                v1 = d1 * y + v2 - c1 * z
                v2 = d2 * y - c2 * z
                run[at] = z
    return samples


def features(bands: Bands) -> np.ndarray:
    """[frames, 11]: the two filtered waveforms and three levels, none of which depends on the gain."""

    def framed(samples: np.ndarray) -> np.ndarray:
        return np.append(samples, np.zeros(-len(samples) % HOP, np.float32)).reshape(-1, HOP)

    def level(frames: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("ij,ij->i", frames, frames) / HOP)

    clean = framed(bands.clean)
    sharp = framed(bands.sharp)
    # What the filters took away above the ECG's band tells a click or a voice from a complex.
    treble = level(framed(fir(bands.whole - bands.clean, np.array([1, -2, 1]))))
    loudness = level(sharp)
    far = ndimage.uniform_filter1d(loudness, _FAR, mode="reflect") + 1e-7
    near = ndimage.uniform_filter1d(loudness, _NEAR, mode="reflect") + 0.02 * far
    waves = np.array([*clean.T[::2], *sharp.T[::2]])
    waves[:4] /= 4 * near
    waves[4:] /= 2 * near
    levels = [np.log(loudness / near + 0.05), np.log(treble / near + 0.3) / 2, np.log(near / far)]
    return np.ascontiguousarray(np.vstack([np.arcsinh(waves), *levels]).T)


@functools.cache
def load_weights(path: Path) -> Weights:
    with np.load(path) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def _add_product(total: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """`total += left @ right` with no temporary array, for whole rows of float32."""
    blas.sgemm(1, right.T, left.T, 1, total.T, overwrite_c=True)


@njit(cache=True, nogil=True)
def _activate(state: np.ndarray, bias: np.ndarray, active: np.ndarray) -> None:
    """Rectify `state` into `active`, and add the layer's bias to it, in one pass."""
    for frame in range(len(state)):
        for channel in range(len(bias)):
            active[frame, channel] = max(state[frame, channel], np.float32(0))
            state[frame, channel] += bias[channel]


def forward(weights: Weights, inputs: np.ndarray) -> np.ndarray:
    """[frames, 2]: the log-odds of an R peak within 48 ms, and of an ECG."""
    padded = np.pad(inputs, ((SPAN // 2, SPAN // 2), (0, 0)))
    spans = np.lib.stride_tricks.sliding_window_view(padded.ravel(), len(weights["first"]))[
        :: inputs.shape[1]
    ]
    state = np.tile(weights["first_bias"], (len(inputs), 1))
    _add_product(state, spans.copy(), weights["first"])
    active = np.empty_like(state)
    for shift, (before, here, after), bias in zip(DILATIONS, weights["taps"], weights["bias"], strict=True):
        _activate(state, bias, active)
        _add_product(state, active, here)
        _add_product(state[shift:], active[:-shift], before)
        _add_product(state[:-shift], active[shift:], after)
    _activate(state, np.zeros_like(bias), active)
    return active @ weights["last"] + weights["last_bias"]


def read(bands: Bands) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's log-odds of an R peak, and of an ECG."""
    beat, present = forward(load_weights(WEIGHTS), features(bands)).astype(np.float64).T
    return beat, present
