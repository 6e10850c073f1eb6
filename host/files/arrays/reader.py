"""MATLAB and NumPy files, whose variables are taken as the columns of a table."""

import math
import re
import warnings
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ....support.parameters import listed
from ....support.progress import notice
from ..isolation import isolated
from ..sources.channels import kind_of
from ..sources.columns import Columns
from ..sources.headings import SECONDS, Column, split_unit, time_unit, words
from ..sources.source import BLOCK_SAMPLES, check_limits
from .variables import Variable, matlab_variables, numpy_variables

_RATE_NAME = re.compile(r"(\w+ )?(fs|sr|s ?rate|s ?freq|f ?sample|samp\w* ?(rate|freq\w*))( hz)?|rate")
#: An array shorter than this share of the longest is no signal, but perhaps a list of beats.
_SHORTEST_SIGNAL = 1 / 20


def array_columns(path: Path, kind: str) -> Columns:
    """`kind` is "MATLAB" or "NumPy". NumPy parses its headers in Python, so it needs no worker."""
    (table,) = isolated(_read, path, kind) if kind == "MATLAB" else _read(path, kind)
    if table.left_out:
        notice(f"{path}: leaving out {listed(table.left_out, 'and')}, whose length differs from the signal's")
    return table


def _read(path: Path, kind: str) -> Iterator["_Arrays"]:
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = matlab_variables(path) if kind == "MATLAB" else numpy_variables(path)
            table = _Arrays(path, {variable.name: variable for variable in variables})
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path} is too large for memory, or damaged; save it as WAV or EDF") from None
    except Exception as error:  # The libraries raise many kinds for a bad file.
        if re.search("pickle|Python objects", str(error)):
            raise InputError(
                f"{path} holds Python objects, which are unsafe to load; save plain arrays"
            ) from None
        raise InputError(f"{path} is a {kind} file that is cut short or damaged") from None
    yield table


class _Arrays:
    """The arrays of one length, with time along the longer side of each. No other array is loaded."""

    def __init__(self, path: Path, variables: dict[str, Variable]) -> None:
        self.path = path
        self.stated_rate = _stated_rate(variables)
        lengths = {name: max(shape) for name, shape, _ in variables.values() if _is_matrix(shape)}
        arrays: dict[str, np.ndarray] = {}
        # Only loading shows that an array is complex. Then the choice is made again without it.
        while not arrays:
            if not lengths:
                raise InputError(f"{path} holds no vector or matrix of real numbers")
            self._length = _signal_length(lengths)
            for name in [name for name in lengths if lengths[name] == self._length]:
                array = np.atleast_2d(np.squeeze(variables[name].load()))
                if array.dtype.kind in "biuf":
                    arrays[name] = array.T if len(array) < array.shape[1] else array
                else:
                    del lengths[name]
        self._arrays = list(arrays.values())
        check_limits(path, 1, sum(array.shape[1] for array in self._arrays))
        shortest = _SHORTEST_SIGNAL * max(lengths.values())
        #: The arrays of another length that may be signals too.
        self.left_out = [name for name in lengths if lengths[name] > shortest and name not in arrays]
        self.columns = [
            Column(*split_unit(heading))
            for name, array in arrays.items()
            for heading in _headings(name, array.shape[1], variables)
        ]

    def blocks(self, indices: Sequence[int]) -> Generator[np.ndarray]:
        step = max(BLOCK_SAMPLES // len(self.columns), 16)
        for at in range(0, self._length, step):
            parts = [array[at : at + step].astype(np.float64) for array in self._arrays]
            yield np.hstack(parts)[:, list(indices)]


def _is_matrix(shape: tuple[int, ...]) -> bool:
    """Whether the shape is that of a vector or a matrix, apart from axes of length 1."""
    return 0 not in shape and sum(size > 1 for size in shape) in (1, 2)


def _signal_length(lengths: dict[str, int]) -> int:
    """That of an array named like an ECG or heart sounds, or else the longest."""
    longest = max(lengths.values())
    named = [length for name, length in lengths.items() if kind_of(name) in ("ecg", "chest")]
    return max((length for length in named if length > _SHORTEST_SIGNAL * longest), default=longest)


def _headings(name: str, count: int, variables: dict[str, Variable]) -> list[str]:
    """AcqKnowledge saves one matrix, `data`, and the names of its columns as `labels`."""
    if name == "data" and "labels" in variables:
        labels = np.asarray(variables["labels"].load())
        if labels.dtype.kind in "UO" and labels.size == count:
            return [str(label).strip() for label in labels.flat]
    name = name.rpartition(".")[2]
    if count == 1:
        return [name]
    return [f"{name} {index}" if name else "" for index in range(count)]


def _stated_rate(variables: dict[str, Variable]) -> float | None:
    """A number named like a sample rate, if all such agree; or AcqKnowledge's interval, `isi`."""
    names = [name for name in variables if _RATE_NAME.fullmatch(words(name.rpartition(".")[2]))]
    rates = {rate for name in names if (rate := _scalar(variables[name])) > 0}
    if not rates and {"isi", "isi_units"} <= variables.keys():
        interval = _scalar(variables["isi"])
        unit = time_unit(str(np.squeeze(variables["isi_units"].load())))
        if interval > 0 and unit:
            return 1 / (interval * SECONDS[unit])
    return rates.pop() if len(rates) == 1 else None


def _scalar(variable: Variable) -> float:
    """The variable's value if it is one real number, and otherwise NaN."""
    if math.prod(variable.shape) != 1:
        return math.nan
    value = np.squeeze(variable.load())
    return float(value) if value.dtype.kind in "iuf" else math.nan
