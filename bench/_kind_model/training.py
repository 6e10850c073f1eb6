"""Gradient boosting with scikit-learn, and its trees as the arrays that the host reads."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.ensemble import GradientBoostingClassifier

from heartwire.host.analysis.ecg.ventricular import DEPTH, Trees, ventricular_odds

_TREES = 120
_STEP = 0.1
_SEED = 0


def fit(parts: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Trees:
    """From each record's features, answers and weights."""
    features, wanted, weight = map(np.concatenate, zip(*parts, strict=True))
    model = GradientBoostingClassifier(
        n_estimators=_TREES,
        learning_rate=_STEP,
        max_depth=DEPTH,
        max_features=4,
        subsample=0.3,
        min_samples_leaf=30,
        init="zero",
        random_state=_SEED,
    ).fit(features, wanted, sample_weight=weight)
    column, limit, leaf = zip(*(_complete(each.tree_) for each in model.estimators_[:, 0]), strict=True)
    trees = Trees(np.array(column, np.uint8), np.array(limit, np.float32), _STEP * np.array(leaf, np.float32))
    error = np.abs(ventricular_odds(features[::20], trees) - model.decision_function(features[::20]))
    if np.quantile(error, 0.99) > 1e-3:
        raise RuntimeError("the exported trees do not give scikit-learn's answers")
    return trees


def _complete(tree: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tree with every level filled, in which a leaf that came early is its own two children."""
    levels = [np.zeros(1, int)]
    for _ in range(DEPTH):
        children = np.column_stack([tree.children_left[levels[-1]], tree.children_right[levels[-1]]])
        levels.append(np.where(children < 0, levels[-1][:, None], children).ravel())
    inner = np.concatenate(levels[:-1])
    return np.maximum(tree.feature[inner], 0), tree.threshold[inner], tree.value[levels[-1], 0, 0]
