"""Holding `analyze` to a table of devices' files, `cases.tsv`, whose rows say in words what is right."""

import csv
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.host.analysis import Analysis
from heartwire.host.jobs import analyze_file
from heartwire.support.errors import InputError

#: How far a heart rate may lie from the table's, in bpm. A gap alone moves a median of 30 beats by 0.4.
TOLERANCE = 0.5


class Case(NamedTuple):
    file: str
    flags: str
    right: str
    form: str


def read_cases(folder: Path) -> list[Case]:
    with (folder / "cases.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    cases: list[Case] = []
    for row in rows:
        right = row["right result"]
        if cases:
            right = re.sub("^(about )?the same(?=,)", lambda _: cases[-1].right.partition(",")[0], right)
        cases.append(Case(row["file"], row.get("flags for analyze", ""), right, row["form"]))
    return cases


def faults(folder: Path, case: Case) -> list[str]:
    """What is wrong with a case's result, with each set of flags that its row allows."""
    runs = [case.flags]
    if either := re.search(r"with or without (?:the flag|(--.*))", case.right):
        runs = ["", either[1] or case.flags]
    return [fault for flags in runs for fault in _run(folder / case.file, flags, case.right)]


def _run(path: Path, flags: str, right: str) -> list[str]:
    given = dict(re.findall(r"--(\w+) (\S+)", flags))
    options: dict[str, Any] = {
        "signal": given.get("signal", "auto"),
        "channels": [given["channel"]] if "channel" in given else [],
        "rate": float(given["rate"]) if "rate" in given else None,
    }
    try:
        with tempfile.TemporaryDirectory() as output:
            analysis = analyze_file(path, output, report=False, **options)
    except InputError as error:
        named = "does not read" in str(error) and "damaged" not in str(error)
        if named and "does not read" in right:
            return []
        return [f"refused: {str(error).replace(str(path), 'it')}"]
    return [f"{analysis.headline()}, in {analysis.raw.names[0]}"] if not _is_right(analysis, right) else []


def _is_right(analysis: Analysis, right: str) -> bool:
    if "no heart rate" in right:
        return analysis.heart_rate_bpm is None
    bpm = re.search(r"([\d.]+) bpm", right)
    if not bpm or analysis.heart_rate_bpm is None:
        return False
    summary = analysis.summary()
    beats = analysis.beats
    signal = "pcg" if "as heart sounds" in right else "ecg"
    checks = [analysis.signal == signal, abs(analysis.heart_rate_bpm - float(bpm[1])) <= TOLERANCE]
    if rate := re.search(r"at ([\d.]+) Hz", right):
        checks.append(analysis.raw.rate == float(rate[1]))
    if name := re.search(r"from (?:the column |the )?([A-Z]+\d*|channel \d+)", right):
        checks.append(name[1].lower() in analysis.raw.names[0].lower())
    if count := re.search(r"from (\d+) beats", right):
        checks.append(summary["beats"] == int(count[1]))
    if usable := re.search(r"(\d+) % usable", right):
        checks.append(abs(summary["usable_percent"] - int(usable[1])) <= 1.5)
    if quiet := re.search(r"no confident beat in the first (\d+) s", right):
        checks.append(not (beats.confidence[beats.time_s < int(quiet[1])] >= 0.5).any())
    if "listed gap" in right:
        checks.append(bool(analysis.gaps))
    if gaps := re.search(r"(one|two) gaps?", right):
        checks.append(len(analysis.gaps) == ("one", "two").index(gaps[1]) + 1)
    if "no premature beat" in right:
        checks.append("premature" not in beats.kind)
    if "a notice of clipping" in right:
        checks.append(any("is clipped" in notice for notice in analysis.notices))
    for name, value in re.findall(r"(SDNN|RMSSD) ([\d.]+) ms", right):
        checks.append(round(summary["variability"][f"{name.lower()}_ms"] or 0, 1) == float(value))
    return all(checks)
