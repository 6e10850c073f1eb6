"""What the `qrs` and `pulse` sensors make of abnormal rhythms: their golden models, the link and the host."""

import csv

import numpy as np
from numpy.typing import ArrayLike

from heartwire.host.analysis import Analysis
from heartwire.host.files import ArraySource, Source, open_signal
from heartwire.systems import simulate

from ._common import data_folder, publish, run_parts, table
from ._heart_model.scoring import tally
from ._heart_shapes import RATE, SHAPES, heart_sounds

_LENGTH_S = 60


def _repeated(intervals_s: ArrayLike) -> np.ndarray:
    """The times of beats whose intervals are these, over and over."""
    times_s = np.cumsum(np.resize(intervals_s, 6 * _LENGTH_S))
    return times_s[times_s < _LENGTH_S - 0.5]


#: The times of the S1s in each rhythm.
_RHYTHMS = {
    "Steady": _repeated([1.0]),
    "Bigeminy": _repeated([0.48, 0.95]),
    "One pause of 4.2 s": _repeated([0.8] * 37 + [4.2]),
    "One pause of 10.4 s": _repeated([0.8] * 37 + [10.4]),
    "Complete block": _repeated([60 / 32]),
    "One beat in three": _repeated([60 / 23.5]),
    "Every fourth beat dropped": _repeated([6 / 7, 6 / 7, 12 / 7]),
    "5 beats dropped": _repeated([6 / 7] * 11 + [12 / 7]),
    "Deep breathing": _repeated(1 + 0.18 * np.sin(2 * np.pi * np.arange(10) / 10)),
    "180 bpm for 15 s": _repeated([0.8] * 31 + [1 / 3] * 45),
    "300 bpm": _repeated([0.2]),
}


def _through(system: str, source: Source) -> Analysis:
    with simulate(system, source, engine="model") as result:
        assert result.analysis
        return result.analysis


def _outcome(analysis: Analysis) -> list[str]:
    """The rate, the usable share and the findings."""
    summary = analysis.summary()
    bpm = "none" if analysis.heart_rate_bpm is None else f"{analysis.heart_rate_bpm:.1f}"
    findings = "; ".join(finding.text for finding in analysis.findings)
    return [bpm, f"{summary['usable_percent']:.0f}", findings or "–"]


def _qrs() -> None:
    folder = data_folder() / "rhythms"
    if not (folder / "cases.tsv").is_file():
        print(f"skipped: there is no {folder / 'cases.tsv'}")
        return
    with (folder / "cases.tsv").open(encoding="utf-8", newline="") as file:
        cases = list(csv.DictReader(file, delimiter="\t"))
    rows = []
    for case in cases:
        with open_signal(folder / case["file"]) as source:
            outcome = _outcome(_through("qrs", source))
        rows.append([f"`{case['file'].removesuffix('.flac')}`", case["right result"], *outcome])
    header = ["Case", "Right", "Rate, bpm", "Usable, %", "Findings"]
    publish("validation/qrs.md", "rhythms", table(header, rows))


def _pulse() -> None:
    rows = []
    for name, s1_s in _RHYTHMS.items():
        chest, _ = heart_sounds(s1_s, _LENGTH_S, SHAPES["Split by 30 ms"])
        ambient = np.random.default_rng(1).normal(0, 0.02, len(chest))
        analysis = _through("pulse", ArraySource(np.column_stack([chest, ambient]), RATE))
        hits, _, false = tally(s1_s, analysis.beats.times("S1"))
        bpm, usable, _ = _outcome(analysis)
        rows.append([name, f"{hits} of {len(s1_s)}", false, f"{60 / np.diff(s1_s).mean():.1f}", bpm, usable])
    header = ["Rhythm", "S1 found", "False S1", "True mean rate, bpm", "Rate, bpm", "Usable, %"]
    publish("validation/pulse.md", "rhythms", table(header, rows))


def main() -> None:
    run_parts({"qrs": _qrs, "pulse": _pulse})
