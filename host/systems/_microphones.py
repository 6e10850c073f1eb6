"""What can be wrong with a microphone, and how to say so in plain words."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...model.transport.packet import StreamFormat
from ..files import Source
from .sink import RECENT_S, SampleSink, Window

ABSENT = "is absent"
STUCK = "is stuck"
SILENT = "is absent or stuck"
CLIPPING = "is clipping"
_PAIR = ("chest", "ambient")
_SWAPPED = (
    "The chest and ambient microphones seem swapped: the heart is heard on the ambient channel. "
    "Exchange them, or analyse this recording with --channel ambient."
)
#: Seconds between a live display's checks for swapped microphones.
_EVERY_S = 3.0
#: Seconds of sound that the check for swapped microphones needs.
_ENOUGH_S = 6.0
#: An ambient channel with a heartbeat in it is suspect if it is this many times as loud as the chest's.
_LOUDER = 2


class MicrophoneSink(SampleSink):
    """A subclass finds the faults, and reports each with `_note_microphone`."""

    #: For each fault, what it means here and what to do about it.
    cures: ClassVar[Mapping[str, str]]

    def __init__(self, format: StreamFormat, folder: Path | None, window: Window | None) -> None:
        super().__init__(format, folder, window)
        self._swapped = False
        self._next_look = _ENOUGH_S
        # The frames that do not yet make a whole second.
        self._second = np.zeros((0, len(self.names)), np.float32)

    def notices(self) -> list[str]:
        notices = super().notices()
        if self.names == _PAIR and (written_s := self._filler.written / self.rate) >= self._next_look:
            self._next_look = written_s + _EVERY_S
            recent = np.concatenate(self._recent)[-int(RECENT_S * self.rate) :]
            self._swapped = bool(_is_swapped(recent, self.rate))
        return [*notices, _SWAPPED] if self._swapped else notices

    def _extremes(self, start: int, frames: np.ndarray) -> tuple[range, np.ndarray, np.ndarray]:
        """The whole seconds that `frames` complete: their edges, and their extremes as [channel, second]."""
        size = round(self.rate)
        first = start - len(self._second)
        frames = np.concatenate([self._second, frames])
        whole = len(frames) - len(frames) % size
        seconds = np.ascontiguousarray(frames[:whole].T).reshape(len(self.names), whole // size, size)
        self._second = frames[whole:]
        edges = range(first, first + whole + 1, size)
        return edges, np.fmin.reduce(seconds, axis=2), np.fmax.reduce(seconds, axis=2)

    def _note_microphone(self, channel: int, fault: str, start: int, stop: int) -> None:
        """`start` and `stop` are in frames."""
        self._note_fault(f"The {self.names[channel]} microphone {fault}: {self.cures[fault]}.", start, stop)


def swapped_microphones(recording: Source) -> list[str]:
    """A notice if the heart is on the ambient channel, going by up to three stretches; otherwise none."""
    if recording.names != _PAIR or recording.duration < _ENOUGH_S:
        return []
    size = round(RECENT_S * recording.rate)
    starts = np.unique(np.linspace(0, max(recording.length - size, 0), min(recording.length // size + 1, 3)))
    found = False
    for start in starts.astype(int).tolist():
        if (verdict := _is_swapped(recording.read(start, start + size), recording.rate)) is False:
            return []
        found |= bool(verdict)
    return [_SWAPPED] if found else []


def _is_swapped(frames: np.ndarray, rate: float) -> bool | None:
    """None if neither channel has a heartbeat."""
    from ..analysis import quick_rate

    chest, ambient = frames.T
    in_chest = quick_rate(chest, rate) is not None
    if in_chest and ambient.std() < _LOUDER * chest.std():
        return False
    if quick_rate(ambient, rate) is not None:
        return True
    return False if in_chest else None
