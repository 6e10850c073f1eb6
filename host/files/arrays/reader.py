"""MATLAB and NumPy files, whose variables are taken as the columns of a table."""

import re
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError
from ....support.parameters import listed
from ....support.progress import notice
from ..sources.channels import kind_of
from ..sources.source import BLOCK_SAMPLES, Source, check_limits
from ..text.cells import SECONDS, split_unit, time_unit, words
from ..text.layout import Column
from ..text.personal import is_personal
from ..text.reader import from_columns

_RATE_NAME = re.compile(r"(\w+ )?(fs|sr|s ?rate|s ?freq|f ?sample|samp\w* ?(rate|freq\w*))( hz)?|rate")
#: How far to look into structures within structures.
_DEEPEST = 4


def open_arrays(path: Path, kind: str, rate: float | None) -> Source:
    """`kind` is "MATLAB" or "NumPy"."""
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = dict(_flattened("", _matlab(path) if kind == "MATLAB" else _numpy(path), 0))
    except MemoryError:
        raise InputError(f"{path} is too large for memory, or damaged; save it as WAV or EDF") from None
    except Exception as error:  # The libraries raise many kinds for a bad file.
        if re.search("pickle|Python objects", str(error)):
            raise InputError(
                f"{path} holds Python objects, which are unsafe to load; save plain arrays"
            ) from None
        raise InputError(f"{path} is a {kind} file that is cut short or damaged") from None
    return from_columns(_Variables(path, variables), rate)


def _numpy(path: Path) -> Any:
    loaded = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return loaded
    with loaded:
        return dict(loaded)


def _matlab(path: Path) -> dict[str, Any]:
    from scipy.io import matlab

    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] < 2:
            return matlab.loadmat(file, simplify_cells=True)
    import h5py

    variables = {}

    def take(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        if not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char":
            variables[name.replace("/", ".")] = np.asarray(item[()]).T

    with h5py.File(path, "r") as file:
        file.visititems(take)
    return variables


def _flattened(name: str, value: Any, depth: int) -> Iterator[tuple[str, np.ndarray]]:
    """Every plain array, under a name such as `recording.ecg`. Personal fields are left out."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict) and depth < _DEEPEST:
        for key, inner in value.items():
            if not key.startswith("__") and (isinstance(inner, dict) or not is_personal(key)):
                yield from _flattened(f"{name}.{key}".lstrip("."), inner, depth + 1)
    elif isinstance(value, np.ndarray | np.generic | int | float | str):
        yield name, np.squeeze(value)


class _Variables:
    """The arrays of one length, with time along the longer side of each."""

    def __init__(self, path: Path, variables: dict[str, np.ndarray]) -> None:
        self.path = path
        self.stated_rate = _stated_rate(variables)
        arrays = {
            name: np.atleast_2d(array)
            for name, array in variables.items()
            if array.dtype.kind in "biuf" and array.ndim in (1, 2) and array.size
        }
        if not arrays:
            raise InputError(f"{path} holds no vector or matrix of real numbers")
        arrays = {name: array.T if len(array) < array.shape[1] else array for name, array in arrays.items()}
        longest = max(map(len, arrays.values()))
        # A list of beats may be named after the ECG too, but it is far shorter than the signals.
        named = [
            len(array)
            for name, array in arrays.items()
            if kind_of(name) in ("ecg", "chest") and len(array) > longest / 20
        ]
        self._length = max(named, default=longest)
        self._arrays = [array for array in arrays.values() if len(array) == self._length]
        check_limits(path, 1, sum(array.shape[1] for array in self._arrays))
        if others := [name for name, array in arrays.items() if longest / 20 < len(array) != self._length]:
            notice(f"{path}: leaving out {listed(others, 'and')}, of another length")
        self.columns = [
            Column(*split_unit(heading), "number")
            for name, array in arrays.items()
            if len(array) == self._length
            for heading in _headings(name, array.shape[1], variables)
        ]

    def title(self, index: int) -> str:
        return f"column {self.columns[index].name or index + 1!r}"

    def blocks(self, indices: Sequence[int]) -> Generator[np.ndarray]:
        step = max(BLOCK_SAMPLES // len(self.columns), 16)
        for at in range(0, self._length, step):
            parts = [array[at : at + step].astype(np.float64) for array in self._arrays]
            yield np.hstack(parts)[:, list(indices)]

    def first_block(self, indices: Sequence[int]) -> np.ndarray:
        return next(self.blocks(indices))


def _headings(name: str, count: int, variables: dict[str, np.ndarray]) -> list[str]:
    """AcqKnowledge saves one matrix, `data`, and the names of its columns as `labels`."""
    labels = variables.get("labels")
    if name == "data" and labels is not None and labels.dtype.kind in "UO" and labels.size == count:
        return [str(label).strip() for label in labels.flat]
    name = name.rpartition(".")[2]
    return [name] if count == 1 else [f"{name} {index}" if name else "" for index in range(count)]


def _stated_rate(variables: dict[str, np.ndarray]) -> float | None:
    """A number named like a sample rate, if all such agree; or AcqKnowledge's interval, `isi`."""
    numbers = {
        name: float(value)
        for name, value in variables.items()
        if not value.ndim and value.dtype.kind in "iuf"
    }
    rates = {
        value
        for name, value in numbers.items()
        if _RATE_NAME.fullmatch(words(name.rpartition(".")[2])) and value > 0
    }
    if not rates and numbers.get("isi", 0) > 0 and (unit := time_unit(str(variables.get("isi_units")))):
        return 1 / (numbers["isi"] * SECONDS[unit])
    return rates.pop() if len(rates) == 1 else None
