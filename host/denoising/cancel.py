"""Two-microphone noise cancellation.

In each frequency bin a short filter over earlier and later frames predicts the chest's noise from the
ambient channel, so delays of either sign and of any fraction of a sample are covered. It is fitted by least
squares, each frame weighted inversely to the power that is left in it: the fit is made between the beats
and murmurs, not on them. Each second takes its filter from the stretch of time that best predicts it.
"""

import numpy as np

from .leak import first_leak, leak, mute_heart
from .spectra import TINY, Frames, blur, power

_FRAME_S = 0.192
_OVERLAP = 3
_LAGS = (-1, 0, 1)  # frames
_BLOCK_S = 1.0
#: The stretches that a filter may learn from, as the first and last block relative to the one being cleaned.
_SPANS = ((-15, 15), (-5, 0), (0, 5), (-2, 2), (-1, 1))
#: The highest frequency at which noise is cancelled. Above it, the sound is only turned down.
_HIGHEST_HZ = 4000.0
#: The share by which the covariance's diagonal is raised, which keeps the fit well conditioned.
_LOADING = 1e-4
#: Frames quieter than this share of a bin's mean power all have the same weight.
_FLOOR = 0.1
#: A filter is dropped unless it explains this many times the power that a fit to unrelated noise would.
_CHANCE = 2.0
#: The rounds of reweighted least squares.
_ROUNDS = 3
_TAPS = len(_LAGS)
_PAIRS = [(i, j) for i in range(_TAPS + 1) for j in range(i + 1)]


def cancel(chest: np.ndarray, ambient: np.ndarray, rate: float) -> np.ndarray:
    """`chest` without the noise that `ambient` predicts."""
    frames = Frames(rate, _FRAME_S, _OVERLAP)
    chest_spectra = frames.forward(chest)
    top = frames.band(_HIGHEST_HZ / 2, _HIGHEST_HZ)
    cleaned = _cancel_spectra(
        chest_spectra[:, : top.stop], frames.forward(ambient)[:, : top.stop].copy(), frames
    )
    if top.stop < chest_spectra.shape[1]:
        # The body makes no sound up here, so it is enough to turn it down as far as the octave below.
        kept = power(cleaned[:, top]).sum(axis=1) / (power(chest_spectra[:, top]).sum(axis=1) + TINY)
        chest_spectra[:, top.stop :] *= np.minimum(kept, 1)[:, None]
    chest_spectra[:, : top.stop] = cleaned
    return frames.inverse(chest_spectra, len(chest))


def _cancel_spectra(chest_spectra: np.ndarray, ambient_spectra: np.ndarray, frames: Frames) -> np.ndarray:
    count = len(chest_spectra)
    size = round(_BLOCK_S * frames.per_second)
    padding = ((0, -count % size), (0, 0))
    chest_spectra = np.pad(chest_spectra, padding)
    ambient_spectra = np.pad(ambient_spectra, padding)
    blocks = len(chest_spectra) // size
    spans = np.array([_span(blocks, first, last) for first, last in _SPANS], np.float32)
    heard = (power(chest_spectra).sum(axis=1, keepdims=True) > 0).reshape(blocks, size, 1)

    reference = mute_heart(chest_spectra, ambient_spectra, frames)
    if not reference.any():
        return chest_spectra[:count]
    reference -= (reference != 0) * first_leak(chest_spectra, ambient_spectra, frames) * chest_spectra
    # Whatever is left of a copy is rounding error, which follows the heart and must not be amplified.
    negligible = 1e-6 * power(ambient_spectra).mean(axis=0) + TINY
    cleaned = chest_spectra
    chosen = spans[3]
    for round_ in range(_ROUNDS):
        if round_:
            reference -= (reference != 0) * leak(reference, cleaned, frames) * chest_spectra
        columns = _columns(reference, chest_spectra, size)
        left = blur(power(cleaned), 1)
        weights = heard / (left + _FLOOR * left.mean(axis=0) + TINY).reshape(blocks, size, -1)
        moments = _moments(columns, weights, negligible)
        if round_ == 1:
            chosen = _choose(moments, spans)
        taps = _fit(moments, chosen, heard.sum(axis=1))
        cleaned = _apply(taps, columns).reshape(chest_spectra.shape)
    return cleaned[:count]


def _span(blocks: int, first: int, last: int) -> np.ndarray:
    """Which blocks (columns) each block (row) learns from. At the ends a span moves inwards."""
    index = np.arange(blocks)
    start = np.clip(index + first, 0, max(blocks - 1 - (last - first), 0))[:, None]
    return (start <= index) & (index <= start + last - first)


def _columns(reference: np.ndarray, chest_spectra: np.ndarray, size: int) -> list[np.ndarray]:
    """The reference at each lag and then the chest, each as [block, frame, bin]."""
    reach = max(_LAGS)
    padded = np.pad(reference, ((reach, reach), (0, 0)))
    columns = [*(padded[reach + lag :][: len(chest_spectra)] for lag in _LAGS), chest_spectra]
    return [column.reshape(-1, size, chest_spectra.shape[1]) for column in columns]


def _moments(columns: list[np.ndarray], weights: np.ndarray, negligible: np.ndarray) -> np.ndarray:
    """The lower triangle of each block's weighted covariance, as [pair, block, bin]."""
    moments = np.empty((len(_PAIRS), *weights.shape[::2]), np.complex64)
    loading = negligible * weights.sum(axis=1)
    for index, (i, j) in enumerate(_PAIRS):
        if j == 0:
            weighted = columns[i].conj() * weights
        np.sum(weighted * columns[j], axis=1, out=moments[index])
        if i == j < _TAPS:
            moments[index] += _LOADING * moments[index] + loading
    return moments


def _solve(moments: np.ndarray, span: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """Least-squares taps over each block's span, and the chest's weighted power before and after them.

    An LDL factorisation, written out so that every step covers all blocks and bins at once.
    """
    a = dict(zip(_PAIRS, (span @ moments.view(np.float32)).view(np.complex64), strict=True))
    before = a[_TAPS, _TAPS].real.copy()
    factors = {}
    for k in range(_TAPS):
        inverse = 1 / np.maximum(a[k, k].real, TINY)
        for j in range(k + 1, _TAPS + 1):
            factors[k, j] = a[j, k].conj() * inverse
            for i in range(j, _TAPS + 1):
                a[i, j] -= a[i, k] * factors[k, j]
    taps = [factors[k, _TAPS] for k in range(_TAPS)]
    for k in reversed(range(_TAPS)):
        for j in range(k + 1, _TAPS):
            taps[k] -= factors[k, j] * taps[j]
    return taps, before, np.maximum(a[_TAPS, _TAPS].real, 0)


def _choose(moments: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """For each block, the span whose other blocks predict it best."""
    blocks = np.arange(moments.shape[1])
    moments = np.ascontiguousarray(moments[:, :, ::2])  # neighbouring bins say much the same
    own = dict(zip(_PAIRS, moments, strict=True))
    errors = []
    for span in spans:
        taps = [*_solve(moments, span * (blocks != blocks[:, None]))[0], np.float32(-1)]
        # Only the lower triangle is stored, so each pair off the diagonal counts twice.
        error = sum((1 if i == j else 2) * (taps[i].conj() * own[i, j] * taps[j]).real for i, j in _PAIRS)
        errors.append(np.log(np.maximum(error, 1e-3)).mean(axis=1))
    return spans[np.argmin(errors, axis=0), blocks]


def _fit(moments: np.ndarray, span: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """The taps as [lag, block, bin], shrunk to nothing where they explain no more than chance would."""
    taps, before, after = _solve(moments, span)
    chance = _CHANCE * _TAPS / (span @ frames.astype(np.float32) + 1)
    explained = blur(blur(1 - after / (before + TINY), 1), 1)
    by_chance = chance * (1 - explained) / np.maximum(explained, 1e-4)
    return np.array(taps) * np.clip(1 - by_chance**2, 0, 1)


def _apply(taps: np.ndarray, columns: list[np.ndarray]) -> np.ndarray:
    cleaned = columns[-1].copy()
    for tap, column in zip(taps, columns, strict=False):
        cleaned -= tap[:, None] * column
    return cleaned
