"""Cross-validation: analysing with a network that has not heard the subjects of a fold."""

import contextlib
import functools
import hashlib
import inspect
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from heartwire.host.analysis.sounds import network
from heartwire.support.cache import cached_file

from . import changes, examples, recordings, sounds, training

_examples = functools.cache(examples.make_examples)


def cache_name(fold: int) -> str:
    code = "".join(map(inspect.getsource, (network, changes, examples, recordings, sounds, training)))
    return f"{hashlib.sha256(code.encode()).hexdigest()[:16]}-{fold}.npz"


@contextlib.contextmanager
def held_out(data: Path, fold: int) -> Iterator[None]:
    """Within the block, `analyze` uses weights fitted without `fold`. Fitting takes minutes, once."""

    def fit(path: Path) -> None:
        training.save(training.fit([example for example in _examples(data) if example.fold != fold]), path)

    with mock.patch.object(network, "WEIGHTS", cached_file("heart-folds", cache_name(fold), fit)):
        yield
