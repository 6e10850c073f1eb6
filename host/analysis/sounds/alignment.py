"""Timing each heart sound to the millisecond, by matching it to the mean of its kind.

The decoder's 20 ms frames would add more to RMSSD than many hearts have. They also place a sound some
20 ms late, as the labels do that the network was fitted to, so all the marks are then moved to the centre of
the mean sound.
"""

import numpy as np
from scipy import ndimage, signal

from .network import RATE

_WAVE_BAND = signal.butter(2, [25, 300], "bandpass", fs=RATE, output="sos")
_ENVELOPE_BAND = signal.butter(2, [50, 300], "bandpass", fs=RATE, output="sos")
#: Half the length of a sound, in samples.
_REACH = 70
#: The most samples by which a sound may be moved.
_SLACK = 32
_TAPER = signal.get_window(("tukey", 0.5), 2 * _REACH + 1, fftbins=False)
#: The correlation that each shift forfeits, because a waveform fits nearly as well one oscillation off.
_MOVE_COST = 0.35 * np.linspace(-1, 1, 2 * _SLACK + 1) ** 2
#: The times from a mark, in samples, over which the mean sound is taken.
_AROUND = np.arange(-100, 101)
#: A sound's peak is sought within this many samples of its mark, and its centre from as many to either side.
_BODY = 50
#: The share of a sound's height under which its envelope is ignored, so that murmurs do not move the centre.
_SKIRT = 0.2
#: The most samples by which the marks move to the centre. A peak that is further off is another sound.
_FURTHEST = 36


class Aligner:
    """Built from a block's samples, and called with the rough centres of one kind of sound."""

    def __init__(self, samples: np.ndarray) -> None:
        self._wave = signal.sosfiltfilt(_WAVE_BAND, samples)
        self._power = ndimage.gaussian_filter1d(self._wave**2, 0.006 * RATE)
        power = signal.sosfiltfilt(_ENVELOPE_BAND, samples) ** 2
        self._envelope = np.sqrt(ndimage.gaussian_filter1d(power, 0.006 * RATE))

    def __call__(self, centres: np.ndarray) -> np.ndarray:
        if len(centres) < 3:
            return centres
        waves = _candidates(self._wave, centres)
        envelopes = _candidates(self._envelope, centres)
        by_envelope = np.full(len(centres), _SLACK)
        for _ in range(2):
            outline = _fit(envelopes, by_envelope)
            by_envelope = np.argmax(outline - 0.1 * _MOVE_COST, axis=1)
        by_wave = by_envelope
        for _ in range(3):
            by_wave = np.argmax(_fit(waves, by_wave) + 0.5 * outline - _MOVE_COST, axis=1)
        # The waveform times a sound more finely than the envelope, but only if it repeats from beat to beat.
        # Timing errors can only make the rhythm rougher, so the smoother result is the better one.
        best = min(centres + by_wave - _SLACK, centres + by_envelope - _SLACK, key=_roughness)
        last = len(self._wave) - 1
        return np.clip(best + self._to_centre(np.clip(best, 0, last)), 0, last)

    def _to_centre(self, marks: np.ndarray) -> int:
        """The samples from the `marks` to the centre of their mean sound."""
        powers = self._power.take(marks[:, None] + _AROUND, mode="clip")
        # Every sound counts alike, so that one knock does not decide the mean.
        envelope = np.sqrt(np.mean(powers / (powers.sum(axis=1, keepdims=True) + 1e-30), axis=0))
        envelope -= envelope.min()
        peak = envelope[np.abs(_AROUND) <= _BODY].max()
        weights = np.maximum(envelope - _SKIRT * peak, 0) + 1e-30
        centre = 0.0
        for _ in range(3):
            near = np.abs(_AROUND - centre) <= _BODY
            centre = np.average(_AROUND[near], weights=weights[near])
        return round(np.clip(centre, -_FURTHEST, _FURTHEST))


def _roughness(times: np.ndarray) -> float:
    """How much the intervals between `times` change. The root keeps one early beat from deciding it."""
    return np.sqrt(np.abs(np.diff(times, 2))).sum()


def _candidates(values: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """[sound, shift, sample], with every sound at the same level."""
    margin = _REACH + _SLACK
    around = np.pad(values, (margin, margin + 1))[centres[:, None] + np.arange(2 * margin + 1)]
    around -= around.mean(axis=1, keepdims=True)
    around /= np.linalg.norm(around, axis=1, keepdims=True) + 1e-30
    return np.lib.stride_tricks.sliding_window_view(around, len(_TAPER), axis=1)


def _fit(candidates: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """How well each sound, at each shift, matches the mean of the sounds at `shifts`."""
    template = candidates[np.arange(len(shifts)), shifts].mean(axis=0)
    template = _TAPER * (template - np.average(template, weights=_TAPER))
    return np.einsum("bst,t->bs", candidates, template / (np.linalg.norm(template) + 1e-30))
