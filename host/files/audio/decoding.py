"""Collecting the sound that a decoder gives from its worker process."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError
from ....support.progress import progress, warn
from ..isolation import isolated
from ..sources.source import Source
from ..sources.spool import Grid, Spool, SpooledSource

#: The gap, in seconds, that marks an end at which an unknown length is lost: one packet of most codecs.
_BROKEN_END_S = 0.02


class Format(NamedTuple):
    rate: int
    channels: int
    #: The length that the file states, for the progress bar.
    duration_s: float | None


class Losses(NamedTuple):
    #: For each hole in time: how many frames were decoded before it, and how many are missing.
    holes: Sequence[tuple[int, int]] = ()
    #: Whether the file ends in the middle of its sound, with nothing to say how much followed.
    breaks_off: bool = False


#: A decoder yields a `Format`, then blocks of [frames, channels], and last its `Losses`.
Decoded = Iterator[Format | np.ndarray | Losses]


def decode(decoder: Callable[..., Decoded], path: Path, *arguments: object) -> Source:
    """Decode the whole file once, since a lossy decoder gives other samples after a seek."""
    with contextlib.closing(isolated(decoder, path, *arguments)) as items, contextlib.ExitStack() as cleanup:
        form = next(items, None)
        if not isinstance(form, Format):
            raise InputError(f"{path} holds no samples")
        spool = cleanup.enter_context(contextlib.closing(Spool(form.channels, np.float32)))
        losses = Losses()
        with progress(form.duration_s, f"Decoding {path.name}") as bar:
            for item in items:
                if isinstance(item, np.ndarray):
                    spool.append(item)
                    bar.update(len(item) / form.rate)
                elif isinstance(item, Losses):
                    losses = item
        cleanup.pop_all()
    holes = list(losses.holes)
    if losses.breaks_off and spool.length:
        holes.append((spool.length, round(_BROKEN_END_S * form.rate)))
    grid = Grid.with_holes(form.rate, spool.length, [row for row, _ in holes], [lost for _, lost in holes])
    if losses.breaks_off:
        warn(f"{path} breaks off after {grid.length / form.rate:,.1f} s; whatever followed is lost")
    return SpooledSource(path, spool, grid, has_nan=False)
