"""Opening a file that may hold a list of beats in place of a signal."""

import dataclasses
import re
from pathlib import Path

from ....support.errors import InputError
from ....support.progress import warn
from ..sources.columns import Columns
from ..sources.start import Start, from_count, from_iso
from ..text.reader import stated_start
from ..text.table import Table
from .beat_list import BeatList
from .columns import Stated, find_list

#: The fewest beats that make a list.
_FEWEST = 2


def read_list(table: Columns, stated: Stated) -> BeatList | None:
    """The list that a table holds, with its start time; None if the table holds a signal."""
    listed = find_list(table, stated)
    if listed is None:
        if stated.is_list:
            raise InputError(
                f"{table.path} is not a list of beats: it needs one column of intervals or of times, or a "
                "heading such as RR (ms) or beat time (s) over it"
            )
        return None
    if len(listed.time_s) < _FEWEST and not stated.is_list:
        raise InputError(f"{table.path} is a list of beats that has fewer than {_FEWEST}")
    if stated.rate and not stated.is_list and "samples" not in listed.form:
        warn(f"{table.path} is a list of {listed.form}, and no signal, so --rate is ignored")
    if isinstance(table, Table):
        start = listed.start or stated_start(table) or _devices_start(table.preamble)
        return dataclasses.replace(listed, start=start)
    return listed


def _devices_start(preamble: str) -> Start:
    """From the header of Polar's HRM files, or the Unix time that opens Empatica's."""
    if polar := re.search(r"(?ms)^Date=(\d{4})(\d\d)(\d\d)$.*^StartTime=(\d+)(:\d\d:\d\d)", preamble):
        return from_iso(f"{polar[1]}-{polar[2]}-{polar[3]}T{int(polar[4]):02}{polar[5]}")
    empatica = re.search(r"(?m)^(\d{10})[.\d]*\W+IBI", preamble)
    return from_count(float(empatica[1]), 1) if empatica else None


def no_signal(path: Path, listed: BeatList) -> InputError:
    """The error for a command that needs samples."""
    return InputError(f"{path} is a list of {listed.form}, and holds no signal; `heartwire analyze` reads it")
