"""The shipped rhythm network and trees, and those that are each fitted without one fold of subjects."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from heartwire.host.analysis.rhythm import network, trees

from .._common import data_folder
from .._model_cache import cached_result, files_in
from .examples import Example, examples

_CODE = (
    "bench/_kind_model",
    "bench/_ecg_model/synthetic.py",
    "host/analysis/detection/network.py",
    "host/analysis/ecg/beat_features.py",
    "host/analysis/ecg/detector.py",
    "host/analysis/ecg/network.py",
    "host/analysis/ecg/network.npz",
    "host/analysis/ecg/path.py",
    "host/analysis/ecg/template.py",
    "host/analysis/rhythm/network.py",
    "host/analysis/rhythm/trees.py",
)
_DATA = ("mitdb", "svdb", "cpsc2021", "cinc2017", "ltafdb_beats", "nsrdb_beats", "nstdb")
#: In place of a fold: leave out every source that the beat detector is tried on as a new one.
TRIAL_SOURCES = -2
_TRIAL_SOURCES = ("svdb", "cpsc2021", "times")


@functools.cache
def _examples() -> list[Example]:
    return examples()


def fit_without(fold: int | None, model: str, path: Path) -> None:
    """Fit the `network` or the `trees`. Each takes about a minute, after two minutes of making examples."""
    from . import boosting, training

    fit = {"network": training.fit, "trees": boosting.fit}[model]
    left_out = _TRIAL_SOURCES if fold == TRIAL_SOURCES else ()
    fit([each for each in _examples() if each.fold != fold and each.source not in left_out], path)


@functools.cache
def weights_without(fold: int, model: str) -> Path:
    data = files_in(data_folder() / "ecg", *_DATA)
    make = functools.partial(fit_without, fold, model)
    return cached_result(f"rhythm-{model}-{fold}.npz", make, code=_CODE, data=data)


@contextlib.contextmanager
def leaving_out(fold: int) -> Iterator[None]:
    """Within the block, the analysis uses a network and trees that have not seen this fold's subjects."""
    with (
        mock.patch.object(network, "WEIGHTS", weights_without(fold, "network")),
        mock.patch.object(trees, "TREES", weights_without(fold, "trees")),
    ):
        yield
