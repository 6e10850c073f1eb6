"""The report of the `pulse` system: a few seconds of sound on their way through the sensor."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import special

from ...host.report import BLUE, GREEN, GREY, INK, RED, Report, new_figure
from ...model.detector import band_levels, heart_network
from ...model.detector.pulse_detector import PulseDetectorModel
from ...model.filters.live_denoiser import LAG, WIDTH

_SHOWN_S = 5


def add_stages(
    report: Report,
    sample_hz: float,
    summary: Mapping[str, Any],
    blocks: Iterable[np.ndarray],
    time_s: np.ndarray,
    label: np.ndarray,
) -> None:
    """`blocks` are the detector's samples, and the rest its events."""
    report.heading("Inside the sensor")
    counts = {name: f"{np.count_nonzero(label == name):,}" for name in ("S1", "S2")}
    report.tiles(counts | {"Radio on": f"{summary['radio_on_percent']:.2f} %"})
    # Start a few beats in, once the denoiser has learnt the room.
    s1_s = time_s[label == "S1"]
    duration_s = summary["duration_s"]
    start_s = max(min(s1_s[4] - 0.3, duration_s - _SHOWN_S), 0) if len(s1_s) > 4 else 0
    report.figure(
        stages_figure(sample_hz, blocks, time_s, label, start_s, min(_SHOWN_S, duration_s)),
        "The chest microphone; the same after denoising, with the events received; the level of each band "
        "against its own mean; and what the network makes of those. Each stage's delay has been taken out.",
    )


def stages_figure(
    sample_hz: float,
    blocks: Iterable[np.ndarray],
    time_s: np.ndarray,
    label: np.ndarray,
    start_s: float,
    length_s: float,
) -> Any:
    # Each trace's samples to a row, and the input sample that its first row stands for.
    centre = band_levels.FRAME // 2 - LAG
    hop = band_levels.HOP
    grids = (1, 0), (1, -LAG), (hop, centre), (hop, centre - hop * heart_network.AHEAD)
    model = PulseDetectorModel(sample_hz=sample_hz)
    counts = [0] * len(grids)
    kept: list[list[np.ndarray]] = [[] for _ in grids]
    for pairs in blocks:
        for n, rows in enumerate((pairs[:, 0], *model.run(pairs)[:3])):
            at_s = (grids[n][1] + grids[n][0] * (counts[n] + np.arange(len(rows)))) / sample_hz
            kept[n].append(
                np.column_stack([at_s, rows])[np.abs(at_s - start_s - length_s / 2) < length_s / 2 + 0.1]
            )
            counts[n] += len(rows)
        if counts[0] / sample_hz > start_s + length_s + 1:
            break
    chest, cleaned, levels, results = (np.vstack(parts).T for parts in kept)

    figure, axes = new_figure(rows=4, height=6.4, sharex=True)
    for plot, (at_s, trace), color, title in (
        (axes[0], chest, GREY, "chest"),
        (axes[1], cleaned, INK, "denoised"),
    ):
        plot.plot(at_s, trace / 2 ** (WIDTH - 1), color=color, linewidth=0.6)
        plot.set_ylabel(title)
    # Flat shading needs the cells' edges.
    edges_s = np.r_[levels[0], levels[0, -1] + hop / sample_hz] - hop / sample_hz / 2
    edges_hz = (np.array(band_levels.EDGES) - 0.5) * sample_hz / band_levels.FRAME
    axes[2].pcolormesh(edges_s, edges_hz, levels[1::2], cmap="Blues", vmin=-16, vmax=64, rasterized=True)
    axes[2].set(ylabel="bands (Hz)", yscale="log", yticks=[30, 100, 300], yticklabels=["30", "100", "300"])
    axes[2].minorticks_off()
    axes[2].grid(False)
    for name, odds, color in zip(("S1", "S2", "heart"), results[1:], (RED, GREEN, BLUE), strict=False):
        axes[3].plot(results[0], special.expit(odds / 16), color=color, linewidth=1, label=name)
        for at_s in time_s[(label == name) & (np.abs(time_s - start_s - length_s / 2) < length_s / 2)]:
            axes[1].axvline(at_s, color=color, linewidth=1, zorder=1)
    axes[3].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
    axes[3].set(xlabel="time (s)", ylabel="probability", xlim=(start_s, start_s + length_s), ylim=(0, 1.05))
    return figure
