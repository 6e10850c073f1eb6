"""Detrended fluctuation analysis and sample entropy of a series of intervals."""

import math

import numpy as np

#: The intervals in a template, m, and the tolerance in standard deviations, r, that nearly all papers use.
_TEMPLATE = 2
_TOLERANCE = 0.2
#: The most templates that are compared, since the work grows as their square. They are about five hours'.
_MOST_TEMPLATES = 20_000
#: The templates that are compared with their neighbours at a time.
_BLOCK = 128


def dfa_exponent(nn_ms: np.ndarray, smallest: int, largest: int) -> float | None:
    """The slope of log fluctuation against log box size (Peng et al., Chaos 5:82, 1995).

    Boxes of every size from `smallest` to `largest` intervals are laid end to end from the first interval,
    and a straight line is taken out of each. None if the intervals do not fluctuate.
    """
    profile = np.cumsum(nn_ms - nn_ms.mean())
    sizes = np.arange(smallest, largest + 1)
    fluctuations = []
    for size in sizes:
        boxes = profile[: len(profile) // size * size].reshape(-1, size)
        boxes = boxes - boxes.mean(axis=1, keepdims=True)
        ramp = np.arange(size) - (size - 1) / 2
        slopes = boxes @ ramp / (ramp @ ramp)
        fluctuations.append(np.sqrt(np.mean((boxes - slopes[:, None] * ramp) ** 2)))
    if min(fluctuations) < 1e-6:
        return None
    return float(np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0])


def sample_entropy(nn_ms: np.ndarray, adjacent: np.ndarray) -> float | None:
    """As Richman and Moorman define it (Am J Physiol 278:H2039, 2000). None if no templates match.

    `adjacent` says of each interval but the last whether the next one follows it. No template spans a hole.
    """
    windows = np.lib.stride_tricks.sliding_window_view
    templates = windows(nn_ms, _TEMPLATE + 1)[windows(adjacent, _TEMPLATE).all(axis=1)]
    templates = templates[:: max(math.ceil(len(templates) / _MOST_TEMPLATES), 1)]
    # In order of their first interval, a template can match only those that closely follow it.
    templates = templates[np.argsort(templates[:, 0])]
    tolerance_ms = _TOLERANCE * nn_ms.std(ddof=1)
    matches = 0
    longer_matches = 0
    for first in range(0, len(templates), _BLOCK):
        block = templates[first : first + _BLOCK]
        others = templates[first : np.searchsorted(templates[:, 0], block[-1, 0] + tolerance_ms, "right")]
        *leading, last = (
            np.abs(block[:, None, place] - others[:, place]) <= tolerance_ms for place in range(_TEMPLATE + 1)
        )
        is_match = np.triu(np.logical_and.reduce(leading), 1)
        matches += int(np.count_nonzero(is_match))
        longer_matches += int(np.count_nonzero(is_match & last))
    return math.log(matches / longer_matches) if longer_matches else None
