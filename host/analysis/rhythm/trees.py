"""Boosted decision trees, which give a second opinion on the kind of each beat that has a shape.

They take the network's input one beat at a time, and are fitted beside it by bench/_kind_model.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit

TREES = Path(__file__).with_name("trees.npz")
DEPTH = 6


class Trees(NamedTuple):
    """Arrays of [kinds, trees, nodes]. Node `n` leads to `2n + 1` or, above its limit, to `2n + 2`."""

    column: np.ndarray
    limit: np.ndarray
    leaf: np.ndarray


@functools.cache
def load_trees(path: Path) -> Trees:
    with np.load(path) as stored:
        return Trees(**stored)


def tree_odds(features: np.ndarray) -> np.ndarray:
    """[beats, 2]: the log-odds that each beat is ventricular, and that it is premature."""
    return sum_leaves(features, *load_trees(TREES))


@njit(cache=True, nogil=True)
def sum_leaves(features: np.ndarray, column: np.ndarray, limit: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """[rows, kinds]: the sum of the leaves that each row of `features` reaches."""
    kinds, trees, _ = leaf.shape
    first_leaf = 2**DEPTH - 1
    total = np.zeros((len(features), kinds), np.float32)
    for kind in range(kinds):
        for tree in range(trees):
            for row in range(len(features)):
                node = 0
                for _ in range(DEPTH):
                    above = features[row, column[kind, tree, node]] > limit[kind, tree, node]
                    node = 2 * node + 1 + above
                total[row, kind] += leaf[kind, tree, node - first_leaf]
    return total
