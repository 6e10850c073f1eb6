"""Telling beats that have shrunk, as when an electrode moves, from P waves that no beat follows.

Size does not tell them apart, so their shape is compared with the recording's own complexes and P waves.
Shapes are compared by their slopes, which a wandering baseline or the end of a T wave hardly changes.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .template import RATE, windows

#: A wave is compared over this many samples to each side of its peak: 60 ms.
WAVE_REACH = 15
#: The samples before an R peak by which its P wave has peaked: 72 ms.
P_LEAD = 18
#: The most samples by which a wave is moved to fit a QRS complex: 48 ms.
SLIDE = 12
#: The correlation with a QRS complex above which a wave is a copy of it at another size.
COPY = 0.95
#: The correlation with the template outside its complex above which a wave has the same P and T waves.
_SAME_P_AND_T = 0.4
#: The standard deviation, in samples, of the smoothing that keeps hiss out of the slopes.
_SMOOTHING = 1.5
#: A run of at least this many removed waves is compared with the beats beside it.
_LEAST_RUN = 3
#: The beats on each side that such a run is compared with.
_NEIGHBOURS = 4
#: That comparison covers this many seconds on either side of a wave's peak.
_COMPLEX_S = 0.1
#: The most that such a run's median wave differs from a beat that it is like, as a share of that beat's RMS.
_MOST_DIFFERENCE = 0.6
#: The `Likeness.difference` from the template's P wave above which such a run is unlike it.
_UNLIKE_P = 0.7


class Likeness(NamedTuple):
    """For each sample of a signal, how like a wave the signal about it is."""

    #: From -1 to 1, whatever their sizes.
    correlation: np.ndarray
    #: The RMS of their difference, as a share of the wave's. It is 1 where the signal is flat.
    difference: np.ndarray


def slopes_of(clean: np.ndarray) -> np.ndarray:
    return ndimage.gaussian_filter1d(clean.astype(float), _SMOOTHING, order=1)


def likeness(slopes: np.ndarray, wave: np.ndarray) -> Likeness:
    """Try a `wave` of slopes, which has `WAVE_REACH` samples to each side, everywhere in `slopes`."""
    tiny = np.finfo(float).tiny
    product = ndimage.correlate1d(slopes, wave)
    energy = ndimage.correlate1d(slopes**2, np.ones(len(wave)))
    wave_energy = wave @ wave + tiny
    residue = np.maximum(energy - 2 * product + wave_energy, 0)
    return Likeness(product / np.sqrt(energy * wave_energy + tiny), np.sqrt(residue / wave_energy))


def shrunken_beats(
    clean: np.ndarray, time_s: np.ndarray, removed: np.ndarray, template: np.ndarray
) -> np.ndarray:
    """Which of the waves that were `removed` as false are beats after all.

    A run of them is beats if it is a copy of the template at another size. So is a run that has the shape and
    size of a beat that was kept beside it, unless it is like the template's P wave, as that beat may be too.
    """
    is_beat = np.zeros(len(time_s), bool)
    if not removed.any():
        return is_beat
    peaks = np.rint(time_s * RATE).astype(int)
    slopes = slopes_of(clean)
    template_slopes = slopes_of(template)
    r_peak = len(template) // 2
    qrs = slice(r_peak - SLIDE, r_peak + SLIDE + 1)
    p_wave = slice(WAVE_REACH, r_peak - P_LEAD)
    for first, stop in np.flatnonzero(np.diff(removed, prepend=False, append=False)).reshape(-1, 2).tolist():
        run = peaks[first:stop]
        usual = np.median(windows(slopes, run, WAVE_REACH), axis=0)
        correlation, difference = likeness(template_slopes, usual)
        has_complex = correlation[qrs].max() > max(COPY, correlation[p_wave].max())
        aligned = run + SLIDE - correlation[qrs].argmax()
        if has_complex and _has_p_and_t(slopes, aligned, template_slopes):
            is_beat[first:stop] = True
        elif len(run) >= _LEAST_RUN and difference[p_wave].min() > _UNLIKE_P:
            is_beat[first:stop] = _is_like_a_neighbour(clean, run, peaks[~removed])
    return is_beat


def _has_p_and_t(slopes: np.ndarray, run: np.ndarray, template_slopes: np.ndarray) -> bool:
    """Whether the template's P and T waves lie about the samples `run`.

    A P wave can have the shape of a wide complex, as in complete block, but it has no such waves of its own.
    """
    reach = len(template_slopes) // 2
    outside = np.abs(np.arange(-reach, reach + 1)) > WAVE_REACH
    own = np.median(windows(slopes, run, reach), axis=0)[outside]
    expected = template_slopes[outside]
    return bool(own @ expected > _SAME_P_AND_T * np.linalg.norm(own) * np.linalg.norm(expected))


def _is_like_a_neighbour(clean: np.ndarray, run: np.ndarray, kept: np.ndarray) -> bool:
    """Whether the waves at the samples `run` are like one of the nearest at the samples `kept`."""

    def centred(peaks: np.ndarray) -> np.ndarray:
        waves = windows(clean, peaks, round(_COMPLEX_S * RATE))
        return waves - waves.mean(axis=1, keepdims=True)

    place = np.searchsorted(kept, run[0])
    neighbours = centred(kept[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS])
    usual = np.median(centred(run), axis=0)
    difference = np.linalg.norm(neighbours - usual, axis=1) / np.linalg.norm(neighbours, axis=1)
    return bool(difference.min() < _MOST_DIFFERENCE)
