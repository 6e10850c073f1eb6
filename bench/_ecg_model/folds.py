"""The shipped network, and one that is fitted without some whole sources so that it can be tried on them."""

import zlib
from pathlib import Path

from heartwire.host.analysis.ecg.network import WEIGHTS
from heartwire.support.cache import cached_file

from . import recordings
from .examples import Material, examples

SHIPPED = "shipped"
HELD_OUT = "held-out"
_HOURS = 50
_STEPS = 6000
_RECIPE = ("examples", "folds", "recordings", "synthetic", "training")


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
    """A fold's weights, which are kept in the cache until the code that fits them changes."""
    if fold == SHIPPED:
        return WEIGHTS
    recipe = zlib.crc32(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _RECIPE))
    return cached_file("bench", f"ecg-{fold}-{recipe:08x}.npz", lambda path: fit_fold(fold, path))
