"""The analysis in one call, from a file or from an array."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from .host.analysis import ARTEFACT_PERCENT, Analysis, Request, fulfil
from .host.files import BeatList, Gap, Source, as_source, from_array, open_recording
from .support.progress import collect_notices


@collect_notices()
def analyze(
    recording: str | os.PathLike[str] | ArrayLike | Source,
    *,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    signal: str = "auto",
    channels: Sequence[str | int] = (),
    gaps: Sequence[Gap] | None = None,
    method: str = "auto",
    unit: str | None = None,
    beats: str | os.PathLike[str] | None = None,
    markers: str | os.PathLike[str] | None = None,
    start: float | None = None,
    end: float | None = None,
    window: float | None = None,
    step: float | None = None,
    bands: Mapping[str, tuple[float, float]] | None = None,
    artefact_percent: float = ARTEFACT_PERCENT,
) -> Analysis:
    """Find the beats, heart rate, signal quality and variability in a file or an array.

    Args:
        recording: A file in any format that `open_signal` reads, a `Source`, or samples as [frames] or
            [frames, channels]. A file may list beats or intervals instead, and so may an array with a `unit`.
        rate: The sample rate in hertz of an array, or of a file that does not state its own.
        separator, decimal: The marks of a text table, as for `open_signal`.
        signal: "pcg" for heart sounds, "ecg", or "auto" to decide from the recording.
        channels: The channels to use, by name or number. By default they are chosen by name and content.
        gaps: The stretches to treat as missing, in place of the recording's own.
        method: A denoising method for heart sounds, or "none". "auto" removes room noise if there is an
            ambient channel.
        unit: That of a list which does not state its own: "ms", "s", or "samples" at `rate`.
        beats: A file of beats to use in place of those that are found, such as the report saves.
        markers: A file like markers.csv, to use in place of the recording's own markers.
        start, end: The stretch to analyse, in seconds. Times still count from the recording's start.
        window, step: The length in seconds of sliding windows, and the time from one to the next, which is
            their length by default. Their results, and those between markers, are the `stretches`.
        bands: The edges in hertz of any of the bands "vlf", "lf" and "hf", such as `{"hf": (0.15, 1.0)}`.
        artefact_percent: An interval that is further than this from the median of its neighbours is left
            out of the variability.

    Returns:
        What was found, which a notebook shows as a picture. A recording with no heartbeat is no error: its
        `heart_rate_bpm` is None. A file stays open, so that the result's signals can be read; use the result
        in a `with` block to close it.

    Raises:
        InputError: The recording cannot be read, or its sample rate is too low.
        ParameterError: An array has no `rate`, or `signal`, `method` or a channel is unknown.

    Example:
        >>> import heartwire, soundfile
        >>> samples, rate = soundfile.read("recording.wav")
        >>> round(heartwire.analyze(samples, rate=rate).heart_rate_bpm, -1)
        70.0
    """
    request = Request(
        rate=rate,
        unit=unit,
        signal=signal,
        channels=channels,
        gaps=gaps,
        method=method,
        beats=beats,
        markers=markers,
        start=start,
        end=end,
        window=window,
        step=step,
        bands=bands,
        artefact_percent=artefact_percent,
    )
    source: Source | BeatList
    if isinstance(recording, str | os.PathLike):
        source = open_recording(os.fspath(recording), request.stated, separator, decimal)
    elif unit and not beats and not isinstance(recording, Source):
        source = from_array(recording, unit, rate)
    else:
        source = as_source(recording, rate)
    opened = source if isinstance(source, Source) and source is not recording else None
    with contextlib.ExitStack() as on_failure:
        if opened is not None:
            on_failure.enter_context(opened)
        analysis, _ = fulfil(source, request)
        on_failure.pop_all()
    return dataclasses.replace(analysis, _opened=opened)
