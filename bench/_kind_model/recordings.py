"""The labelled ECGs, and the folds that keep each subject out of the network that is tested on it."""

import csv
import functools
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb

from heartwire.host.files import ArraySource

from .._common import data_folder
from .._qrs_scoring import BEATS, WINDOW_S

FOLDS = 4
#: The settings were chosen with only these folds' results in view.
TUNING_FOLDS = (0, 1)
PACED = ("102", "107")
#: As in ANSI/AAMI EC57, escape beats are ventricular, and fusion and unclassified beats count neither way.
VENTRICULAR = list("VE")
PREMATURE = list("AaJS")
IGNORED = list("FQ")
#: The symbol of a detection that is no labelled beat.
FALSE = "-"


class Labels(NamedTuple):
    """A record's beats, as its publisher labelled them."""

    time_s: np.ndarray
    symbol: np.ndarray
    #: The rhythm at each, such as "AFIB"; empty where the record gives none.
    rhythm: np.ndarray


def records(source: str) -> list[Path]:
    return sorted(path.with_suffix("") for path in (data_folder() / "ecg" / source).glob("*.hea"))


@functools.cache
def strips() -> dict[Path, str]:
    """The hand-held strips, each with its label: N (normal), A (fibrillation), O (other) or ~ (noisy)."""
    folder = data_folder() / "ecg/cinc2017"
    with (folder / "REFERENCE.csv").open(encoding="ascii") as file:
        return {folder / name: label for name, label in csv.reader(file)}


def fold_of(record: Path) -> int:
    """CPSC names a subject's records alike, and MIT-BIH's 201 and 202 are one subject's."""
    subject = record.name.rpartition("_")[0] or record.name.replace("202", "201")
    return zlib.crc32(subject.encode()) // 7 % FOLDS


def read_lead(record: Path, index: int) -> ArraySource:
    signals = wfdb.rdrecord(str(record), channels=[index])
    return ArraySource(signals.p_signal[:, 0], signals.fs)


@functools.cache
def labels(record: Path) -> Labels:
    marks = wfdb.rdann(str(record), "atr")
    notes = np.array([note.strip("\0") for note in marks.aux_note])
    changes = np.char.startswith(notes, "(")
    rhythm = np.r_[[""], np.char.lstrip(notes[changes], "(")][np.cumsum(changes)]
    beat = np.isin(marks.symbol, BEATS)
    return Labels(marks.sample[beat] / marks.fs, np.array(marks.symbol)[beat], rhythm[beat])


def symbols_at(truth: Labels, time_s: np.ndarray) -> np.ndarray:
    """The label of each detection. A label goes only to the nearest one."""
    found = np.full(len(time_s), FALSE)
    if len(time_s):
        nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, truth.time_s)
        hit = np.abs(time_s[nearest] - truth.time_s) <= WINDOW_S
        found[nearest[hit]] = truth.symbol[hit]
    return found
