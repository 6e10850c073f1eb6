"""The report of the `qrs` system: the five scales, their pulses, the beats and the rhythm."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...host.report import AMBER, BLUE, GREEN, INK, RED, Report, new_figure
from ...model.detector.qrs_detector import QrsDetectorModel, Thresholds
from ...model.detector.wavelet_bank import CENTRES_HZ, DELAY, SAMPLE_RATE, WIDTH

#: The seconds of ECG that are drawn.
_SHOWN_S = 6


def add_scales(
    report: Report,
    thresholds: Thresholds,
    summary: Mapping[str, Any],
    blocks: Iterable[np.ndarray],
    time_s: np.ndarray,
    label: np.ndarray,
) -> None:
    """`blocks` are the detector's samples, and the rest its events."""
    report.heading("The five scales")
    report.tiles(
        {
            "R waves": f"{np.count_nonzero(label == 'R'):,}",
            "T waves": f"{np.count_nonzero(label == 'T'):,}",
            "Radio on": f"{summary['radio_on_percent']:.2f} %",
        }
    )
    # Start a few beats in, once the thresholds have settled.
    r_s = time_s[label == "R"]
    duration_s = summary["duration_s"]
    start_s = 0
    if len(r_s) > 4:
        start_s = max(min(r_s[4] - 0.4, duration_s - _SHOWN_S), 0)
    report.figure(
        scales_figure(thresholds, blocks, time_s, label, start_s, min(_SHOWN_S, duration_s)),
        f"The input with the R and T events received, then each scale with its pulses in amber. The scales "
        f"are drawn {1000 * DELAY / SAMPLE_RATE:.0f} ms early, which is their delay.",
    )
    counts = [f"{count:,}" for count in summary["pulses"].values()]
    report.table(["Scale", *summary["pulses"]], [["Pulses", *counts]])


def scales_figure(
    thresholds: Thresholds,
    blocks: Iterable[np.ndarray],
    time_s: np.ndarray,
    label: np.ndarray,
    start_s: float,
    length_s: float,
) -> Any:
    first = round(start_s * SAMPLE_RATE)
    stop = round((start_s + length_s) * SAMPLE_RATE + DELAY)
    model = QrsDetectorModel(thresholds)
    parts = []
    done = 0
    for samples in blocks:
        kept = slice(max(first - done, 0), stop - done)
        coefficients, pulses = model.run(samples)[:2]
        parts.append([array[kept].copy() for array in (samples, coefficients, pulses)])
        done += len(samples)
        if done >= stop:
            break
    samples, coefficients, pulses = map(np.concatenate, zip(*parts, strict=True))
    time = (first + np.arange(len(samples))) / SAMPLE_RATE
    lead = samples / 2 ** (WIDTH - 1)

    figure, rows = new_figure(rows=6, height=7.2, sharex=True, height_ratios=[2, 1, 1, 1, 1, 1])
    rows[0].plot(time, lead, color=INK, linewidth=0.9)
    for name, marker, color in ("R", "v", RED), ("T", "o", GREEN):
        at = time_s[(label == name) & (time_s >= time[0]) & (time_s <= time[-1])]
        rows[0].plot(at, np.interp(at, time, lead), marker, color=color, markersize=5, label=name)
    rows[0].set_ylabel("input (full scale 1)")
    rows[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    centred = time - DELAY / SAMPLE_RATE
    for axes, hz, wave, fired in zip(rows[1:], CENTRES_HZ, coefficients.T, pulses.T, strict=True):
        axes.vlines(centred[fired], 0, 1, transform=axes.get_xaxis_transform(), color=AMBER, linewidth=1.2)
        axes.plot(centred, wave, color=BLUE, linewidth=0.8)
        axes.set_ylabel(f"{hz} Hz")
    rows[-1].set(xlabel="time (s)", xlim=(start_s, start_s + length_s))
    return figure
