"""How well `analyze` reads the rhythm of labelled ECGs: `./run bench beat_kinds [PART...]`.

Each subject is analysed with a rhythm network and trees that were fitted without it. The parts are records,
strips, times and day.
"""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import SupportsInt

import numpy as np

from heartwire.host.analysis import Analysis, analyze, analyze_events
from heartwire.host.analysis.rhythm.episodes import PAUSE_S
from heartwire.host.files import ArraySource, WavWriter
from heartwire.support.progress import progress, show_progress

from ._common import publish, run_measured, run_parts, table
from ._kind_model import recordings
from ._kind_model.folds import leaving_out
from ._kind_model.recordings import IGNORED, PACED, PREMATURE, TUNING_FOLDS, VENTRICULAR, Labels, fold_of

_PAGE = "validation/rhythm.md"
_WINDOW_S = 30
#: A window's rate is right within this fraction of the labelled mean rate.
_RIGHT = 0.03
#: How a row is headed that holds only the subjects whose results were never seen while settings were chosen.
_UNSEEN = "the half unseen in tuning"
_BOTH = "Se / +P, %"
Counts = Counter[str]


def _left_out(paths: Iterable[Path], doing: str) -> Iterator[Path]:
    """Each record, while the analysis has a network that has not seen it."""
    paths = sorted(paths, key=fold_of)
    with progress(len(paths), doing, unit="records") as bar:
        for record in paths:
            with leaving_out(fold_of(record)):
                yield record
            bar.update()


def _add(totals: dict[str, Counts], name: str, record: Path, counts: Counts) -> None:
    totals[name].update(counts)
    if fold_of(record) not in TUNING_FOLDS:
        totals[f"{name}: {_UNSEEN}"].update(counts)


def _scores(kind: str, right: SupportsInt, true: SupportsInt, called: SupportsInt) -> Counts:
    return Counter({f"{kind} right": int(right), f"{kind} true": int(true), f"{kind} called": int(called)})


def _percent(part: int, whole: int) -> str:
    return f"{100 * part / whole:.1f}" if whole else "–"


def _cells(counts: Counts, kind: str) -> list[str]:
    right = counts[f"{kind} right"]
    true = counts[f"{kind} true"]
    return [f"{true:,}", f"{_percent(right, true)} / {_percent(right, counts[f'{kind} called'])}"]


def _kinds(truth: Labels, analysis: Analysis) -> Counts:
    """A labelled beat that was not detected is a miss, and a false detection that has the kind is false."""
    beats = analysis.beats[analysis.beats.label == "R"]
    symbol = recordings.symbols_at(truth, beats.time_s)
    counts = Counter(beats=len(beats), unknown=int(np.sum(beats.kind == "unknown")))
    for kind, symbols in ("ventricular", VENTRICULAR), ("premature", PREMATURE):
        called = symbol[(beats.kind == kind) & ~np.isin(symbol, IGNORED)]
        counts += _scores(
            kind, np.isin(called, symbols).sum(), np.isin(truth.symbol, symbols).sum(), len(called)
        )
    return counts


def _episodes(truth: Labels, analysis: Analysis) -> Counts:
    """Pauses against long intervals between the labels, and irregular beats against atrial fibrillation."""
    long_s = truth.time_s[:-1][np.diff(truth.time_s) >= PAUSE_S]
    pauses = [episode.start_s for episode in analysis.episodes if episode.kind == "pause"]
    right = sum(np.any(np.abs(long_s - start_s) < 0.15) for start_s in pauses)
    irregular = np.zeros(len(truth.time_s), bool)
    for start_s, duration_s, kind, _ in analysis.episodes:
        if kind == "irregular":
            irregular[slice(*np.searchsorted(truth.time_s, [start_s, start_s + duration_s + 0.1]))] = True
    fibrillation = truth.rhythm == "AFIB"
    counts = _scores("pause", right, len(long_s), len(pauses)) + Counter(labelled=len(irregular))
    return counts + _scores(
        "irregular", np.sum(fibrillation & irregular), fibrillation.sum(), irregular.sum()
    )


def _windows(truth: Labels, lead: ArraySource) -> Counts:
    """Each window is analysed alone, as a recording of its own. One with no rate is wrong."""
    counts: Counts = Counter()
    for start_s in range(0, int(lead.duration) - _WINDOW_S + 1, _WINDOW_S):
        true_s = truth.time_s[(truth.time_s >= start_s) & (truth.time_s < start_s + _WINDOW_S)]
        if len(true_s) < 2:
            continue
        samples = lead.read(round(start_s * lead.rate), round((start_s + _WINDOW_S) * lead.rate))
        analysis = analyze(ArraySource(samples, lead.rate), signal="ecg")
        true_bpm = 60 / np.diff(true_s).mean()
        counts["windows"] += 1
        for name, bpm in ("mean", analysis.heart_rate_bpm), ("median", analysis.median_bpm):
            counts[name] += bool(bpm and abs(bpm / true_bpm - 1) <= _RIGHT)
    return counts


def records() -> None:
    totals: dict[str, Counts] = defaultdict(Counter)
    rates: dict[str, Counts] = defaultdict(Counter)
    names = {"mitdb": "MIT-BIH", "svdb": "SVDB", "cpsc2021": "CPSC 2021"}
    for record in _left_out([path for source in names for path in recordings.records(source)], "Analysing"):
        source = names[record.parent.name]
        truth = recordings.labels(record)
        for index, lead_name in enumerate(("first lead", "second lead")):
            lead = recordings.read_lead(record, index)
            analysis = analyze(lead, signal="ecg")
            counts = _kinds(truth, analysis) + _episodes(truth, analysis)
            if record.name in PACED:
                totals["MIT-BIH, paced, both leads"].update(counts)
            elif source == "CPSC 2021":
                totals["CPSC 2021, both leads"].update(counts)
            elif index == 0:
                _add(totals, f"{source}, {lead_name}", record, counts)
            else:
                totals[f"{source}, {lead_name}"].update(counts)
            if index == 0 and source != "CPSC 2021":
                _add(rates, "MIT-BIH and SVDB", record, _windows(truth, lead))

    rows = []
    for name, counts in sorted(totals.items()):
        kinds = [*_cells(counts, "ventricular"), *_cells(counts, "premature")]
        rows.append([name, f"{counts['beats']:,}", *kinds, _percent(counts["unknown"], counts["beats"])])
    publish(
        _PAGE, "kinds", table(["", "Beats", "Ventricular", _BOTH, "Premature", _BOTH, "Unknown, %"], rows)
    )
    rows = [
        [name, *_cells(counts, "pause"), *_cells(counts, "irregular")]
        for name, counts in sorted(totals.items())
        if counts["irregular true"] and _UNSEEN not in name
    ]
    publish(_PAGE, "episodes", table(["", "Long intervals", _BOTH, "Beats in fibrillation", _BOTH], rows))
    rows = [
        [
            name,
            f"{counts['windows']:,}",
            *(_percent(counts[kind], counts["windows"]) for kind in ("mean", "median")),
        ]
        for name, counts in rates.items()
    ]
    publish(_PAGE, "rate", table(["", "Windows", "`heart_rate_bpm` right, %", "`median_bpm` right, %"], rows))


def strips() -> None:
    names = {"N": "Normal", "A": "Fibrillation", "O": "Another rhythm", "~": "Too noisy"}
    totals: dict[str, Counts] = defaultdict(Counter)
    for record in _left_out(recordings.strips(), "Analysing"):
        analysis = analyze(recordings.read_lead(record, 0), signal="ecg")
        counts = Counter(
            strips=1,
            irregular=int(any(episode.kind == "irregular" for episode in analysis.episodes)),
            ventricular=int("ventricular" in analysis.beats.kind),
            usable=int(analysis.quality.usable.mean() >= 0.9),
            refused=int(analysis.heart_rate_bpm is None),
        )
        _add(totals, names[recordings.strips()[record]], record, counts)
    columns = {
        "irregular": "Called irregular, %",
        "ventricular": "With a ventricular beat, %",
        "usable": "At least 90 % usable, %",
        "refused": "No rate, %",
    }
    rows = [
        [name, counts["strips"], *(_percent(counts[column], counts["strips"]) for column in columns)]
        for name, counts in sorted(totals.items())
    ]
    publish(_PAGE, "strips", table(["The strip's label", "Strips", *columns.values()], rows))


def times() -> None:
    names = {"ltafdb_beats": "Long Term AF", "nsrdb_beats": "Normal Sinus Rhythm"}
    totals: dict[str, Counts] = defaultdict(Counter)
    for record in _left_out([path for source in names for path in recordings.records(source)], "Analysing"):
        truth = recordings.labels(record)
        analysis = analyze_events(truth.time_s, np.full(len(truth.time_s), "R"), truth.time_s[-1] + 1, [])
        counts = _episodes(truth, analysis)
        totals[names[record.parent.name]].update(counts)
        _add(totals, "Both", record, counts)
    rows = []
    for name, counts in sorted(totals.items()):
        others = counts["labelled"] - counts["irregular true"]
        false = counts["irregular called"] - counts["irregular right"]
        sensitivity = _percent(counts["irregular right"], counts["irregular true"])
        rows.append([name, f"{counts['labelled']:,}", sensitivity, _percent(others - false, others)])
    publish(_PAGE, "times", table(["", "Beats", "Sensitivity, %", "Specificity, %"], rows))


def write_day(path: Path, hours: int) -> None:
    """The first leads of the unpaced MIT-BIH records, half an hour each, end to end and round again."""
    paths = [record for record in recordings.records("mitdb") if record.name not in PACED]
    with WavWriter(path, 360, 1, ["ECG"]) as wav:
        for index in range(2 * hours):
            wav.write(recordings.read_lead(paths[index % len(paths)], 0).read(0, 360 * 1800) / 8)


def day() -> None:
    rows = []
    for hours in 2, 24:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "day.wav")
            write_day(path, hours)
            cost = run_measured("analyze", path, "-o", Path(folder, "out"))
            size_mb = Path(folder, "out/report.html").stat().st_size / 1e6
        rows.append([hours, f"{cost.cpu_s:.0f}", f"{cost.peak_mb:.0f}", f"{size_mb:.1f}"])
    publish(_PAGE, "day", table(["Hours", "CPU seconds", "Peak memory, MB", "Report, MB"], rows))


def main() -> None:
    with show_progress():
        run_parts({part.__name__: part for part in (records, strips, times, day)})
