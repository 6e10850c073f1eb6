"""Gradient boosting with scikit-learn, and its trees as the arrays that the host reads."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import GradientBoostingClassifier

from heartwire.host.analysis.rhythm.trees import DEPTH, Trees, sum_leaves

from .examples import Example

_SOURCES = ("mitdb", "svdb", "synthetic")
_TREES = 140
_STEP = 0.1
#: The share of normal beats that are kept. They far outnumber the rest, and all would take longer.
_NORMAL_SHARE = 0.12


def fit(examples: Sequence[Example], path: Path) -> None:
    chosen = [example for example in examples if example.source in _SOURCES]
    features = np.concatenate([example.features for example in chosen])
    targets = np.concatenate([example.targets[:, :2] for example in chosen])
    is_normal = targets.sum(axis=1) == 0
    is_drawn = np.random.default_rng(0).random(len(targets)) < np.where(is_normal, _NORMAL_SHARE, 1)
    kept = is_drawn & np.isfinite(targets[:, 0])
    features = features[kept]
    models = [_boosted(features, wanted) for wanted in targets[kept].T]

    complete = [[_complete(tree.tree_) for tree in model.estimators_[:, 0]] for model in models]
    column, limit, leaf = (
        np.array([[tree[part] for tree in kind] for kind in complete]) for part in range(3)
    )
    trees = Trees(column.astype(np.uint8), limit.astype(np.float32), _STEP * leaf.astype(np.float32))
    sample = features[::20]
    expected = np.column_stack([model.decision_function(sample) for model in models])
    if np.quantile(np.abs(sum_leaves(sample, *trees) - expected), 0.99) > 1e-3:
        raise RuntimeError("the exported trees do not give scikit-learn's answers")
    # Leaving out normal beats raised the odds, so the first tree takes that back.
    trees.leaf[:, 0] += np.log(_NORMAL_SHARE)
    with path.open("wb") as file:
        np.savez_compressed(file, column=trees.column, limit=trees.limit, leaf=trees.leaf)


def _boosted(features: np.ndarray, wanted: np.ndarray) -> GradientBoostingClassifier:
    return GradientBoostingClassifier(
        n_estimators=_TREES,
        learning_rate=_STEP,
        max_depth=DEPTH,
        max_features=7,
        subsample=0.15,
        min_samples_leaf=30,
        init="zero",
        random_state=0,
    ).fit(features, wanted)


def _complete(tree: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A tree with every level filled, in which a leaf that came early is its own two children."""
    levels = [np.zeros(1, int)]
    for _ in range(DEPTH):
        nodes = levels[-1]
        children = np.column_stack([tree.children_left[nodes], tree.children_right[nodes]])
        levels.append(np.where(children < 0, nodes[:, None], children).ravel())
    inner = np.concatenate(levels[:-1])
    return np.maximum(tree.feature[inner], 0), tree.threshold[inner], tree.value[levels[-1], 0, 0]
