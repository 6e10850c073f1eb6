"""Time and memory of `heartwire analyze`, report included, on up to 24 hours of stereo heart sounds.

`./run bench long_recording 1 2` measures those lengths in hours, and only prints them.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

from heartwire.model.world.heartbeat import synthesize
from heartwire.support.progress import progress

from ._common import publish, run_measured, table

_HOURS = (2.0, 24.0)
_RATE = 2000
_PIECE_S = 300
#: The rate rises and falls through these, a piece at a time.
_BPM = (58, 66, 80, 110, 84, 64)


def main() -> None:
    hearts = [
        synthesize(_PIECE_S, rate=_RATE, bpm=bpm, end_bpm=end_bpm, noise=1.0, seed=bpm)
        for bpm, end_bpm in zip(_BPM, np.roll(_BPM, -1), strict=True)
    ]
    rows = []
    for hours in map(float, sys.argv[1:] or _HOURS):
        pieces = [hearts[index % len(hearts)] for index in range(round(hours * 3600 / _PIECE_S))]
        with tempfile.TemporaryDirectory() as name:
            path = Path(name, "long.wav")
            result = Path(name, "result")
            with (
                soundfile.SoundFile(path, "w", _RATE, 2, "PCM_16") as file,
                progress(len(pieces), "Writing", "pieces") as bar,
            ):
                for piece in pieces:
                    file.write(piece.stereo)
                    bar.update()
            cost = run_measured("analyze", path, "-o", result)
            beats = json.loads((result / "summary.json").read_text())["beats"]
            rows.append(
                [
                    f"{hours:g}",
                    f"{cost.cpu_s:.0f}",
                    f"{cost.peak_mb:.0f}",
                    f"{(result / 'report.html').stat().st_size / 1e6:.1f}",
                    f"{beats:,} / {sum(len(piece.s1_s) for piece in pieces):,}",
                ]
            )
    figures = table(["Hours", "CPU seconds", "Peak memory, MB", "Report, MB", "Beats found / true"], rows)
    if sys.argv[1:]:
        print(figures)
    else:
        publish("validation/analysis.md", "long", figures)
