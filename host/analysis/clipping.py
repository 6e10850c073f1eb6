"""Noticing that a recording has been clipped.

The level at which it clips need not be full scale, nor exactly flat: the file may have been scaled, resampled
or compressed since. So the sign of clipping is that samples pile up at the highest or the lowest level.
"""

import numpy as np

from ..files import Source
from .content import excerpts

#: The number of excerpts by which a long recording is judged.
_PIECES = 24
#: The length of each excerpt, in seconds.
_PIECE_S = 5
#: A sample is at the limit if it is this near to the extreme, as a share of the signal's range.
_AT_LIMIT = 0.01
#: The samples at the limit are compared with those in a band just inside it, this many times as wide.
_INSIDE = 3
#: Clipping puts at least this many times as many samples at the limit as in that band. A round peak gives 1.
_PILE_UP = 2.5
#: The fewest samples in a row that make a flat top.
_FLAT_SAMPLES = 3
#: The least distance from the median to a limit, as a share of the range. Any nearer, it is the baseline.
_LEAST_HEIGHT = 0.2
#: The least share of clipped samples that is worth a notice.
_LEAST_SHARE = 0.001


def clipping_notice(source: Source, name: str = "The signal") -> str | None:
    """A notice if the first channel is clipped. `name` is what it calls the recording."""
    share = clipped_share(source.select([0]))
    if share < _LEAST_SHARE:
        return None
    return (
        f"{name} is clipped: about {100 * share:.1f} % of its samples lie flat at its highest or lowest "
        "level. That distorts the waves and can move or hide beats, so record with less gain."
    )


def clipped_share(channel: Source) -> float:
    """The share of a channel's samples that lie in flat tops at its extremes."""
    samples = np.concatenate(excerpts(channel, _PIECES, _PIECE_S))[:, 0]
    samples = samples[np.isfinite(samples)]
    if not len(samples) or not np.ptp(samples):
        return 0.0
    return (_clipped_at_top(samples) + _clipped_at_top(-samples)) / len(samples)


def _clipped_at_top(samples: np.ndarray) -> int:
    """The number of samples that are clipped at the highest level."""
    top = samples.max()
    height = top - samples.min()
    if np.count_nonzero(samples > top - _LEAST_HEIGHT * height) > len(samples) / 2:
        return 0
    # A faint signal has so few levels that the next one may lie further down than `_AT_LIMIT`.
    next_level = samples.max(where=samples < top, initial=-np.inf)
    width = max(_AT_LIMIT * height, (top - next_level) / 2)
    at_limit = samples >= top - width
    inside = np.count_nonzero(samples >= top - (1 + _INSIDE) * width) - np.count_nonzero(at_limit)
    edges = np.flatnonzero(np.diff(at_limit, prepend=False, append=False))
    runs = edges[1::2] - edges[::2]
    flat = int(runs[runs >= _FLAT_SAMPLES].sum())
    return flat if flat > _PILE_UP * inside else 0
