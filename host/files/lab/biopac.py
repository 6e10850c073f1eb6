"""BIOPAC's AcqKnowledge files. The bioread package, of the extra `biopac`, reads them."""

from collections.abc import Iterator
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import InputError, ToolError
from ..isolation import isolated
from ..sources.markers import Marker, marker_name
from ..sources.mixed import MixedSource
from ..sources.source import ArraySource, Source, check_limits
from ..sources.start import Start

_EXPORT = "export it from AcqKnowledge as EDF, text or a MATLAB file"


class _Channel(NamedTuple):
    name: str
    unit: str
    rate: float
    samples: np.ndarray


def open_biopac(path: Path) -> Source:
    if not find_spec("bioread"):
        raise ToolError(
            f"{path} is in the BIOPAC AcqKnowledge format, which Heartwire does not read without its biopac "
            f"extra; run `pip install bioread`, or {_EXPORT}"
        )
    # bioread prints what it dislikes, and trusts a header's sizes, so it runs in the worker.
    ((channels, markers, start),) = isolated(_read, path)
    for channel in channels:
        check_limits(path, channel.rate, len(channels), len(channel.samples))
    streams = [ArraySource(samples, rate, [name], units=[unit]) for name, unit, rate, samples in channels]
    return MixedSource(path, streams, markers, start)


def _read(path: Path) -> Iterator[tuple[list[_Channel], list[Marker], Start]]:
    from bioread.reader import Reader

    with path.open("rb") as file:
        try:
            has_header = Reader.read_headers(file).datafile is not None
        except Exception:  # The library raises many kinds for a bad file.
            has_header = False
        if not has_header:
            raise InputError(f"{path} is in an AcqKnowledge format that Heartwire does not read; {_EXPORT}")
        file.seek(0)
        try:
            graph = Reader.read(file).datafile
        except Exception:
            raise InputError(f"{path} is an AcqKnowledge file that is cut short or damaged") from None
    channels = [
        _Channel(channel.name, channel.units, channel.samples_per_second, channel.data)
        for channel in graph.channels
        if channel.point_count
    ]
    if not channels:
        raise InputError(f"{path} holds no samples")
    events = graph.event_markers or []
    # An event on one channel is a program's mark on a wave, such as a QRS peak, and names no stretch.
    markers = [
        Marker(max(event.time_index, 0), marker_name(event.text))
        for event in events
        if event.text and event.channel_number is None
    ]
    starts = [
        event.date_created_utc - timedelta(seconds=event.time_index)
        for event in events
        if event.date_created_utc
    ]
    yield channels, markers, min(starts, default=None)
