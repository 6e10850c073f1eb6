"""Judging recordings with networks that have not heard them."""

from collections.abc import Iterable, Sequence
from unittest import mock

import numpy as np
from sklearn.metrics import roc_auc_score

from heartwire.host.analysis import Analysis, Murmur, analyze
from heartwire.host.analysis.sounds import murmur_network
from heartwire.host.analysis.sounds.bands import RATE
from heartwire.host.files import ArraySource, Source

from .recordings import PREVALENCE, Recording


def held_out(recording: Recording, source: Source, method: str = "auto") -> Analysis:
    """The analysis of `source`, which was made from `recording`, by the networks that never heard that."""
    members = murmur_network.MEMBERS if recording.fold is None else (recording.fold,)
    with mock.patch.object(murmur_network, "MEMBERS", members):
        return analyze(source, method=method)


def murmur_in(recording: Recording, sound: np.ndarray | Source, rate: float = RATE) -> Murmur:
    murmur = held_out(recording, ArraySource(sound, rate) if isinstance(sound, np.ndarray) else sound).murmur
    assert murmur is not None
    return murmur


def scores(murmurs: Iterable[Murmur]) -> np.ndarray:
    """A recording that has no score counts as one about which nothing is known."""
    return np.array([PREVALENCE if murmur.score is None else murmur.score for murmur in murmurs])


def auc(recordings: Sequence[Recording], values: np.ndarray) -> float:
    return float(roc_auc_score([recording.murmur for recording in recordings], values))


def count(murmurs: Iterable[Murmur], heard: str) -> int:
    return sum(murmur.heard == heard for murmur in murmurs)


def share(part: int, whole: int) -> str:
    return f"{part:,} of {whole:,} ({100 * part / whole:.0f} %)"
