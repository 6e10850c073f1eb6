"""Beats for other programs: the plain list of intervals, and Audacity's labels."""

from collections.abc import Iterable
from pathlib import Path


def write_intervals(path: Path, length_s: Iterable[float]) -> None:
    """One interval a line, in milliseconds, with no heading."""
    path.write_text("".join(f"{1000 * length:.1f}\n" for length in length_s), encoding="ascii")


def write_labels(path: Path, time_s: Iterable[float], labels: Iterable[str], kinds: Iterable[str]) -> None:
    """A label track of points, such as `R` or `R ventricular`."""
    with path.open("w", encoding="ascii") as file:
        for time, label, kind in zip(time_s, labels, kinds, strict=True):
            text = label if kind in ("", "normal") else f"{label} {kind}"
            file.write(f"{time:.6f}\t{time:.6f}\t{text}\n")
