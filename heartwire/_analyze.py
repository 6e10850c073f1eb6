"""The analysis in one call, from a file or from an array."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .host.analysis import Analysis, analyze_chosen
from .host.files import Gap, Source, as_source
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
) -> Analysis:
    """Find the beats, heart rate, signal quality and variability in a file or an array.

    Args:
        recording: A file in any format that `open_signal` reads, a `Source`, or samples as [frames] or
            [frames, channels].
        rate: The sample rate in hertz of an array, or of a file that does not state its own.
        separator, decimal: The marks of a text table, as for `open_signal`.
        signal: "pcg" for heart sounds, "ecg", or "auto" to decide from the recording.
        channels: The channels to use, by name or number. By default they are chosen by name and content.
        gaps: The stretches to treat as missing, in place of the recording's own.
        method: A denoising method for heart sounds, or "none". "auto" removes room noise if there is an
            ambient channel.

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
    source = as_source(recording, rate, separator, decimal)
    opened = None if source is recording else source
    with contextlib.ExitStack() as on_failure:
        if opened is not None:
            on_failure.enter_context(opened)
        analysis, _ = analyze_chosen(source, signal=signal, channels=channels, gaps=gaps, method=method)
        on_failure.pop_all()
    return dataclasses.replace(analysis, _opened=opened)
