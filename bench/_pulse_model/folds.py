"""Fitting the sensor's network, to all subjects or without those of one fold."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from heartwire.model.detector import heart_network

from .._heart_model import folds as host_folds
from .._model_cache import cached_result, files_in
from . import examples, training

#: The code that computes the features and fits the network, and the host's detector, which labels the adults.
CODE = (
    "bench/_heart_model",
    "bench/_pulse_model",
    "model/detector/band_levels.py",
    "model/detector/heart_network.py",
    "model/filters/live_denoiser.py",
    "host/analysis/detection",
    "host/analysis/rhythm/intervals.py",
    "host/analysis/sounds",
    "host/denoising/hum.py",
)
#: The folders of recordings that the network is fitted to.
DATA = (*host_folds.DATA, "pcg/cinc2016")

_examples = functools.cache(examples.make_examples)


def fit(data: Path, path: Path, without: int | None = None) -> None:
    training.fit([example for example in _examples(data) if example.fold != without], path)


@contextlib.contextmanager
def held_out(data: Path, fold: int) -> Iterator[None]:
    """A network made within the block has weights fitted without `fold`. Fitting takes minutes, once."""
    weights = cached_result(
        f"pulse-{fold}.npz", lambda path: fit(data, path, fold), code=CODE, data=files_in(data, *DATA)
    )
    with mock.patch.object(heart_network, "WEIGHTS", weights):
        yield
