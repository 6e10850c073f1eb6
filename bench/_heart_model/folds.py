"""Cross-validation: analysing with a network that has not heard the subjects of a fold."""

import contextlib
import functools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from heartwire.host.analysis.sounds import network

from .._model_cache import cached_result, files_in
from . import examples, training

#: The code that computes the features and fits the network.
CODE = (
    "bench/_heart_model",
    "host/analysis/sounds/cycles.py",
    "host/analysis/sounds/detector.py",
    "host/analysis/sounds/network.py",
)
#: The folders of recordings that the network is fitted to.
DATA = ("pcg/circor", "pcg/circor_more")

_examples = functools.cache(examples.make_examples)


@contextlib.contextmanager
def held_out(data: Path, fold: int) -> Iterator[None]:
    """Within the block, `analyze` uses weights fitted without `fold`. Fitting takes minutes, once."""

    def fit(path: Path) -> None:
        training.save(training.fit([example for example in _examples(data) if example.fold != fold]), path)

    weights = cached_result(f"heart-{fold}.npz", fit, code=CODE, data=files_in(data, *DATA))
    with mock.patch.object(network, "WEIGHTS", weights):
        yield
