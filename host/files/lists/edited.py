"""The lists that Heartwire writes: beats.csv, and the edited list that its report saves."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ....support.parameters import listed
from ..sources.headings import words
from ..text.table import Table
from .beat_list import ACTIONS, BAD, LONGEST_WAIT_S, BeatList, Edit, from_times, label_and_kind

#: The version of the edited list. host/report/_assets/beats.js writes it.
_VERSION = 1
_NEEDED = ("time s", "label")
#: The seconds by which a bad stretch reaches past a beat that beats.csv places in one.
_BAD_REACH_S = 0.05


def edited_name(recording: Path | None) -> str:
    """What the report calls a recording's edited list, and what a study looks for beside the recording."""
    return f"{recording.stem if recording else 'beats'}.edited.csv"


def is_own_list(table: Table) -> bool:
    """A recording may have a time and a label too, but it has a signal beside them."""
    names = set(_places(table)) - {""}
    known = {"confidence", "interval ms", "normal", "kind", "edit", "was s", "duration s", "format version"}
    is_labelled = any(words(column.name) == "label" and column.kind != "number" for column in table.columns)
    return is_labelled and set(_NEEDED) <= names and (names <= {*known, *_NEEDED} or "interval ms" in names)


def _places(table: Table) -> dict[str, int]:
    """Each column's index by its name and unit as words, so that `Time (s)` is `time_s`."""
    places = {}
    for index, column in enumerate(table.columns):
        name = words(column.name).removesuffix(f" {column.unit}")
        places[f"{name} {column.unit}".strip()] = index
    return places


def read_own_list(table: Table) -> BeatList:
    """Also after it has been edited in a spreadsheet, where a new row needs only its time."""
    places = _places(table)
    events = []
    edits = []
    bad = []
    for line, cells in table.rows():
        row = _Row(table, places, line, cells)
        if row.number("format version") > _VERSION:
            raise row.error("this is a newer format than this version reads; upgrade Heartwire")
        time_s = row.number("time s")
        if math.isnan(time_s):
            continue  # its time was cleared, to delete it
        if time_s < 0:
            raise row.error(f"a beat needs a time of 0 s or more, not {time_s:g}")
        actions = row.text("edit").lower().split()
        if not set(actions) <= {*ACTIONS, BAD}:
            raise row.error(f"an edit must be {listed([*ACTIONS, BAD])}, not {row.text('edit')!r}")
        duration_s = row.number("duration s")
        if BAD in actions and duration_s > 0:
            bad.append((time_s, duration_s))
            continue
        if BAD in actions:
            bad.append((max(time_s - _BAD_REACH_S, 0), 2 * _BAD_REACH_S))
        if not actions and math.isnan(row.number("confidence")):
            actions = ["added"]
        was_s = row.number("was s")
        for action in filter(ACTIONS.__contains__, actions):
            edits.append(Edit(time_s, action, was_s if action == "moved" and was_s >= 0 else None))
        if "deleted" not in actions and (labelled := row.label_and_kind()):
            events.append((time_s, labelled, row.number("confidence"), row.number("interval ms") / 1000))
    events.sort()
    times_s, confidence, interval_s = (np.array([event[k] for event in events], float) for k in (0, 2, 3))
    beats = from_times(table.path, times_s, "beat times in s", [event[1] for event in events])
    follows_loss = beats.follows_loss
    if "interval ms" in places:
        # A long interval that is written down was a pause in the signal. One that is left blank was lost,
        # unless the row is a new one, which has no confidence either.
        follows_loss = np.where(np.isnan(interval_s), follows_loss | np.isfinite(confidence), follows_loss)
        follows_loss &= ~(interval_s > LONGEST_WAIT_S)
    return dataclasses.replace(
        beats,
        confidence=np.clip(confidence, 0, 1),
        follows_loss=follows_loss,
        edits=tuple(edits) if "format version" in places else None,
        bad=tuple(bad),
    )


class _Row:
    def __init__(self, table: Table, places: Mapping[str, int], line: int, cells: list[str]) -> None:
        self._table = table
        self._places = places
        self._line = line
        self._cells = cells

    def text(self, name: str) -> str:
        return self._cells[self._places[name]] if name in self._places else ""

    def number(self, name: str) -> float:
        if not self.text(name):
            return math.nan
        return self._table.number(self._cells, self._places[name], self._line, required=False)

    def label_and_kind(self) -> tuple[str, str] | None:
        try:
            labelled = label_and_kind(self.text("label"))
        except ValueError:
            raise self.error(f"a label must be R, T, S1 or S2, not {self.text('label')!r}") from None
        try:
            _, kind = label_and_kind(self.text("kind")) or ("", "")
        except ValueError:
            kinds = "normal, premature, ventricular or unknown"
            raise self.error(f"a kind must be {kinds}, not {self.text('kind')!r}") from None
        return labelled and (labelled[0], labelled[1] or kind)

    def error(self, message: str) -> InputError:
        return InputError(f"{self._table.path}, line {self._line}: {message}")
