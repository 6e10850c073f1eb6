"""Telling ventricular beats from the rest with boosted decision trees.

The trees are fitted by bench/_kind_model to the recordings that docs/reference/rhythm.md names.
"""

import dataclasses
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..detection.beats import NORMAL, TRUSTED, UNKNOWN, VENTRICULAR, Beats
from .beat_features import FEWEST, Usual, measure
from .template import RATE

TREES = Path(__file__).with_name("ventricular.npz")
DEPTH = 6
#: A beat is neither normal nor ventricular from these log-odds up to 0.
_IN_DOUBT = -1.0
#: A beat that is less like the usual one than this needs lower odds to be normal.
_UNLIKE = 0.6
_UNLIKE_IN_DOUBT = -3.0
#: Nearer to the signal's end than this, a complex is not whole.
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
    # Within one level of all the trees together, the children of node `n` are `2n` and `2n + 1`.
    levels = [slice(2**depth - 1, 2 ** (depth + 1) - 1) for depth in range(DEPTH)]
    values = features.astype(np.float32).ravel()
    rows = np.arange(len(features))[:, None] * features.shape[1]
    node = np.tile(np.arange(len(trees.leaf)), (len(features), 1))
    at = np.empty_like(node)
    for level in levels:
        trees.column[:, level].astype(np.intp).take(node, out=at, mode="wrap")
        at += rows
        above = values.take(at) > trees.limit[:, level].take(node)
        node += node
        node += above
    return trees.leaf.take(node).sum(axis=1)


def judge_shapes(
    clean: np.ndarray, beats: Beats, usable: np.ndarray, earlier: Usual | None
) -> tuple[Beats, Usual | None]:
    """A block's beats with the kind that each R's shape gives, and the usual beat for the next block.

    `usable` has an element for each second. Too few beats to have a usual one are left with no kind.
    """
    clear = (beats.label == "R") & (beats.confidence >= TRUSTED)
    at = np.flatnonzero(clear & usable.take(beats.time_s.astype(int), mode="clip"))
    if len(at) < FEWEST:
        return beats, earlier
    time_s = beats.time_s[at]
    features, likeness, usual = measure(clean, time_s, earlier)
    odds = ventricular_odds(features, load_trees())
    kind = beats.kind.copy()
    kind[at] = NORMAL
    kind[at[odds > np.where(likeness < _UNLIKE, _UNLIKE_IN_DOUBT, _IN_DOUBT)]] = UNKNOWN
    kind[at[odds > 0]] = VENTRICULAR
    kind[at[(time_s < _EDGE_S) | (time_s > len(clean) / RATE - _EDGE_S)]] = UNKNOWN
    return dataclasses.replace(beats, kind=kind), usual
