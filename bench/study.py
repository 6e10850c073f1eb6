"""The time and the memory of `analyze FOLDER`, as the number of files grows."""

import tempfile
from pathlib import Path

import numpy as np

from ._common import publish, run_measured, table

_COUNTS = (200, 2000)
#: Each file lists this many intervals, about five minutes'.
_INTERVALS = 350


def _write_lists(folder: Path, count: int) -> None:
    generator = np.random.default_rng(0)
    beats = np.arange(_INTERVALS)
    for number in range(count):
        sway = np.sin(generator.uniform(0.9, 1.5) * beats) + generator.normal(0, 0.4, _INTERVALS)
        path = folder / f"p{number // 10}" / f"day{number % 10}.txt"
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, generator.uniform(750, 1000) + 30 * sway, "%.0f", header="RR (ms)", comments="")


def main() -> None:
    rows = []
    for count in _COUNTS:
        with tempfile.TemporaryDirectory() as name:
            _write_lists(Path(name, "data"), count)
            command = ("analyze", Path(name, "data"), "-q", "-j", 1, "-o", Path(name, "out"))
            first = run_measured(*command)
            second = run_measured(*command)
            page_mb = Path(name, "out/index.html").stat().st_size / 1e6
        rows.append(
            [
                f"{count:,}",
                f"{first.cpu_s:.0f}",
                f"{first.peak_mb:.0f}",
                f"{second.cpu_s:.1f}",
                f"{page_mb:.2f}",
            ]
        )
    header = ["Files", "CPU seconds", "Peak memory, MB", "Second run, CPU seconds", "`index.html`, MB"]
    publish("validation/files.md", "study", table(header, rows))
