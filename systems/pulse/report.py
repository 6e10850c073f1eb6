"""The report of the `pulse` system: a few seconds of sound on their way through the sensor."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import special

from ...host.report import BLUE, GREEN, GREY, INK, RED, Report, new_figure
from ...model.detector import band_levels, heart_network
from ...model.detector.pulse_detector import PulseDetectorModel
from ...model.filters.live_denoiser import LAG, WIDTH

#: The seconds of sound that are drawn.
_SHOWN_S = 5
#: The network's outputs are log-odds in this many steps to the unit.
_LOG_ODDS_STEPS = 16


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
    start_s = 0
    if len(s1_s) > 4:
        start_s = max(min(s1_s[4] - 0.3, duration_s - _SHOWN_S), 0)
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
    chest, cleaned, levels, results = _stages(sample_hz, blocks, start_s, length_s)
    hop = band_levels.HOP
    in_view = (time_s > start_s) & (time_s < start_s + length_s)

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
        axes[3].plot(results[0], special.expit(odds / _LOG_ODDS_STEPS), color=color, linewidth=1, label=name)
        for at_s in time_s[(label == name) & in_view]:
            axes[1].axvline(at_s, color=color, linewidth=1, zorder=1)
    axes[3].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3)
    axes[3].set(xlabel="time (s)", ylabel="probability", xlim=(start_s, start_s + length_s), ylim=(0, 1.05))
    return figure


def _stages(
    sample_hz: float, blocks: Iterable[np.ndarray], start_s: float, length_s: float
) -> list[np.ndarray]:
    """The chest's samples, the denoised samples, the bands' levels and the network's outputs in a stretch.

    The first row of each array holds the times, with the stage's delay taken out.
    """
    hop = band_levels.HOP
    frame_centre = band_levels.FRAME // 2 - LAG
    # For each stage: the input samples to each of its outputs, and the sample that its first stands for.
    steps = (1, 1, hop, hop)
    offsets = (0, -LAG, frame_centre, frame_centre - hop * heart_network.AHEAD)
    stop_s = start_s + length_s
    model = PulseDetectorModel(sample_hz=sample_hz)
    counts = [0] * len(steps)
    kept: list[list[np.ndarray]] = [[] for _ in steps]
    for pairs in blocks:
        stages = model.run(pairs)
        for stage, rows in enumerate((pairs[:, 0], stages.cleaned, stages.levels, stages.results)):
            numbers = counts[stage] + np.arange(len(rows))
            at_s = (offsets[stage] + steps[stage] * numbers) / sample_hz
            near = (at_s > start_s - 0.1) & (at_s < stop_s + 0.1)
            kept[stage].append(np.column_stack([at_s, rows])[near])
            counts[stage] += len(rows)
        if counts[0] / sample_hz > stop_s + 1:
            break
    return [np.vstack(parts).T for parts in kept]
