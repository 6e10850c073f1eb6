"""The steps from a recording to its analysis."""

import contextlib
import dataclasses
import os
from collections.abc import Sequence

import numpy as np

from ...support.errors import InputError, ParameterError
from ...support.parameters import unknown
from ...support.progress import collect_notices
from ..denoising import METHODS, denoise
from ..files import ArraySource, Gap, Source, open_signal, rate_origin, resampled
from .choice import Choice, choose
from .detection.scan import SIGNALS, detector_for, scan
from .result import Analysis, assemble
from .sounds.description import with_description

#: The highest sample rate, in hertz, at which to denoise. Heart sounds and murmurs end under half of it.
_HIGHEST_DENOISED_RATE = 2000


@collect_notices()
def analyze(
    source: Source | str | os.PathLike[str],
    *,
    signal: str = "pcg",
    gaps: Sequence[Gap] | None = None,
    method: str = "auto",
) -> Analysis:
    """Find the beats, heart rate, signal quality and variability in heart sounds or an ECG.

    Args:
        source: A path or a `Source`. The channels of a path, or of a `Source` with `signal="auto"`, are
            chosen as `heartwire analyze` chooses them. Otherwise the first channel is analysed, and for heart
            sounds a second one is the ambient microphone.
        signal: "pcg" for heart sounds, "ecg", or "auto" to decide from the recording.
        gaps: The stretches to treat as missing, in place of the source's own.
        method: A denoising method for heart sounds, or "none". "auto" removes hum, and also room noise if
            there is an ambient channel.

    Returns:
        What was found. A recording with no heartbeat is no error: its `heart_rate_bpm` is None. If `source`
        is a path, use the result in a `with` block, which closes the file.

    Raises:
        InputError: The file cannot be read, or its sample rate is too low.
        ParameterError: `signal` or `method` is unknown.

    Example:
        >>> from heartwire.host.analysis import analyze
        >>> with analyze("recording.wav") as analysis:
        ...     round(analysis.heart_rate_bpm, -1), analysis.beat_label
        (70.0, 'S1')
    """
    check_method(signal, method)
    if not isinstance(source, Source):
        with contextlib.ExitStack() as on_failure:
            opened = on_failure.enter_context(open_signal(os.fspath(source)))
            analysis, _ = analyze_chosen(opened, signal=signal, gaps=gaps, method=method)
            on_failure.pop_all()
        return dataclasses.replace(analysis, _opened=opened)
    if signal == "auto":
        return analyze_chosen(source, signal=signal, gaps=gaps, method=method)[0]
    detector = detector_for(signal)
    if source.rate < detector.LOWEST_RATE:
        origin = f" (from {rate_origin(source)})" if rate_origin(source) else ""
        raise InputError(
            f"a sample rate of {source.rate:g} Hz{origin} is too low for {detector.NAME}: "
            f"at least {detector.LOWEST_RATE} Hz is needed"
        )

    has_ambient = signal == "pcg" and source.channels > 1
    raw = source.select([0, 1] if has_ambient else [0])
    cleaned, denoising = _cleaned(raw, method if signal == "pcg" else "none")
    gaps = tuple(raw.select([0]).gaps if gaps is None else gaps)
    analysis = assemble(
        signal,
        scan(cleaned, detector, gaps),
        gaps,
        duration_s=source.duration,
        raw=raw,
        cleaned=cleaned,
        denoising=denoising,
        by_shape=signal == "ecg",
    )
    if analysis.heart_rate_bpm is None and method == "auto" and denoising:
        # A second microphone that also hears the heart can take it away with the noise.
        alone = analyze(source, signal=signal, gaps=gaps, method="none")
        if alone.heart_rate_bpm is not None:
            return alone
    return with_description(analysis)


def analyze_chosen(
    source: Source,
    *,
    signal: str = "auto",
    channels: Sequence[str | int] = (),
    gaps: Sequence[Gap] | None = None,
    method: str = "auto",
) -> tuple[Analysis, Choice]:
    """Analyse a recording, deciding whatever `signal` and `channels` leave open, and log the choice."""
    check_method(signal, method)
    if signal == "auto" and (len(channels) > 1 or method not in ("auto", "none")):
        signal = "pcg"

    def run(part: Source, signal: str, whole: bool) -> Analysis:
        part_gaps = gaps if whole else None
        part_method = method if signal == "pcg" else "none"
        return analyze(part, signal=signal, gaps=part_gaps, method=part_method)

    return choose(source, signal, channels, run)


def quick_rate(
    samples: np.ndarray, rate: float, signal: str = "pcg", gaps: Sequence[Gap] = ()
) -> float | None:
    """Find only the heart rate, for a live display.

    Args:
        samples: The last ten seconds or so, as [frames] or [frames, channels].
        rate: Their sample rate in hertz.
        signal: "pcg" for heart sounds, or "ecg".
        gaps: The missing stretches, with times counted from the first of these samples.

    Returns:
        The rate in beats a minute, or None if no heartbeat can be followed.

    Raises:
        InputError: The sample rate is too low.
    """
    if not len(samples):
        return None
    return analyze(ArraySource(samples, rate, gaps=gaps), signal=signal).heart_rate_bpm


def check_method(signal: str, method: str) -> None:
    if signal not in (*SIGNALS, "auto"):
        raise ParameterError(f"signal must be pcg or ecg, or auto to decide between them, not {signal!r}")
    if method not in (*METHODS, "none"):
        raise unknown("method", method, (*METHODS, "none"))
    if signal == "ecg" and method not in ("auto", "none"):
        raise ParameterError(f"the method {method} denoises heart sounds, not an ECG")


def _cleaned(raw: Source, method: str) -> tuple[Source, str | None]:
    """The detector copes with steady noise by itself, so `auto` only cancels what a second channel hears."""
    if method == "auto":
        method = "cancel" if raw.channels > 1 else "none"
    if method == "none":
        return raw.select([0]), None
    if raw.rate > _HIGHEST_DENOISED_RATE:
        raw = resampled(raw, _HIGHEST_DENOISED_RATE)
    return denoise(raw, method=method), method
