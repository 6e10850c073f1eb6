"""Listing the variables in a MATLAB or NumPy file with their shapes, without loading the large ones."""

import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..sources.headings import is_personal

#: How many levels of structures are searched, counting the file itself.
_DEEPEST = 4
#: The most bytes that one byte of a file can unpack to. Deflate's limit is 1,032.
_GREATEST_COMPRESSION = 2000
#: The MATLAB classes that hold no signal.
_NOT_NUMBERS = ("cell", "char", "sparse", "object", "function", "opaque")


class Variable(NamedTuple):
    #: Such as `recording.ecg`, for a field of a structure.
    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]


def numpy_variables(path: Path) -> Iterator[Variable]:
    stored = np.load(path, mmap_mode="r", allow_pickle=False)
    if isinstance(stored, np.ndarray):
        yield from _flattened("", stored, 0)
        return
    stored.close()

    def load(name: str) -> np.ndarray:
        with np.load(path, allow_pickle=False) as archive:
            return archive[name]

    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            name = member.removesuffix(".npy")
            if name == member or not _is_wanted(name):
                continue
            with archive.open(member) as file:
                if np.lib.format.read_magic(file) == (1, 0):
                    shape, _, dtype = np.lib.format.read_array_header_1_0(file)
                else:
                    shape, _, dtype = np.lib.format.read_array_header_2_0(file)
            if dtype.names:
                yield from _flattened(name, load(name), 1)
            elif not dtype.hasobject:
                yield Variable(name, shape, partial(load, name))


def matlab_variables(path: Path) -> Iterator[Variable]:
    from scipy.io import matlab

    def load(name: str) -> Any:
        with path.open("rb") as file:
            return matlab.loadmat(file, variable_names=[name], simplify_cells=True)[name]

    with path.open("rb") as file:
        if matlab.matfile_version(file)[0] == 2:
            yield from _hdf5_variables(path)
            return
        listed = matlab.whosmat(file)
        # Listing skips from each variable to the next, and so past the end of a file that is cut short.
        if file.tell() > path.stat().st_size - 1:
            raise EOFError
    for name, shape, kind in listed:
        is_container = kind == "struct" or (kind == "cell" and math.prod(shape) == 1)
        if is_container and not name.startswith("__"):
            yield from _flattened(name, load(name), 1, wanted=_is_wanted(name))
        elif _is_wanted(name) and (kind not in _NOT_NUMBERS or name in ("labels", "isi_units")):
            yield Variable(name, shape, partial(load, name))


def _hdf5_variables(path: Path) -> list[Variable]:
    """Those of a file of MATLAB's version 7.3, which stores each matrix transposed."""
    import h5py

    variables = []

    def load(name: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            if file[name].nbytes > _GREATEST_COMPRESSION * path.stat().st_size:
                raise ValueError("the file cannot hold so much")
            return np.asarray(file[name][()]).T

    def take(name: str, item: Any) -> None:
        # An external or virtual data set would be read from another file.
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return
        dotted = name.replace("/", ".")
        if not name.startswith("#") and item.attrs.get("MATLAB_class") != b"char" and _is_wanted(dotted):
            variables.append(Variable(dotted, item.shape or (), partial(load, name)))

    with h5py.File(path, "r") as file:
        file.visititems(take)
    return variables


def _is_wanted(name: str) -> bool:
    return not name.startswith("__") and not is_personal(name)


def _flattened(name: str, value: Any, depth: int, *, wanted: bool = True) -> Iterator[Variable]:
    """Every plain array in a value that is loaded. A structure is searched even if its name is personal."""
    if isinstance(value, np.ndarray) and value.dtype.names and wanted:
        value = {field: value[field] for field in value.dtype.names}
    if isinstance(value, dict) and depth < _DEEPEST:
        for key, inner in value.items():
            yield from _flattened(f"{name}.{key}".lstrip("."), inner, depth + 1, wanted=_is_wanted(key))
    elif wanted and isinstance(value, np.ndarray | np.generic | int | float | str):
        yield Variable(name, np.shape(value), lambda: value)
