"""`decode` on a day of two-channel capture: `./run bench decoding [HOURS]`."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np

from heartwire.model.systems.pcg import TAGS, Pcg
from heartwire.model.systems.selftest import selftest_codes
from heartwire.support.progress import progress

from ._common import publish, run_measured, table
from ._packets import packet


def _write_capture(path: Path, hours: float) -> int:
    """The self-test's beat in packets, with a word lost every ten seconds; gives the losses."""
    system = Pcg()
    format = system.stream_format()
    beat = (selftest_codes(system)[:, ::-1] | np.array(TAGS) << 12).astype("<u2")
    words = np.tile(beat, (2, 1)).tobytes()
    total = round(hours * 3600 * 4000)
    index = 0
    sequence = 0
    lost = 0
    with path.open("wb") as file, progress(total / 4000, "Writing the capture") as bar:
        while index < total:
            until_flush = -(index * format.period) % format.flush_ticks // format.period + 1
            count = min(format.max_records, until_flush, 40_000 - index % 40_000, total - index)
            records = words[2 * (index % beat.size) :][: 2 * count]
            file.write(
                packet(format, records, time=(index + count) * format.period, sequence=sequence, flagged=lost)
            )
            index = index + count
            sequence = sequence + 1
            if index % 40_000 == 0 and index < total:
                index = index + 1
                lost = lost + 1
                bar.update(10)
    return lost


def main() -> None:
    hours = float(sys.argv[1]) if sys.argv[1:] else 24
    with tempfile.TemporaryDirectory() as name:
        capture = Path(name, "capture.bin")
        output = Path(name, "out")
        lost = _write_capture(capture, hours)
        cost = run_measured("decode", capture, "-o", output, "--no-analysis")
        summary = json.loads((output / "summary.json").read_text())
        row = [f"{summary['duration_s'] / 3600:g} h", f"{capture.stat().st_size / 1e6:.0f} MB"]
    row += [
        f"{summary['words_lost']:,} of {lost:,}",
        f"{cost.wall_s:.0f}",
        f"{cost.cpu_s:.0f}",
        f"{cost.peak_mb:.0f}",
    ]
    publish(
        "validation/recording.md",
        "decoding",
        table(["Length", "Capture", "Losses found", "Seconds", "CPU seconds", "Peak MB"], [row]),
    )
