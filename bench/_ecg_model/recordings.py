"""The public recordings, by source, at the detector's rate."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import wfdb
from scipy import signal

from heartwire.host.analysis.ecg.template import RATE

from .._common import data_folder
from .._qrs_scoring import labelled


class Record(NamedTuple):
    """An ECG, cut to the stretch in which every beat is labelled."""

    #: [samples, leads]
    leads: np.ndarray
    beats_s: np.ndarray
    #: The ventricular ones among them.
    ectopic_s: np.ndarray


def at_rate(samples: np.ndarray, rate: float) -> np.ndarray:
    return signal.resample_poly(samples, RATE, round(rate), padtype="line").astype(np.float32)


def _read(path: Path, channels: list[int] | None = None) -> np.ndarray:
    record = wfdb.rdrecord(str(path), channels=channels)
    return at_rate(np.nan_to_num(record.p_signal), record.fs)


@functools.cache
def ecgs(source: str) -> list[Record]:
    """The records of `mitdb`, `ludb` or `cpsc2021`."""
    records = []
    for header in sorted((data_folder() / "ecg" / source).glob("*.hea")):
        path = header.with_suffix("")
        leads = _read(path)
        if source != "ludb":
            records.append(Record(leads, labelled(path), labelled(path, symbols=["V"])))
            continue
        # The beats at the edges have no labels.
        beats_s = labelled(path, "ii")
        start = max(round((beats_s[0] - 0.25) * RATE), 0)
        end = round((beats_s[-1] + 0.3) * RATE)
        records.append(Record(leads[start:end], beats_s - start / RATE, np.zeros(0)))
    return records


@functools.cache
def motion() -> np.ndarray:
    """Half an hour of electrode motion with no ECG: [2, samples]."""
    return _read(data_folder() / "ecg/nstdb/em").T


def _sounds(paths: Iterable[Path]) -> list[np.ndarray]:
    sounds = []
    for path in paths:
        samples, rate = soundfile.read(path, always_2d=True)
        sounds.append(at_rate(samples[: 30 * rate, 0], rate))
    return sounds


@functools.cache
def heart_sounds(folder: str) -> list[np.ndarray]:
    return _sounds(sorted((data_folder() / "pcg" / folder).rglob("*.wav")))


@functools.cache
def everyday_sounds() -> list[np.ndarray]:
    return _sounds(sorted((data_folder() / "noise").glob("*.ogg")))
