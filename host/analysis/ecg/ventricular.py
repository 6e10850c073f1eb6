"""Telling ventricular beats from the rest with boosted decision trees.

The trees are fitted by bench/_kind_model to the recordings that docs/reference/rhythm.md names.
"""

import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit

from ..detection.beats import NORMAL, TRUSTED, UNKNOWN, VENTRICULAR, Beats
from .beat_features import FEWEST, Template, measure
from .template import RATE

TREES = Path(__file__).with_name("ventricular.npz")
DEPTH = 6
#: The log-odds of being ventricular above which a beat's kind is unknown. Above 0 it is ventricular.
_IN_DOUBT = -1.0
#: The correlation with the template under which a beat is unlike it.
_UNLIKE = 0.6
#: Takes the place of `_IN_DOUBT` for a beat that is unlike the template, which is less readily called normal.
_UNLIKE_IN_DOUBT = -3.0
#: A complex within this many seconds of an end of the signal is not whole.
_EDGE_S = 0.1


class Trees(NamedTuple):
    """A row for each tree. The children of node `n` are `2n + 1` and, above its limit, `2n + 2`."""

    column: np.ndarray
    limit: np.ndarray
    leaf: np.ndarray


@functools.cache
def load_trees() -> Trees:
    with np.load(TREES) as stored:
        return Trees(**stored)


def ventricular_odds(features: np.ndarray, trees: Trees) -> np.ndarray:
    """The log-odds for each row of `features`."""
    return _leaves(features.astype(np.float32), trees.column, trees.limit, trees.leaf).sum(axis=1)


@njit(cache=True, nogil=True)
def _leaves(features: np.ndarray, column: np.ndarray, limit: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """[rows, trees]: the value of the leaf that each row of `features` reaches in each tree."""
    first_leaf = 2**DEPTH - 1
    reached = np.empty((len(features), len(leaf)), leaf.dtype)
    for row in range(len(features)):
        for tree in range(len(leaf)):
            node = 0
            for _ in range(DEPTH):
                above = features[row, column[tree, node]] > limit[tree, node]
                node = 2 * node + 1 + above
            reached[row, tree] = leaf[tree, node - first_leaf]
    return reached


def judge_shapes(
    clean: np.ndarray, beats: Beats, usable: np.ndarray, earlier: Template | None
) -> tuple[Beats, Template | None]:
    """A block's beats with the kind that each R's shape gives, and the template for the next block.

    `usable` has an element for each second. Too few beats to make a template are left with no kind.
    """
    clear = (beats.label == "R") & (beats.confidence >= TRUSTED)
    at = np.flatnonzero(clear & usable.take(beats.time_s.astype(int), mode="clip"))
    if len(at) < FEWEST:
        return beats, earlier
    time_s = beats.time_s[at]
    features, likeness, template = measure(clean, time_s, earlier)
    odds = ventricular_odds(features, load_trees())
    kind = beats.kind.copy()
    kind[at] = NORMAL
    doubt_above = np.where(likeness < _UNLIKE, _UNLIKE_IN_DOUBT, _IN_DOUBT)
    kind[at[odds > doubt_above]] = UNKNOWN
    kind[at[odds > 0]] = VENTRICULAR
    cut_off = (time_s < _EDGE_S) | (time_s > len(clean) / RATE - _EDGE_S)
    kind[at[cut_off]] = UNKNOWN
    return dataclasses.replace(beats, kind=kind), template
