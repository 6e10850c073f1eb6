"""The samples that go into the page: all of a short recording, and telling parts of a long one."""

import base64
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import signal

from ...support.times import clock
from ..analysis import MARKED_BAD
from ..denoising import denoise
from ..files import Source, resampled

if TYPE_CHECKING:
    from ..analysis import Analysis

_SOUND_RATE = 2000.0
_HIGHEST_ECG_RATE = 500.0
#: Samples of each trace in the page: six minutes of heart sounds, or half an hour of ECG at 400 Hz.
_BUDGET = 720_000
_EXCERPT_S = 30
#: An excerpt starts this many seconds before the moment that it is for.
_LEAD_IN_S = 3
_EVENLY_SPACED = 9
#: This many markers get an excerpt of their own.
_MARKED = 8
_MOST_SPANS = 2000
_MISSING = -32768
#: Sound under this frequency, in hertz, is rumble: the chest's and the hand's movement.
_RUMBLE_HZ = 20
#: Rumble is strong if it has more than this share of the power.
_RUMBLE_SHARE = 0.7


def excerpts(analysis: "Analysis") -> list[dict[str, Any]]:
    first_s, last_s = analysis.span_s
    if not analysis.raw.length:  # a list of beats
        return [_excerpt(analysis, {}, first_s, last_s, "The whole list")]
    rate = _SOUND_RATE if analysis.signal == "pcg" else min(analysis.raw.rate, _HIGHEST_ECG_RATE)
    traces = {"raw": resampled(analysis.raw.select([0]), rate)}
    if analysis.denoising:
        traces["cleaned"] = resampled(analysis.cleaned, rate)
    elif analysis.signal == "pcg" and analysis.raw.channels == 1:
        # Beats in one channel are sought in the signal as it is, but the eye and the ear gain by denoising.
        traces["cleaned"] = denoise(traces["raw"])
    if (last_s - first_s) * rate <= _BUDGET:
        return [_excerpt(analysis, traces, first_s, last_s, "The whole recording")]
    return [
        _excerpt(analysis, traces, start, start + _EXCERPT_S, f"{clock(start)}{why}")
        for start, why in sorted(_starts(analysis).items())
    ]


def _starts(analysis: "Analysis") -> dict[int, str]:
    """Where each excerpt starts, and what is special about it."""
    first = int(analysis.start_s)
    last = int(analysis.span_s[1]) - _EXCERPT_S
    starts = dict.fromkeys(np.linspace(first, last, _EVENLY_SPACED).astype(int).tolist(), "")
    special = {finding.text: int(finding.start_s) for finding in analysis.findings}
    bpm = analysis.trend.bpm
    if np.isfinite(bpm).any():
        special[f"slowest, {np.nanmin(bpm):.0f} bpm"] = int(np.nanargmin(bpm))
        special[f"fastest, {np.nanmax(bpm):.0f} bpm"] = int(np.nanargmax(bpm))
    if spans := analysis.quality.spans():
        special["longest unusable stretch"] = max(spans, key=lambda span: span[1] - span[0])[0]
    marked = [(name, int(time_s)) for time_s, name in analysis.raw.markers[:_MARKED]]
    for why, second in [*special.items(), *marked]:
        starts[min(max(second - _LEAD_IN_S, first), last)] = f" ({why})"
    return starts


def _excerpt(
    analysis: "Analysis", traces: dict[str, Source], start_s: float, end_s: float, title: str
) -> dict[str, Any]:
    rate = traces["raw"].rate if traces else _HIGHEST_ECG_RATE
    start = round(start_s * rate)
    stop = round(end_s * rate)
    unusable = [span for span in analysis.quality.spans() if span[0] < end_s and span[1] > start_s]
    gaps = [gap for gap in analysis.gaps if gap.start_s < end_s and gap.end_s > start_s]
    # The page draws the bad stretches from its list of beats, where they can be undone.
    gaps = [gap for gap in gaps if gap.cause != MARKED_BAD]
    gaps = sorted(gaps, key=lambda gap: -gap.duration_s)[:_MOST_SPANS]
    samples = {name: trace.read(start, stop)[:, 0] for name, trace in traces.items()}
    has_rumble = "cleaned" in samples and _is_mostly_rumble(samples["cleaned"])
    if "cleaned" in samples:
        # Strong rumble spreads upwards, so its corner is an octave higher.
        samples["cleaned"] = _high_passed(samples["cleaned"], 2 * _RUMBLE_HZ if has_rumble else _RUMBLE_HZ)
    return {
        "title": title,
        "rumble": has_rumble,
        "start": start / rate,
        "end": end_s,
        "rate": rate,
        "traces": {name: packed(trace) for name, trace in samples.items()},
        "unusable": unusable,
        "gaps": [(round(gap.start_s, 4), round(gap.end_s, 4)) for gap in gaps],
    }


def _is_mostly_rumble(sound: np.ndarray) -> bool:
    present = sound[np.isfinite(sound)]
    if len(present) < _SOUND_RATE:
        return False
    hz, power = signal.welch(present, _SOUND_RATE, nperseg=round(_SOUND_RATE))
    return bool(power[hz < _RUMBLE_HZ].sum() > _RUMBLE_SHARE * power.sum())


def _high_passed(sound: np.ndarray, corner_hz: float) -> np.ndarray:
    """What is missing is bridged for the filter, and stays missing."""
    known = np.isfinite(sound)
    if known.sum() < _SOUND_RATE / corner_hz:
        return sound
    sections = signal.butter(3, corner_hz, "highpass", fs=_SOUND_RATE, output="sos")
    bridged = np.interp(np.arange(len(sound)), np.flatnonzero(known), sound[known])
    return np.where(known, signal.sosfiltfilt(sections, bridged), np.nan)


def packed(samples: np.ndarray) -> dict[str, Any]:
    """Samples as 16-bit steps from their mean, in base 64."""
    present = samples[np.isfinite(samples)]
    centre = float(present.mean()) if len(present) else 0.0
    step = float(np.abs(present - centre).max(initial=0)) / 32767 or 1e-9
    codes = np.nan_to_num(np.round((samples - centre) / step), nan=_MISSING).astype("<i2")
    return {"centre": centre, "step": step, "codes": base64.b64encode(codes.tobytes()).decode()}


def plain(values: np.ndarray, digits: int) -> list[Any]:
    """Rounded values as JSON can hold them: None for NaN."""
    rounded = np.round(np.asarray(values, float), digits)
    return np.where(np.isfinite(rounded), rounded.astype(object), np.array(None)).tolist()
