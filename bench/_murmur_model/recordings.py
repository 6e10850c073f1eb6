"""The recordings that are labelled for murmurs, and the fold of the cross-validation that each is in."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heartwire.host.analysis.sounds.murmur_network import TIMINGS

FOLDS = 5
#: The share of recordings with a murmur for which the score is calibrated: that of CirCor's subjects.
PREVALENCE = 0.2
EARLY, MID, LATE, WHOLE, DIASTOLIC = TIMINGS
#: The CinC 2016 sets whose healthy hearts are fitted to. Each is left out of the fold of its place here.
_FITTED_SETS = "abdef"
_CIRCOR_TIMINGS = {"Early-systolic": EARLY, "Mid-systolic": MID, "Late-systolic": LATE, "Holosystolic": WHOLE}
_MANIKIN_TIMINGS = {"ESM": EARLY, "MSM": MID, "LSM": LATE, "LDM": DIASTOLIC}


@dataclass(frozen=True, kw_only=True)
class Recording:
    path: Path
    #: "CirCor", "manikin", or the letter of a CinC 2016 set.
    source: str
    #: Whether it has a murmur; None if its label does not say.
    murmur: bool | None
    #: The network that has not heard it; None if none has.
    fold: int | None
    #: The labelled timings, of which a murmur in both systole and diastole has two.
    timings: tuple[str, ...] = ()
    #: For CirCor: the subject, its label and number of sites, and whether the murmur is loudest here.
    subject: str = ""
    subject_label: str = ""
    sites: int = 1
    loudest: bool = False


def circor(data: Path) -> list[Recording]:
    """Every site of every subject. A person who came twice is in one fold."""
    with (data / "pcg/circor_sites/subjects.csv").open(encoding="utf-8") as file:
        subjects = {row["Patient ID"]: row for row in csv.DictReader(file)}
    person_of = {name: min(name, row["Additional ID"] or name) for name, row in subjects.items()}
    # Dealing the people out in the order of their labels gives each fold its share of each.
    by_label = sorted(subjects, key=lambda name: (subjects[name]["Systolic murmur timing"], name))
    people = list(dict.fromkeys(person_of[name] for name in by_label))
    paths = [*data.glob("pcg/circor*/*.wav"), *data.glob("pcg/circor*/*.flac")]
    recordings = []
    for path in sorted(paths, key=lambda path: path.stem):
        name, site, *_ = path.stem.split("_")
        row = subjects[name]
        murmur = site in row["Murmur locations"].split("+")
        recording = Recording(
            path=path,
            source="CirCor",
            murmur=None if row["Murmur"] == "Unknown" else murmur,
            fold=people.index(person_of[name]) % FOLDS,
            timings=_timings(row) if murmur else (),
            subject=name,
            subject_label=row["Murmur"],
            sites=len(row["Locations"].split("+")),
            loudest=site == row["Most audible location"],
        )
        recordings.append(recording)
    return recordings


def _timings(row: dict[str, str]) -> tuple[str, ...]:
    timings = []
    if systolic := row["Systolic murmur timing"]:
        timings.append(_CIRCOR_TIMINGS[systolic])
    if row["Diastolic murmur timing"]:
        timings.append(DIASTOLIC)
    return tuple(timings)


def cinc(data: Path) -> list[Recording]:
    """Adults. Only in set c does a diagnosis mean a murmur."""
    with (data / "pcg/cinc2016/REFERENCE.csv").open(encoding="utf-8") as file:
        labels = {name: label for name, label, *_ in csv.reader(file)}
    recordings = []
    for path in sorted(data.glob("pcg/cinc2016*/**/*.wav")):
        source = path.stem[0]
        diagnosed = labels[path.stem] == "1"
        murmur = None if diagnosed and source != "c" else diagnosed
        fold = _FITTED_SETS.index(source) if source in _FITTED_SETS else None
        recordings.append(Recording(path=path, source=source, murmur=murmur, fold=fold))
    return recordings


def manikin(data: Path) -> list[Recording]:
    recordings = []
    for path in sorted(data.glob("pcg/manikin/heart/*.wav")):
        timing = _MANIKIN_TIMINGS.get(path.stem.split("_")[1])
        timings = (timing,) if timing else ()
        recordings.append(
            Recording(path=path, source="manikin", murmur=bool(timing), fold=None, timings=timings)
        )
    return recordings


def prevalence_weights(murmur: np.ndarray) -> np.ndarray:
    """A weight for each recording, which gives those with a `murmur` the share `PREVALENCE`."""
    return np.where(murmur, PREVALENCE / murmur.mean(), (1 - PREVALENCE) / (1 - murmur.mean()))
