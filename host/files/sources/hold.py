"""Filling missing samples with the last one that was present, which makes no step."""

from collections.abc import Iterable, Iterator

import numpy as np


def hold(samples: np.ndarray, before: np.ndarray | float) -> np.ndarray:
    """`samples`, [frames, channels], with no NaN. `before` is the frame that came before them."""
    joined = np.vstack([np.broadcast_to(before, samples.shape[1]), samples])
    rows = np.arange(len(joined))[:, None]
    last_present = np.maximum.accumulate(np.where(np.isfinite(joined), rows, 0))
    return np.take_along_axis(joined, last_present, axis=0)[1:]


def held(blocks: Iterable[np.ndarray], after: int) -> Iterator[np.ndarray]:
    """Each block with no NaN, and then the last frame `after` times more."""
    last = np.zeros(1)
    for block in blocks:
        filled = hold(block, last)
        yield filled
        last = filled[-1]
    yield np.tile(last, (after, 1))
