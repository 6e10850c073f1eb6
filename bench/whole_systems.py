"""`simulate` on real recordings: `./run bench whole_systems [PART...]`.

The part `systems` runs every system, and `seeds` the heart-sound link under heavy noise.
"""

import contextlib
import io
import itertools
import json
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import wfdb

from heartwire.cli import main as heartwire
from heartwire.support.progress import progress, show_progress

from ._common import data_folder, publish, run_parts, table

_SEEDS = 50
_HARSH = ("--flip", 0.05, "--rate-error", 0.02)


def _simulate(folder: Path, *arguments: object) -> dict[str, Any]:
    """The run's summary. The command fails, and so does the benchmark, if gateware and model differ."""
    command = ["simulate", *map(str, arguments), "-o", str(folder / "out"), "--force", "--no-report"]
    with contextlib.redirect_stdout(io.StringIO()):
        code = heartwire(command)
    if code == 130:
        raise KeyboardInterrupt
    if code:
        sys.exit(f"failed: heartwire {' '.join(command)}")
    return json.loads((folder / "out/summary.json").read_text())


def _totals(summaries: Sequence[dict[str, Any]], *keys: str) -> list[str]:
    return [f"{len(summaries):,}", *(f"{sum(each[key] for each in summaries):,.0f}" for key in keys)]


def _seeds(folder: Path) -> None:
    """It takes long, so Ctrl-C publishes the seeds that are done."""
    path = data_folder() / "pcg/cinc2016a/a0009.wav"
    runs: dict[float, list[dict[str, Any]]] = {flip: [] for flip in (0.05, 0.08, 0.12)}
    with (
        contextlib.suppress(KeyboardInterrupt),
        show_progress(),
        progress(len(runs) * _SEEDS, "Seeds", "runs") as bar,
    ):
        for seed, flip in itertools.product(range(_SEEDS), runs):
            faults = "--flip", flip, "--rate-error", 0.02, "--seed", seed
            runs[flip].append(_simulate(folder, "pcg", path, *faults))
            bar.update()
    keys = "words_sent", "words_lost", "model_mismatches"
    rows = [[f"{100 * flip:g} %", *_totals(summaries, *keys)] for flip, summaries in runs.items()]
    publish(
        "validation/verification.md",
        "seeds",
        table(["Flips", "Seeds", "Words sent", "Lost", "Mismatches"], rows),
    )


def _sound(folder: Path, path: Path, seconds: float, channels: int) -> Path:
    """The start of a recording, copied to each channel."""
    sound, rate = soundfile.read(path)
    copy = folder / f"{path.stem}_{channels}.wav"
    soundfile.write(copy, np.tile(sound[: round(seconds * rate), None], channels), rate)
    return copy


def _ecg(folder: Path, record: str, seconds: int) -> Path:
    """The start of an MIT-BIH record's first lead."""
    lead = wfdb.rdrecord(data_folder() / "ecg/mitdb" / record, channels=[0], sampto=360 * seconds).p_signal
    wfdb.wrsamp(record, 360, ["mV"], ["II"], p_signal=lead, fmt=["16"], write_dir=str(folder))
    return folder / f"{record}.hea"


def _systems(folder: Path) -> None:
    hearts = sorted((data_folder() / "pcg/circor").glob("*.wav"))[::55]
    ecgs = [_ecg(folder, record, 30) for record in ("101", "203")]
    stereo = [_sound(folder, path, seconds=2, channels=2) for path in hearts[:2]]
    sixteen = [_sound(folder, path, seconds=2, channels=16) for path in hearts[:2]]
    groups: list[tuple[str, Sequence[object], list[Path]]] = [
        ("pcg", _HARSH, hearts),
        ("ecg", _HARSH, ecgs),
        ("ecg", (*_HARSH, "--set", "raw=1"), ecgs),
        ("qrs", _HARSH, ecgs),
        ("forerunner", (), hearts[:2]),
        ("pulse", (), hearts[:2]),
        ("ad8232", (), ecgs),
        ("stethoscope", (), stereo),
        ("lung", (), stereo),
        ("array", (), sixteen),
        ("array", ("--set", "microphones=pdm"), sixteen[:1]),
    ]
    runs = []
    for system, options, paths in groups:
        runs += [_simulate(folder, system, path, *options) for path in paths]
    count, seconds, mismatches = _totals(runs, "duration_s", "model_mismatches")
    text = f"Those {count} runs cover {seconds} s of signal, and have {mismatches} mismatches."
    publish("validation/verification.md", "systems", text)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        run_parts({"systems": partial(_systems, Path(folder)), "seeds": partial(_seeds, Path(folder))})
