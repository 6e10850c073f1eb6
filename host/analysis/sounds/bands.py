"""The power of a sound in nine bands, and its levels over each heart cycle.

A cycle is divided into `PHASES` steps: half from the centre of S1 to that of S2, and half from there to the
next S1. So cycles of any length can be compared step by step.
"""

import itertools

import numpy as np
from scipy import fft

RATE = 2000
FRAME_RATE = 100
#: The bands' centres in hertz, between an outer edge at each end. A band reaches to its neighbours' centres.
_KNOTS_HZ = (18, 35, 60, 95, 140, 200, 280, 380, 520, 700, 920)
CENTRES_HZ = _KNOTS_HZ[1:-1]
PHASES = 32
#: The step that starts at the centre of S2.
S2_PHASE = PHASES // 2

#: Each band's envelope is worked out this many times in a frame, which is enough for the widest band.
_OVERSAMPLING = 4
#: The frames of silence after the sound, which keep its end from wrapping round to its start.
_PADDING = 20
#: The steps at each end of diastole that are no longer than those of systole, to resolve the sounds' edges.
_EDGE_STEPS = 4


def band_power(samples: np.ndarray) -> np.ndarray:
    """[frames, bands], from finite samples at `RATE`. Frame `i` starts at `i / FRAME_RATE` seconds.

    Each band is cut from one long transform. Short frames would leak strong low sounds into the high bands,
    by an amount that depends on the microphone.
    """
    hop = RATE // FRAME_RATE
    frames = len(samples) // hop
    padded = fft.next_fast_len(frames + _PADDING, real=True)
    spectrum = fft.rfft(_faded(samples), padded * hop)
    hertz = fft.rfftfreq(padded * hop, 1 / RATE)
    power = np.empty((frames, len(CENTRES_HZ)), np.float32)
    for band in range(len(CENTRES_HZ)):
        knots = _KNOTS_HZ[band : band + 3]
        inside = slice(*np.searchsorted(hertz, [knots[0], knots[2]]))
        gain = np.sin(np.interp(hertz[inside], knots, [0, np.pi / 2, 0])) ** 2
        analytic = fft.ifft(spectrum[inside] * gain.astype(np.float32), padded * _OVERSAMPLING)
        fine = analytic.real**2 + analytic.imag**2
        power[:, band] = fine.reshape(padded, _OVERSAMPLING)[:frames].mean(axis=1)
    return power


def _faded(samples: np.ndarray) -> np.ndarray:
    """Less the line through its two ends, so that neither end is a click."""
    return (samples - np.linspace(samples[0], samples[-1], len(samples))).astype(np.float32)


def phase_edges(cycles_s: np.ndarray) -> np.ndarray:
    """The times [cycles, PHASES + 1] that bound the steps, from rows of S1, S2 and the next S1."""
    first, second, following = cycles_s.T
    edge_s = _EDGE_STEPS * np.minimum(second - first, following - second) / S2_PHASE
    knots_s = np.column_stack([first, second, second + edge_s, following - edge_s, following])
    knots = (0, S2_PHASE, S2_PHASE + _EDGE_STEPS, PHASES - _EDGE_STEPS, PHASES)
    parts = [
        np.linspace(knots_s[:, part], knots_s[:, part + 1], end - start, endpoint=False, axis=1)
        for part, (start, end) in enumerate(itertools.pairwise(knots))
    ]
    return np.column_stack([*parts, following])


def cycle_levels(power: np.ndarray, cycles_s: np.ndarray) -> np.ndarray:
    """The mean power of each step in decibels, as [cycles, PHASES, bands]."""
    edges = np.clip(phase_edges(cycles_s) * FRAME_RATE, 0, len(power) - 1e-3)
    frame = edges.astype(int)
    energy = np.cumsum(power, axis=0, dtype=np.float64) - power
    at_edges = energy[frame] + (edges - frame)[..., None] * power[frame]
    mean = np.diff(at_edges, axis=1) / np.maximum(np.diff(edges, axis=1), 1e-3)[..., None]
    return (10 * np.log10(np.maximum(mean, 1e-30))).astype(np.float32)
