"""Measures of each beat's shape and timing against the template: the recording's commonest beat."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .template import RATE, REACH, windows

#: The fewest beats from which a template is made.
FEWEST = 5
#: The samples cut out to own_features side of a beat's R peak.
_SPAN = 88
#: The most samples by which a beat is moved to fit the template.
_SLIDE = 10
#: Where the QRS complex, the P wave and the T wave lie in a beat that has been cut out.
_QRS = slice(_SPAN - REACH, _SPAN + REACH + 1)
_P = slice(_SPAN - 70, _SPAN - 18, 2)
_T = slice(_SPAN + REACH, None, 3)
#: The correlation above which two complexes are of one family of shapes.
_ALIKE = 0.9
#: About the most beats whose median makes the template; more only take longer.
_TEMPLATE_BEATS = 48
#: A block's commonest beat is a run of ectopic beats, and no template, if it is `_RUN_WIDTH_RATIO` times as
#: wide as the last template, and its interval is under `_RUN_INTERVAL_S` seconds and under
#: `_RUN_INTERVAL_RATIO` times the last template's.
_RUN_WIDTH_RATIO = 1.3
_RUN_INTERVAL_S = 0.6
_RUN_INTERVAL_RATIO = 0.85


class Template(NamedTuple):
    """The median waveform of the commonest family of beats, and the median interval before them."""

    wave: np.ndarray
    interval_s: float


class Shapes(NamedTuple):
    """What `measure` finds in one block."""

    #: [beats, features]. None depends on the signal's gain or polarity.
    features: np.ndarray
    #: Each complex's correlation with the template's.
    likeness: np.ndarray
    template: Template


def measure(clean: np.ndarray, time_s: np.ndarray, earlier: Template | None = None) -> Shapes:
    """Compare at least `FEWEST` beats with their template. `earlier` is that of the block before."""
    peaks = np.rint(time_s * RATE).astype(int)
    intervals = np.clip(np.diff(time_s), 0.2, 3)
    before = np.r_[_median(intervals), intervals]
    after = np.r_[intervals, _median(intervals)]
    pace = ndimage.median_filter((before + after) / 2, min(15, len(before)), mode="mirror")
    early = np.log(before / pace)
    late = np.log(after / pace)

    waves = windows(clean, peaks, _SPAN)
    unit_qrs = _unit(waves[:, _QRS])
    similarity = unit_qrs @ unit_qrs.T.copy()
    width = _width(waves[:, _QRS])
    family = _commonest_family(similarity, width, early)
    members = np.flatnonzero(family)
    sampled = members[:: 1 + len(members) // _TEMPLATE_BEATS]
    template = Template(_median(waves[sampled].T), float(_median(before[family])))
    if earlier and _is_ectopic_run(template, earlier):
        template = earlier

    nearby = np.lib.stride_tricks.sliding_window_view(
        waves[:, _QRS.start - _SLIDE : _QRS.stop + _SLIDE], 2 * REACH + 1, axis=1
    )
    slide = np.einsum("ijk,k->ij", nearby, _unit(template.wave[_QRS])).argmax(axis=1) - _SLIDE
    waves[slide != 0] = windows(clean, (peaks + slide)[slide != 0], _SPAN)
    qrs = _centred(waves[:, _QRS])
    template_qrs = _centred(template.wave[_QRS])
    size = _norm(template_qrs)
    likeness = _correlation(qrs, template_qrs)
    unlike = np.log(1.005 - likeness)
    residue = np.log(_norm(qrs - template_qrs) / size + 0.03)
    p_waves = _detrended(waves[:, _P])
    template_p = _detrended(template.wave[_P])
    t_waves = _centred(waves[:, _T])
    template_t = _centred(template.wave[_T])
    t_change = np.log(_norm(t_waves - template_t) / size + 0.03)
    noise = np.log(_norm(np.diff(p_waves - template_p)) / size + 0.005)
    own_features = np.column_stack(
        [
            # Timing, then the complex, then the P and T waves, then the noise about the beat.
            early,
            late,
            np.log(before / template.interval_s),
            unlike,
            residue - _median(residue[family]),
            np.log(1.005 - _correlation(_centred(np.diff(qrs)), _centred(np.diff(template_qrs)))),
            np.log(_norm(qrs) / size),
            np.log(width / _width(template_qrs)),
            np.log(width),
            np.log(_spread(qrs) / _spread(template_qrs)),
            _correlation(p_waves, template_p),
            _correlation(t_waves, template_t),
            t_change - _median(t_change[family]),
            # A ventricular beat's T wave points away from its complex.
            np.tanh(_discordance(waves) - _discordance(template.wave)),
            noise - _median(noise),
            np.log(_norm(np.diff(waves[:, _QRS.stop :], 2)) / _norm(qrs) + 0.002),
        ]
    ).astype(np.float32)
    # Beats of one shape have one origin, so each is also judged by the mean of those like it.
    np.fill_diagonal(similarity, 0)
    nearest = similarity.max(axis=1)
    # The matrix is large, so it is turned into weights in place.
    weights = np.clip(similarity - _ALIKE, 0, 1, out=similarity)
    weights *= weights
    weights /= (1 - _ALIKE) ** 2
    np.fill_diagonal(weights, 1)
    count = weights @ np.ones(len(weights), np.float32)
    family_unlike = _median(unlike[family])
    others = np.concatenate([unlike[1:2], unlike, unlike[-2:-1]]) - family_unlike
    context = [
        np.log(count / len(count) + 0.003),
        # Noise does not repeat itself.
        np.log(1.005 - nearest),
        np.minimum(others[:-2], others[2:]),
        np.r_[0, early[:-1]],
        np.full(len(count), family_unlike),
        np.full(len(count), np.log(_median(np.abs(early[family])) + 0.02)),
    ]
    family_features = weights @ own_features / count[:, None]
    return Shapes(np.column_stack([own_features, family_features, *context]), likeness, template)


def _is_ectopic_run(template: Template, earlier: Template) -> bool:
    """Whether a block's commonest beat is so much wider and faster than the last that it is ectopic."""
    wider = _width(template.wave[_QRS]) > _RUN_WIDTH_RATIO * _width(earlier.wave[_QRS])
    faster = template.interval_s < min(_RUN_INTERVAL_S, _RUN_INTERVAL_RATIO * earlier.interval_s)
    return bool(wider and faster)


def _commonest_family(similarity: np.ndarray, width: np.ndarray, early: np.ndarray) -> np.ndarray:
    """The beats of the commonest shape. Early and wide beats count for less, so bigeminy does not mislead."""
    alike = similarity > _ALIKE
    np.fill_diagonal(alike, True)
    votes = np.where(early < -0.1, 0.2, 1) / width**2
    return alike[(alike @ votes.astype(np.float32)).argmax()]


def _median(values: np.ndarray) -> np.ndarray:
    """Along the last axis; several times as fast as NumPy's on arrays this small."""
    ordered = np.sort(values)
    count = values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _centred(waves: np.ndarray) -> np.ndarray:
    """Less their means. A matrix product finds them faster than `mean` does."""
    length = waves.shape[-1]
    means = waves @ np.full(length, 1 / length, np.float32)
    return waves - means[..., None]


def _detrended(waves: np.ndarray) -> np.ndarray:
    """Less the best straight line."""
    ramp = _unit(np.arange(waves.shape[-1], dtype=np.float32))
    return _centred(waves) - (waves @ ramp)[..., None] * ramp


def _norm(waves: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", waves, waves)) + 1e-12


def _unit(waves: np.ndarray) -> np.ndarray:
    waves = _centred(waves)
    return waves / _norm(waves)[..., None]


def _correlation(waves: np.ndarray, template: np.ndarray) -> np.ndarray:
    """Of waves whose means are already 0."""
    return waves @ template / _norm(waves) / _norm(template)


def _width(complexes: np.ndarray) -> np.ndarray:
    """Size over slope, in samples."""
    return _norm(_centred(complexes)) / _norm(np.diff(complexes))


def _spread(complexes: np.ndarray) -> np.ndarray:
    """The number of samples that the slopes would fill if all were equally steep."""
    slopes = np.abs(np.diff(complexes))
    return (slopes.sum(axis=-1) / _norm(slopes)) ** 2 + 1


def _discordance(waves: np.ndarray) -> np.ndarray:
    """How far the T wave lies from the baseline on the side opposite to the complex, against its size."""
    base = waves[..., _QRS.start - 8 : _QRS.start].mean(axis=-1, keepdims=True)
    qrs = waves[..., _QRS] - base
    t_wave = waves[..., _SPAN + 40 : _SPAN + 80] - base
    return -2.5 * qrs.sum(axis=-1) * t_wave.mean(axis=-1) / _norm(qrs) ** 2
