"""The maps of where sounds come from, as sections of a report."""

from typing import Any

import numpy as np

from ..localisation import Located, SoundMap
from ..plotting import GREY, RED, new_figure
from ._page import Report

_LEAST_RANGE_DB = 20


def add_map_sections(report: Report, located: Located, truth: np.ndarray | None = None) -> None:
    """`truth` holds the sources' real positions, where they are known."""
    search = located.search
    whole = located.whole
    report.heading("Where the sound comes from")
    if whole.reason:
        lead = "Not every source could be placed" if whole.peaks else "The data cannot support a position"
        report.text(f"{lead}: {whole.reason}.", warning=True)
    if located.left_out:
        report.text(
            f"Microphones left out, as dead or clipped: {', '.join(map(str, located.left_out))}.",
            warning=True,
        )
    caption = "Circles are microphones and crosses are sources"
    if truth is not None:
        caption += "; squares are where they truly are"
    caption += ". Colour shows how well a point source fits, not how loud it is."
    report.figure(map_figure({"whole recording": whole}, located, truth, height=4.6), caption)
    if located.phases:
        report.heading("By cardiac phase")
        report.figure(
            map_figure(located.phases, located, truth, height=5.8),
            "Each phase is timed from the ECG's R waves.",
        )
    else:
        report.text(f"There are no maps by cardiac phase: {located.phases_reason}.")
    rows: list[list[object]] = []
    for name, sound_map in {"whole recording": whole, **located.phases}.items():
        rows += [[name, *(f"{value:.2f}" for value in peak), ""] for peak in sound_map.peaks]
        if sound_map.reason:
            rows.append([name, None, None, None, None, sound_map.reason])
    report.table(["Stretch", "x (mm)", "y (mm)", "Depth (mm)", "± (mm)", "Doubt"], rows)
    report.text(
        f"Near-field MUSIC from {search.band_hz[0]:g} to {search.band_hz[1]:g} Hz, "
        f"at {search.speed:g} m/s with a loss of {search.loss:g} Np/m, "
        f"{'calibrated' if search.calibration else 'with no calibration'}. The method assumes point sources "
        "in a uniform medium, and has been checked only on simulated scenes."
    )


def map_figure(
    maps: dict[str, SoundMap], located: Located, truth: np.ndarray | None, *, height: float
) -> Any:
    columns = min(len(maps), 3)
    figure, grid = new_figure(-(-len(maps) // columns), columns, height=height, width=9 if columns > 1 else 6)
    panels = list(np.ravel(grid))
    for axes in panels[len(maps) :]:
        axes.set_visible(False)
    microphones = located.search.microphones_mm
    image = None
    levels = [sound_map.level_db for sound_map in maps.values() if sound_map.level_db is not None]
    lowest = min([-_LEAST_RANGE_DB, *(np.median(level) for level in levels)])
    for axes, (name, sound_map) in zip(panels, maps.items(), strict=False):
        x = sound_map.x_mm
        y = sound_map.y_mm
        half = (sound_map.x_mm[1] - sound_map.x_mm[0]) / 2
        extent = (x[0] - half, x[-1] + half, y[0] - half, y[-1] + half)
        if sound_map.level_db is None:
            axes.text(0.5, 0.08, "nothing above the noise", transform=axes.transAxes, ha="center", color=GREY)
        else:
            level = sound_map.level_db.max(axis=0)
            image = axes.imshow(level, extent=extent, origin="lower", cmap="Blues", vmin=lowest, vmax=0)
        axes.scatter(*microphones.T[:2], s=22, facecolors="white", edgecolors=GREY, linewidths=0.9)
        if truth is not None:
            axes.scatter(
                *truth.T[:2], s=110, marker="s", facecolors="none", edgecolors="black", linewidths=0.8
            )
        axes.scatter(
            [p.x_mm for p in sound_map.peaks], [p.y_mm for p in sound_map.peaks], s=50, marker="x", color=RED
        )
        axes.set(
            title=name, xlabel="x (mm)", ylabel="y (mm)", xlim=extent[:2], ylim=extent[2:], aspect="equal"
        )
        axes.grid(False)
    if image:
        deep = ", best over depth" if len(located.whole.depth_mm) > 1 else ""
        figure.colorbar(image, ax=panels, shrink=0.7, label=f"fit (dB{deep})")
    return figure
