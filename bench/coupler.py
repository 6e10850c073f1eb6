"""The chest coupler's STL file and picture, from docs/hardware/chest_coupler.scad. It needs OpenSCAD."""

import collections
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.spatial.transform import Rotation

from ._common import DOCS, save_plot

_SOURCE = DOCS / "hardware/chest_coupler.scad"
_PLASTIC = np.array([0.42, 0.62, 0.82])
#: The pixels of a rendered view in each millimetre.
_PIXELS_PER_MM = 14


def _export(source: Path, stl: Path) -> np.ndarray:
    """The solid's triangles, as [triangle, corner, axis]."""
    subprocess.run(["openscad", "-q", "--export-format", "binstl", "-o", stl, source], check=True)
    facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    return np.frombuffer(stl.read_bytes(), facet, offset=84)["corners"].astype(float)


def _is_watertight(triangles: np.ndarray) -> bool:
    """Whether each edge is run through as often in one direction as in the other."""
    starts = triangles.reshape(-1, 3)
    ends = np.roll(triangles, -1, axis=1).reshape(-1, 3)
    edges = collections.Counter(zip(map(tuple, starts), map(tuple, ends), strict=True))
    return all(edges[end, start] == count for (start, end), count in edges.items())


def _render(triangles: np.ndarray, tilt_degrees: float) -> np.ndarray:
    """A shaded view through a depth buffer. A tilt of 0 looks down from above, and 180 up from the skin."""
    turn = Rotation.from_euler("zx", [-25, -tilt_degrees], degrees=True)
    seen = turn.apply(triangles.reshape(-1, 3)).reshape(-1, 3, 3) * _PIXELS_PER_MM
    seen -= seen.min(axis=(0, 1))
    width, height, _ = seen.max(axis=(0, 1)).astype(int) + 2
    image = np.ones((height, width, 3))
    nearest = np.full((height, width), -1.0)
    light = np.array([-0.5, 0.55, 0.67])
    for corners in seen:
        sides = corners[1:] - corners[0]
        normal = np.cross(*sides)
        if normal[2] < 1e-6:
            continue
        left, bottom, _ = corners.min(axis=0).astype(int)
        right, top, _ = corners.max(axis=0).astype(int) + 1
        y, x = np.mgrid[bottom:top, left:right]
        weights = (np.dstack([x, y]) - corners[0, :2]) @ np.linalg.inv(sides[:, :2])
        depth = corners[0, 2] + weights @ sides[:, 2]
        shown = (weights.min(axis=2) >= 0) & (weights.sum(axis=2) <= 1) & (depth > nearest[y, x])
        nearest[y[shown], x[shown]] = depth[shown]
        image[y[shown], x[shown]] = _PLASTIC * (0.55 + 0.6 * max(normal @ light / np.linalg.norm(normal), 0))
    # An outline wherever the depth jumps.
    image[np.hypot(*np.gradient(nearest)) > 5] = 0.2 * _PLASTIC
    return image[::-1]


def _draw_section(axes: Any, half: np.ndarray, sizes: dict[str, float]) -> None:
    """The cut face of half of the solid, with the module on its seat and the skin below."""
    for corners in half[np.abs(half[:, :, 1]).max(axis=1) < 1e-4]:
        axes.fill(corners[:, 0], corners[:, 2], color=_PLASTIC, linewidth=0.4)
    seat = sizes["chamber_depth"] + sizes["floor_thickness"] + sizes["seat_height"]
    board = seat + 0.4
    radius = sizes["module_length"] / 2
    blocks = [
        (-24, -2.5, 56, 2.5, "#f0cdb4"),
        (-radius, board, radius - 0.5, 1.2, "#2d7d46"),
        (0.5, board, radius - 0.5, 1.2, "#2d7d46"),
        (-2, board + 1.2, 4, 1, "#8c8c8c"),
        (-3, seat, 2, 0.4, "#e08214"),
        (1, seat, 2, 0.4, "#e08214"),
        (-4.6, board - 1, 0.6, 8, "#b8962e"),
        (4, board - 1, 0.6, 8, "#b8962e"),
    ]
    for x, z, width, height, color in blocks:
        axes.add_patch(Rectangle((x, z), width, height, color=color, linewidth=0))
    axes.plot([4.3, 4.3, 9, 16, 32], [14, 16, 16, 11.8, 11.8], color="#d62728", linewidth=2)
    labels = [
        ("the microphone chip\nfaces away from the skin", (-1, board + 2), (-10, 19)),
        ("the module's sound hole,\nover the port", (0, board + 0.5), (-26, 14)),
        ("a thin ring of putty", (2.5, seat + 0.2), (24, 2.5)),
        ("the wires, tied to the tab", (20, 11.8), (24, 18)),
        ("the air chamber, which the skin closes", (0, 1.2), (4, -5)),
    ]
    for text, point, place in labels:
        axes.annotate(text, point, place, ha="center", va="center", arrowprops={"arrowstyle": "->"})
    axes.set(xlim=(-36, 36), ylim=(-7, 22), aspect="equal")


def main() -> None:
    if not shutil.which("openscad"):
        print("skipped: OpenSCAD was not found; Debian: apt install openscad")
        return
    solid = _export(_SOURCE, _SOURCE.with_suffix(".stl"))
    if not _is_watertight(solid):
        sys.exit("the coupler's surface is not closed")
    with tempfile.TemporaryDirectory() as folder:
        cut = Path(folder, "half.scad")
        whole = f'import("{_SOURCE.with_suffix(".stl")}");'
        cut.write_text(f"intersection() {{ {whole} translate([-99, 0, -99]) cube(200); }}", encoding="utf-8")
        half = _export(cut, Path(folder, "half.stl"))
    defaults = re.findall(r"^(\w+) = ([\d.]+);", _SOURCE.read_text(encoding="utf-8"), re.M)

    figure = Figure(figsize=(8, 6.2), layout="constrained")
    panels = figure.subplot_mosaic([["above", "below"], ["section", "section"]], height_ratios=[1, 1.25])
    panels["above"].imshow(_render(solid, 35))
    panels["below"].imshow(_render(solid, 145))
    _draw_section(panels["section"], half, {name: float(value) for name, value in defaults})
    titles = {"above": "From above", "below": "From the skin", "section": "Cut in half, with the module"}
    for name, title in titles.items():
        panels[name].set_title(title)
        panels[name].set_axis_off()
    save_plot(figure, "chest-coupler.png")
