"""What the exporters share: a first pass that finds the range of each channel."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.progress import progress
from .source import Source

#: Times in seconds, in order, with their labels.
Beats = list[tuple[float, str]]


class Survey(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    missing: bool

    @property
    def peak(self) -> np.ndarray:
        return np.maximum(-self.low, self.high)


def survey(source: Source) -> Survey:
    """A channel with no samples at all has a range of 0 to 0."""
    low = np.full(source.channels, np.nan)
    high = np.full(source.channels, np.nan)
    missing = False
    for block in blocks_shown(source, None):
        channels = np.ascontiguousarray(block.T)
        low = np.fmin(low, np.fmin.reduce(channels, axis=1))
        high = np.fmax(high, np.fmax.reduce(channels, axis=1))
        missing = missing or bool(np.isnan(channels).any())
    return Survey(np.nan_to_num(low), np.nan_to_num(high), missing)


def blocks_shown(source: Source, target: Path | None, frames: int | None = None) -> Iterator[np.ndarray]:
    """The source's blocks, with a progress bar."""
    with progress(source.duration, f"Writing {target.name}" if target else "Finding the range") as bar:
        for block in source.blocks(frames):
            yield block
            bar.update(len(block) / source.rate)
