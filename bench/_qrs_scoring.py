"""Scoring beat detectors against PhysioNet's labels."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import wfdb

#: The annotation symbols that mark beats. Flutter waves are not among them.
BEATS = list("NLRBAaJSVrFejnE/fQ?")
WINDOW_S = 0.15


def labelled(record: Path, annotator: str = "atr", symbols: list[str] = BEATS) -> np.ndarray:
    """The times of a record's labels."""
    marks = wfdb.rdann(str(record), annotator)
    return marks.sample[np.isin(marks.symbol, symbols)] / marks.fs


def errors_s(truth: np.ndarray, found: np.ndarray) -> list[float]:
    """Pair labels and detections one to one within the window, and give each pair's error."""
    errors = []
    labels = truth.tolist()
    at = 0
    for time in found.tolist():
        while at < len(labels) and labels[at] < time - WINDOW_S:
            at += 1
        if at < len(labels) and labels[at] <= time + WINDOW_S:
            errors.append(time - labels[at])
            at += 1
    return errors


@dataclass
class Tally:
    """Hits, misses and false detections, summed over records."""

    errors_s: list[float] = field(default_factory=list)
    missed: int = 0
    false: int = 0

    def add(self, truth: np.ndarray, found: np.ndarray) -> None:
        errors = errors_s(truth, found)
        self.errors_s += errors
        self.missed += len(truth) - len(errors)
        self.false += len(found) - len(errors)

    @property
    def f1_percent(self) -> float:
        hits = len(self.errors_s)
        return 200 * hits / (2 * hits + self.missed + self.false)

    @property
    def timing_ms(self) -> str:
        """The median and the 95th percentile of the error's size."""
        return "{:.1f} / {:.1f}".format(*np.percentile(1000 * np.abs(self.errors_s), [50, 95]))
