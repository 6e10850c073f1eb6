"""A small convolutional network that says, 50 times a second, which part of the heart's cycle is heard.

Its weights are fitted by bench/_heart_model to the CirCor DigiScope recordings (Oliveira et al. 2022,
PhysioNet, ODC-By) and to synthetic hearts and noises, each through many simulated stethoscopes.
"""

from pathlib import Path

import numpy as np
from scipy import fft, ndimage, signal, special

from ..detection.network import forward, load_weights

RATE = 1000
#: Samples per frame; frame `i` is centred on sample `i * HOP`.
HOP = 20
FRAME_RATE = RATE // HOP
#: The outputs: the four parts of the cycle; whether there is a heart at all; and whether it is clear enough
#: that CirCor's annotators would have labelled it.
S1, SYSTOLE, S2, DIASTOLE, PRESENT, CLEAR = range(6)
#: Each layer looks this many frames to either side; together they see about ±2 s.
DILATIONS = (1, 2, 4, 8, 16, 32, 1, 3, 9, 27)
BAND_EDGES_HZ = (20, 38, 54, 70, 100, 132, 180, 240, 320, 440)

WEIGHTS = Path(__file__).with_name("network.npz")
#: Changes with the meaning of the features or the layers.
FORMAT_VERSION = 2

#: The samples in each frame's Fourier transform.
_WINDOW = 64
#: The frames (4 s) over which levels are averaged to normalise the features.
_CONTEXT = 4 * FRAME_RATE + 1
#: A floor under every band, as a share of the local total power, so that an empty band holds no pattern.
_FLOOR = 3e-5
#: A floor under each band, as a share of its own local power, so that pauses look alike with and without a
#: recorder's noise gate.
_BAND_FLOOR = 0.015
#: The lags, in frames, at which the signal may repeat: 230 to 33 bpm.
_LAGS = np.arange(13, 92)
#: The lag, in frames, at which the feature that gives the cycle's length is 0.
_USUAL_LAG = 35
#: The frames between one choice of the lag and the next.
_STEP = 25
#: The steps (5.5 s) over which the autocorrelation is averaged for each choice of the lag.
_STEPS = 11


def band_power(samples: np.ndarray, hop: int = HOP) -> np.ndarray:
    """[frames, bands], from samples at `RATE` that hold little under 20 Hz."""
    padded = np.pad(samples.astype(np.float32), _WINDOW // 2)
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[: len(samples) : hop]
    spectrum = fft.rfft(frames * signal.get_window("hann", _WINDOW).astype(np.float32))
    edges = np.searchsorted(fft.rfftfreq(_WINDOW, 1 / RATE), BAND_EDGES_HZ)
    return np.add.reduceat(spectrum.real**2 + spectrum.imag**2, edges, axis=1)[:, :-1]


def features(power: np.ndarray) -> np.ndarray:
    """Each band's level against its own recent mean and the whole signal's, and what of it repeats."""
    total = power.sum(axis=1, keepdims=True, dtype=np.float64)
    # The mean of the root, so that one knock does not hide the seconds around it.
    typical = _local_mean(np.sqrt(total)) ** 2 + 1e-12 * total.mean() + 1e-30
    share = (power / typical).astype(np.float32)
    level = np.log(share + _BAND_FLOOR * _local_mean(np.sqrt(share)) ** 2 + _FLOOR)
    swing = (level - _local_mean(level)) / 2
    return np.hstack([swing, (level + 4) / 4, *_repeats(swing)], dtype=np.float32)


def _local_mean(values: np.ndarray, frames: int = _CONTEXT) -> np.ndarray:
    return ndimage.uniform_filter1d(values, frames, axis=0, mode="reflect")


def _repeats(swing: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What is heard both a cycle before and after; how well each band repeats; and the cycle's length.

    A heart sound comes again, and a bump of the stethoscope does not.
    """
    pulse = _local_mean(swing, 3) - _local_mean(swing, FRAME_RATE + 1)
    pulse /= np.sqrt(np.abs(_local_mean(pulse**2)) + 0.01)
    lag = _best_lag(pulse)
    now = np.arange(len(swing))
    before = np.where(now >= lag, now - lag, now + lag).clip(max=len(now) - 1)
    after = np.where(now + lag < len(now), now + lag, before)
    likeness = _local_mean(pulse * (pulse[before] + pulse[after]))
    return np.minimum(swing[before], swing[after]), likeness, np.log(lag / _USUAL_LAG)[:, None]


def _best_lag(pulse: np.ndarray) -> np.ndarray:
    """For each frame, the lag of the highest autocorrelation in the seconds around it."""
    frames, bands = pulse.shape
    steps = -(-frames // _STEP)
    padded = np.pad(pulse, ((0, _STEP + _LAGS[-1]), (0, 0))).ravel()
    pieces = np.lib.stride_tricks.sliding_window_view(padded, _STEP * bands)[::bands]
    own = pieces[::_STEP][:steps]
    likeness = np.column_stack([np.vecdot(own, pieces[lag::_STEP][:steps]) for lag in _LAGS])
    # Two cycles repeat as well as one, so the longer lag must be clearly better.
    best = np.argmax(_local_mean(likeness, _STEPS) * _LAGS**-0.2, axis=1)
    return np.repeat(_LAGS[best], _STEP)[:frames]


def predict(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each frame's probabilities: of each part of the cycle, that there is a heart, and that it is clear."""
    weights = load_weights(WEIGHTS, FORMAT_VERSION)
    logits = forward(weights, DILATIONS, inputs).astype(np.float64)
    present, clear = special.expit(logits[:, PRESENT:]).T
    return special.softmax(logits[:, :PRESENT], axis=1), present, clear


def repetition(inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From rows of `features`: after how many seconds the signal repeats, and how well its best bands do."""
    band_likeness = inputs[:, -len(BAND_EDGES_HZ) : -1]
    best_three = np.sort(band_likeness, axis=1)[:, -3:]
    lag_s = np.exp(inputs[:, -1]) * _USUAL_LAG / FRAME_RATE
    return lag_s, best_three.mean(axis=1) / 2
