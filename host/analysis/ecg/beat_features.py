"""Measures of each beat's shape and timing against the template: the recording's commonest beat."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from .template import RATE, REACH, windows

#: The samples cut out to each side of a beat's R peak.
_SPAN = 88
#: The most samples by which a beat is moved to fit the template.
_SLIDE = 10
#: Where the QRS complex, the P wave and the T wave lie in a beat that has been cut out.
_QRS = slice(_SPAN - REACH, _SPAN + REACH + 1)
_P = slice(_SPAN - 70, _SPAN - 18, 2)
_T = slice(_SPAN + REACH, None, 3)
#: The correlation above which two complexes are of one family of shapes.
_ALIKE = 0.9
#: The correlation with the template under which a complex is unlike it.
_UNLIKE = 0.6
#: A beat's stature is its height over that of this percentile of the block's beats.
_TALL_PERCENTILE = 85
#: Under this stature, a beat has little say in which shape is the commonest.
_LOW_STATURE = 0.35
#: No feature is further from 0 than this, so that a freak cannot swamp the others.
_LARGEST = 6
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
    #: The beats of a wide, fast run that fills most of the block, and is unlike the template.
    in_run: np.ndarray
    template: Template


def measure(
    clean: np.ndarray, time_s: np.ndarray, confidence: np.ndarray, earlier: Template | None = None
) -> Shapes:
    """Compare a block's beats with their template. `earlier` is that of the block before."""
    peaks = np.rint(time_s * RATE).astype(int)
    intervals = np.clip(np.diff(time_s), 0.2, 3)
    before = np.r_[_median(intervals), intervals]
    after = np.r_[intervals, _median(intervals)]
    pace = ndimage.median_filter((before + after) / 2, min(15, len(before)), mode="mirror")
    early = np.log(before / pace)

    waves = windows(clean, peaks, _SPAN)
    unit_qrs = _unit(waves[:, _QRS])
    similarity = unit_qrs @ unit_qrs.T.copy()
    width = _width(waves[:, _QRS])
    height = np.ptp(waves[:, _QRS], axis=1) + 1e-12
    stature = height / np.percentile(height, _TALL_PERCENTILE)
    family = _commonest_family(similarity, width, early, stature)
    members = np.flatnonzero(family)
    sampled = members[:: 1 + len(members) // _TEMPLATE_BEATS]
    template = Template(_median(waves[sampled].T), float(_median(before[family])))
    is_run = False
    if earlier and _is_ectopic_run(template, earlier):
        template = earlier
        is_run = True

    peaks += _slides(waves, template.wave)
    waves = windows(clean, peaks, _SPAN)
    likeness = _correlation(_centred(waves[:, _QRS]), _centred(template.wave[_QRS]))
    in_run = is_run & family & (likeness < _UNLIKE)
    own = np.column_stack(
        [
            3 * early,
            3 * np.log(after / pace),
            3 * np.log(before / template.interval_s),
            2 * np.log(stature),
            *_complex_measures(waves, template.wave, family),
            *_p_and_t_measures(waves, template.wave, family),
        ]
    ).astype(np.float32)
    features = [
        own,
        *_family_measures(own, similarity),
        *_noise_measures(clean, peaks, template.wave),
        _template_measures(waves, template.wave, likeness, family),
        special.logit(np.clip(confidence, 0.05, 0.9995)) / 3 - 1,
    ]
    return Shapes(np.clip(np.column_stack(features), -_LARGEST, _LARGEST), in_run, template)


def _slides(waves: np.ndarray, template: np.ndarray) -> np.ndarray:
    """The samples by which each beat must move to fit the template best."""
    reach = waves[:, _QRS.start - _SLIDE : _QRS.stop + _SLIDE]
    nearby = np.lib.stride_tricks.sliding_window_view(reach, 2 * REACH + 1, axis=1)
    return np.einsum("ijk,k->ij", nearby, _unit(template[_QRS])).argmax(axis=1) - _SLIDE


# Each measure below is scaled and shifted to lie about 0, with a spread of about 1.


def _complex_measures(waves: np.ndarray, template: np.ndarray, family: np.ndarray) -> list[np.ndarray]:
    qrs = _centred(waves[:, _QRS])
    template_qrs = _centred(template[_QRS])
    size = _norm(template_qrs)
    residue = np.log(_norm(qrs - template_qrs) / size + 0.03)
    slopes = _centred(np.diff(qrs))
    template_slopes = _centred(np.diff(template_qrs))
    width = _width(qrs)
    # A ventricular complex starts slowly, and one that is conducted with a block ends slowly.
    onset = _norm(slopes[:, :REACH]) / _norm(slopes) - _norm(template_slopes[:REACH]) / _norm(template_slopes)
    return [
        np.log(1.005 - _correlation(qrs, template_qrs)) / 2 + 1.5,
        np.log(1.005 - _correlation(slopes, template_slopes)) / 2 + 1.5,
        residue - _median(residue[family]),
        2 * np.log(_norm(qrs) / size),
        2 * np.log(_norm(slopes) / _norm(template_slopes)),
        4 * np.log(width / _width(template_qrs)),
        3 * np.log(width / 4),
        4 * np.log(_spread(qrs) / _spread(template_qrs)),
        3 * np.log(_spread(qrs) / 20),
        5 * onset,
    ]


def _p_and_t_measures(waves: np.ndarray, template: np.ndarray, family: np.ndarray) -> list[np.ndarray]:
    size = _norm(_centred(template[_QRS]))
    p_waves = _detrended(waves[:, _P])
    template_p = _detrended(template[_P])
    p_change = np.log(_norm(p_waves - template_p) / size + 0.01)
    t_waves = _centred(waves[:, _T])
    template_t = _centred(template[_T])
    t_change = np.log(_norm(t_waves - template_t) / size + 0.03)
    return [
        _correlation(p_waves, template_p),
        p_change - _median(p_change[family]),
        np.log((_norm(p_waves) + 0.01 * size) / (_norm(template_p) + 0.01 * size)),
        _correlation(t_waves, template_t),
        t_change - _median(t_change[family]),
        np.log(_norm(t_waves) / size + 0.02) + 1.5,
        # A ventricular beat's T wave points away from its complex.
        2 * np.tanh(_discordance(waves) - _discordance(template)),
        np.tanh(_discordance(waves)),
    ]


def _family_measures(own: np.ndarray, similarity: np.ndarray) -> list[np.ndarray]:
    """Beats of one shape have one origin, so each is also judged by the mean of those like it.

    `similarity` is large, so it is used up in place.
    """
    np.fill_diagonal(similarity, 0)
    nearest = similarity.max(axis=1)
    weights = np.clip(similarity - _ALIKE, 0, 1, out=similarity)
    weights *= weights
    weights /= (1 - _ALIKE) ** 2
    np.fill_diagonal(weights, 1)
    count = weights @ np.ones(len(weights), np.float32)
    return [
        weights @ own / count[:, None],
        np.log(count / len(count) + 0.003) / 2 + 1,
        np.log(1.005 - nearest) / 2 + 2,  # noise does not repeat itself
    ]


def _noise_measures(clean: np.ndarray, peaks: np.ndarray, template: np.ndarray) -> list[np.ndarray]:
    """What lies between each complex and the next, and the last, against the template's size."""
    outside = np.ones(len(clean), np.float32)
    outside[np.clip(peaks[:, None] + np.arange(-REACH, REACH + 1), 0, len(clean) - 1)] = 0
    height = np.ptp(template[_QRS]) + 1e-12
    steepest = np.abs(np.diff(template[_QRS])).max() + 1e-12
    slopes = np.abs(np.diff(clean, prepend=clean[0])) * outside / steepest
    swings = np.abs(clean) * outside / height
    # Stretch n ends at beat n. Rounding may put two beats out of order.
    starts = np.clip(np.maximum.accumulate(np.r_[0, peaks]), 0, len(clean) - 1)
    samples = np.add.reduceat(outside, starts) + 1
    measures = []
    for level in (
        np.add.reduceat(slopes, starts) / samples * 20,
        np.maximum.reduceat(slopes, starts) * 4,
        np.maximum.reduceat(swings, starts) * 3,
    ):
        logs = np.log(level + 0.05)
        measures += [logs[:-1], logs[1:], logs[:-1] - _median(logs)]
    return measures


def _template_measures(
    waves: np.ndarray, template: np.ndarray, likeness: np.ndarray, family: np.ndarray
) -> np.ndarray:
    """What is the same for all the block's beats, in a row for each."""
    qrs = _centred(template[_QRS])
    p_wave = _detrended(template[_P])
    p_scatter = _median(_norm(_detrended(waves[family, _P]) - p_wave))
    measures = [
        np.log(_norm(p_wave) / p_scatter + 0.1),  # in fibrillation no P wave stands out of the scatter
        np.log(1.005 - _median(likeness[family])) / 2 + 2,
        2 * family.mean() - 1,
        np.log(_norm(p_wave) / _norm(qrs) + 0.01) + 2.5,
        np.log(_width(p_wave) + 0.1) - 1,
    ]
    return np.tile(measures, (len(waves), 1))


def _is_ectopic_run(template: Template, earlier: Template) -> bool:
    """Whether a block's commonest beat is so much wider and faster than the last that it is ectopic."""
    wider = _width(template.wave[_QRS]) > _RUN_WIDTH_RATIO * _width(earlier.wave[_QRS])
    faster = template.interval_s < min(_RUN_INTERVAL_S, _RUN_INTERVAL_RATIO * earlier.interval_s)
    return bool(wider and faster)


def _commonest_family(
    similarity: np.ndarray, width: np.ndarray, early: np.ndarray, stature: np.ndarray
) -> np.ndarray:
    """The beats of the commonest shape.

    Early and wide beats count for less, so that bigeminy does not mislead. So do very low ones, which may be
    P waves with no beat.
    """
    alike = similarity > _ALIKE
    np.fill_diagonal(alike, True)
    votes = np.where(early < -0.1, 0.2, 1) / width**2 * np.minimum(stature / _LOW_STATURE, 1) ** 4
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
