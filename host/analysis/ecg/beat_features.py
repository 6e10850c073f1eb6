"""Measures of each beat's shape and timing against the recording's usual beat."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .template import RATE, REACH, windows

#: With fewer beats than this, there is no usual one.
FEWEST = 5
#: A beat is cut out with this many samples to each side, and may be moved by `_SLIDE` to fit the usual one.
_SPAN = 88
_SLIDE = 10
_QRS = slice(_SPAN - REACH, _SPAN + REACH + 1)
_P = slice(_SPAN - 70, _SPAN - 18, 2)
_T = slice(_SPAN + REACH, None, 3)
#: Complexes that correlate this well are of one family.
_ALIKE = 0.9
#: A usual beat this much wider than the one before it, at intervals under this, is a run of ectopic beats.
_WIDER = 1.3
_RUN_S = 0.6


class Usual(NamedTuple):
    """The usual beat, and the median interval between two of them."""

    wave: np.ndarray
    interval_s: float


class Shapes(NamedTuple):
    """What `measure` finds in one block."""

    #: [beats, features]. None depends on the signal's gain or polarity.
    features: np.ndarray
    #: Each complex's correlation with the usual one.
    likeness: np.ndarray
    usual: Usual


def measure(clean: np.ndarray, time_s: np.ndarray, earlier: Usual | None = None) -> Shapes:
    """Compare at least `FEWEST` beats with their usual one. `earlier` is that of the block before."""
    peaks = np.rint(time_s * RATE).astype(int)
    intervals = np.clip(np.diff(time_s), 0.2, 3)
    before = np.r_[_median(intervals), intervals]
    after = np.r_[intervals, _median(intervals)]
    pace = ndimage.median_filter((before + after) / 2, min(15, len(before)), mode="mirror")
    early = np.log(before / pace)
    late = np.log(after / pace)

    waves = windows(clean, peaks, _SPAN)
    own = _unit(waves[:, _QRS])
    kinship = own @ own.T.copy()
    width = _width(waves[:, _QRS])
    family = _usual_family(kinship, width, early)
    usual = Usual(
        _median(waves[np.flatnonzero(family)[:: 1 + family.sum() // 48]].T), float(_median(before[family]))
    )
    wider = earlier and _width(usual.wave[_QRS]) > _WIDER * _width(earlier.wave[_QRS])
    if earlier and wider and usual.interval_s < min(_RUN_S, 0.85 * earlier.interval_s):
        usual = earlier

    nearby = np.lib.stride_tricks.sliding_window_view(
        waves[:, _QRS.start - _SLIDE : _QRS.stop + _SLIDE], 2 * REACH + 1, axis=1
    )
    slide = np.einsum("ijk,k->ij", nearby, _unit(usual.wave[_QRS])).argmax(axis=1) - _SLIDE
    waves[slide != 0] = windows(clean, (peaks + slide)[slide != 0], _SPAN)
    qrs = _centred(waves[:, _QRS])
    model = _centred(usual.wave[_QRS])
    size = _norm(model)
    likeness = _correlation(qrs, model)
    unlike = np.log(1.005 - likeness)
    residue = np.log(_norm(qrs - model) / size + 0.03)
    p_waves = _level(waves[:, _P])
    usual_p = _level(usual.wave[_P])
    t_waves = _centred(waves[:, _T])
    usual_t = _centred(usual.wave[_T])
    t_change = np.log(_norm(t_waves - usual_t) / size + 0.03)
    noise = np.log(_norm(np.diff(p_waves - usual_p)) / size + 0.005)
    each = np.column_stack(
        [
            # Timing, then the complex, then the P and T waves, then the noise about the beat.
            early,
            late,
            np.log(before / usual.interval_s),
            unlike,
            residue - _median(residue[family]),
            np.log(1.005 - _correlation(_centred(np.diff(qrs)), _centred(np.diff(model)))),
            np.log(_norm(qrs) / size),
            np.log(width / _width(model)),
            np.log(width),
            np.log(_spread(qrs) / _spread(model)),
            _correlation(p_waves, usual_p),
            _correlation(t_waves, usual_t),
            t_change - _median(t_change[family]),
            # A ventricular beat's T wave points away from its complex.
            np.tanh(_discord(waves) - _discord(usual.wave)),
            noise - _median(noise),
            np.log(_norm(np.diff(waves[:, _QRS.stop :], 2)) / _norm(qrs) + 0.002),
        ]
    ).astype(np.float32)
    # Beats of one shape have one origin, so each is also judged by the mean of those like it.
    np.fill_diagonal(kinship, 0)
    nearest = kinship.max(axis=1)
    kin = np.square(np.clip(kinship - _ALIKE, 0, 1, out=kinship), out=kinship)
    kin /= (1 - _ALIKE) ** 2
    np.fill_diagonal(kin, 1)
    count = kin @ np.ones(len(kin), np.float32)
    usual_unlike = _median(unlike[family])
    others = np.concatenate([unlike[1:2], unlike, unlike[-2:-1]]) - usual_unlike
    context = [
        np.log(count / len(count) + 0.003),
        # Noise does not repeat itself.
        np.log(1.005 - nearest),
        np.minimum(others[:-2], others[2:]),
        np.r_[0, early[:-1]],
        np.full(len(count), usual_unlike),
        np.full(len(count), np.log(_median(np.abs(early[family])) + 0.02)),
    ]
    return Shapes(np.column_stack([each, kin @ each / count[:, None], *context]), likeness, usual)


def _usual_family(kinship: np.ndarray, width: np.ndarray, early: np.ndarray) -> np.ndarray:
    """The beats of the commonest shape. Early and wide beats count for less, so bigeminy does not mislead."""
    alike = kinship > _ALIKE
    np.fill_diagonal(alike, True)
    votes = np.where(early < -0.1, 0.2, 1) / width**2
    return alike[(alike @ votes.astype(np.float32)).argmax()]


def _median(values: np.ndarray) -> np.ndarray:
    """Along the last axis; several times as fast as NumPy's on arrays this small."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _centred(waves: np.ndarray) -> np.ndarray:
    return waves - (waves @ np.full(waves.shape[-1], 1 / waves.shape[-1], np.float32))[..., None]


def _level(waves: np.ndarray) -> np.ndarray:
    """Less the best straight line."""
    ramp = _unit(np.arange(waves.shape[-1], dtype=np.float32))
    return _centred(waves) - (waves @ ramp)[..., None] * ramp


def _norm(waves: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", waves, waves)) + 1e-12


def _unit(waves: np.ndarray) -> np.ndarray:
    waves = _centred(waves)
    return waves / _norm(waves)[..., None]


def _correlation(waves: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Of waves whose means are already 0."""
    return waves @ usual / _norm(waves) / _norm(usual)


def _width(complexes: np.ndarray) -> np.ndarray:
    """Size over slope, in samples."""
    return _norm(_centred(complexes)) / _norm(np.diff(complexes))


def _spread(complexes: np.ndarray) -> np.ndarray:
    """The number of samples that the slopes would fill if all were equally steep."""
    slopes = np.abs(np.diff(complexes))
    return (slopes.sum(axis=-1) / _norm(slopes)) ** 2 + 1


def _discord(waves: np.ndarray) -> np.ndarray:
    """How far the T wave lies from the baseline on the side opposite to the complex, against its size."""
    base = waves[..., _QRS.start - 8 : _QRS.start].mean(axis=-1, keepdims=True)
    qrs = waves[..., _QRS] - base
    t_wave = waves[..., _SPAN + 40 : _SPAN + 80] - base
    return -2.5 * qrs.sum(axis=-1) * t_wave.mean(axis=-1) / _norm(qrs) ** 2
