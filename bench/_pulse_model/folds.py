"""Fitting the sensor's network, to all subjects or without those of one fold."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from heartwire.model.detector import band_levels, heart_network
from heartwire.support.cache import cached_file

from .._heart_model import folds
from . import examples, training

_examples = functools.cache(examples.make_examples)


def fit(data: Path, path: Path, without: int | None = None) -> None:
    training.fit([example for example in _examples(data) if example.fold != without], path)


@contextlib.contextmanager
def held_out(data: Path, fold: int) -> Iterator[None]:
    """A network made within the block has weights fitted without `fold`. Fitting takes minutes, once."""
    code = "".join(map(inspect.getsource, (band_levels, heart_network, examples, training)))
    name = f"{hashlib.sha256(code.encode()).hexdigest()[:16]}-{folds.cache_name(fold)}"
    weights = cached_file("pulse-folds", name, lambda path: fit(data, path, fold))
    with mock.patch.object(heart_network, "WEIGHTS", weights):
        yield
