"""The shipped network, and one that is fitted without some whole sources so that it can be tried on them."""

from pathlib import Path

from heartwire.host.analysis.ecg.network import WEIGHTS

from .._common import data_folder
from .._model_cache import cached_result, files_in
from . import recordings
from .examples import Material, examples

SHIPPED = "shipped"
HELD_OUT = "held-out"
_HOURS = 50
_STEPS = 6000
#: The code that computes the features and fits the network.
CODE = (
    "bench/_ecg_model",
    "bench/_qrs_scoring.py",
    "host/analysis/ecg/network.py",
    "host/analysis/ecg/template.py",
)
#: The folders of recordings that the held-out network is fitted to.
_HELD_OUT_DATA = ("ecg/mitdb", "ecg/nstdb", "pcg/circor")


def material(fold: str) -> Material:
    if fold == HELD_OUT:
        first_half = [row[: len(row) // 2] for row in recordings.motion()]
        return Material([recordings.ecgs("mitdb")], first_half, [recordings.heart_sounds("circor")])
    ecgs = [recordings.ecgs(source) for source in ("mitdb", "mitdb", "mitdb", "ludb", "ludb", "cpsc2021")]
    hearts = [recordings.heart_sounds(folder) for folder in ("circor", "cinc2016", "cinc2016", "manikin")]
    return Material(ecgs, list(recordings.motion()), [*hearts, recordings.everyday_sounds()])


def fit_fold(fold: str, path: Path) -> None:
    """Takes about three minutes. The shipped network goes on from the other one."""
    from .training import fit

    start = weights_of(HELD_OUT) if fold == SHIPPED else None
    fit(*examples(material(fold), _HOURS, seed=int(fold == SHIPPED)), _STEPS, path, start)


def weights_of(fold: str) -> Path:
    """A fold's weights, which are kept in the cache until its code or its data change."""
    if fold == SHIPPED:
        return WEIGHTS
    data = files_in(data_folder(), *_HELD_OUT_DATA)
    return cached_result(f"ecg-{fold}.npz", lambda path: fit_fold(fold, path), code=CODE, data=data)
