"""How well `analyze` tells the kinds of beats, and finds pauses and irregular stretches, in labelled ECGs.

`./run bench beat_kinds [PART...]`; the parts are accuracy and day.
"""

import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import SupportsInt
from unittest import mock

import numpy as np
import wfdb

from heartwire.host.analysis import Analysis, analyze, analyze_events
from heartwire.host.analysis.ecg import ventricular
from heartwire.host.analysis.rhythm.episodes import PAUSE_S
from heartwire.host.files import WavWriter
from heartwire.support.progress import progress

from ._common import publish, run_measured, run_parts, table
from ._kind_model.examples import IGNORED, VENTRICULAR, labels, mit_examples, read_lead, records, symbols_at
from ._kind_model.training import fit

_PREMATURE = list("AaJS")
_SOURCES = {"svdb": "svdb/800", "cpsc2021": "CPSC 2021", "nstdb": "118e_6, in heavy noise"}


def _kinds(record: Path, analysis: Analysis) -> Counter[str]:
    """A labelled beat that was not detected is a miss, and a false detection that has the kind is false."""
    beats = analysis.beats[analysis.beats.label == "R"]
    symbol = symbols_at(record, beats.time_s)
    _, truth = labels(record)
    counts = Counter(beats=len(beats), unknown=int(np.sum(beats.kind == "unknown")))
    for kind, symbols in ("ventricular", VENTRICULAR), ("premature", _PREMATURE):
        called = symbol[(beats.kind == kind) & ~np.isin(symbol, IGNORED)]
        counts.update(
            _scores(kind, np.isin(called, symbols).sum(), np.isin(truth, symbols).sum(), len(called))
        )
    return counts


def _episodes(record: Path, analysis: Analysis) -> Counter[str]:
    """Pauses against long intervals between the labels, and irregular seconds against atrial fibrillation."""
    true_s, _ = labels(record)
    long_s = true_s[:-1][np.diff(true_s) >= PAUSE_S]
    pauses = [each.start_s for each in analysis.episodes if each.kind == "pause"]
    right = sum(np.any(np.abs(long_s - start_s) < 0.15) for start_s in pauses)
    fibrillation, irregular = np.zeros((2, len(analysis.quality.score)), bool)
    marks = wfdb.rdann(str(record), "atr")
    for sample, note in zip(marks.sample, marks.aux_note, strict=True):
        if note.startswith("("):
            fibrillation[round(sample / marks.fs) :] = note.startswith("(AFIB")
    for start_s, duration_s, kind, _ in analysis.episodes:
        irregular[round(start_s) : round(start_s + duration_s)] |= kind == "irregular"
    seconds = _scores("irregular", np.sum(fibrillation & irregular), fibrillation.sum(), irregular.sum())
    return Counter(_scores("pause", right, len(long_s), len(pauses)) | seconds)


def _scores(kind: str, right: SupportsInt, true: SupportsInt, called: SupportsInt) -> dict[str, int]:
    return {f"{kind} right": int(right), f"{kind} true": int(true), f"{kind} called": int(called)}


def _cells(counts: Counter[str], kind: str) -> list[str]:
    right = counts[f"{kind} right"]
    true = counts[f"{kind} true"]
    called = counts[f"{kind} called"]
    return [f"{true:,}", " / ".join(f"{100 * right / of:.1f}" if of else "–" for of in (true, called))]


def accuracy() -> None:
    examples = mit_examples()
    totals: dict[str, Counter[str]] = defaultdict(Counter)

    def score(name: str, record: Path, analysis: Analysis) -> None:
        totals[name].update(_kinds(record, analysis) + _episodes(record, analysis))

    with progress(len(examples), "Leaving each subject out", unit="records") as bar:
        for record in examples:
            trees = fit(part for other, part in examples.items() if other != record)
            with mock.patch.object(ventricular, "load_trees", return_value=trees):
                first = analyze(read_lead(record, 0), signal="ecg")
                second = analyze(read_lead(record, 1), signal="ecg")
            score("MIT-BIH, first lead", record, first)
            score("MIT-BIH, second lead", record, second)
            r_s = first.beats.times("R")
            timed = analyze_events(r_s, np.full(len(r_s), "R"), first.duration_s, [])
            score("MIT-BIH, first lead's times alone", record, timed)
            bar.update()
    for source, name in _SOURCES.items():
        for record in records(source):
            for lead in 0, 1:
                score(f"{name}, both leads", record, analyze(read_lead(record, lead), signal="ecg"))

    rows = [
        [
            name,
            f"{counts['beats']:,}",
            *_cells(counts, "ventricular"),
            f"{1000 * (counts['ventricular called'] - counts['ventricular right']) / counts['beats']:.1f}",
            *_cells(counts, "premature"),
            f"{100 * counts['unknown'] / counts['beats']:.1f}",
        ]
        for name, counts in totals.items()
    ]
    both = "Se / +P, %"
    header = ["", "Beats", "Ventricular", both, "False, per 1,000 beats", "Premature", both, "Unknown, %"]
    publish("validation/rhythm.md", "kinds", table(header, rows))
    rows = [
        [name, *_cells(counts, "pause"), *_cells(counts, "irregular")]
        for name, counts in totals.items()
        if counts["irregular true"]
    ]
    publish(
        "validation/rhythm.md", "episodes", table(["", "Long intervals", both, "Fibrillation, s", both], rows)
    )


def write_day(path: Path, hours: int) -> None:
    """The first leads of the MIT-BIH records, half an hour each, end to end and round again."""
    paths = records("mitdb")
    with WavWriter(path, 360, 1, ["ECG"]) as wav:
        for index in range(2 * hours):
            wav.write(read_lead(paths[index % len(paths)], 0).read(0, 360 * 1800) / 8)


def day() -> None:
    rows = []
    for hours in 2, 24:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "day.wav")
            write_day(path, hours)
            cost = run_measured("analyze", path, "-o", Path(folder, "out"))
            size_mb = Path(folder, "out/report.html").stat().st_size / 1e6
        rows.append([hours, f"{cost.cpu_s:.0f}", f"{cost.peak_mb:.0f}", f"{size_mb:.1f}"])
    publish(
        "validation/rhythm.md", "day", table(["Hours", "CPU seconds", "Peak memory, MB", "Report, MB"], rows)
    )


def main() -> None:
    run_parts({part.__name__: part for part in (accuracy, day)})
