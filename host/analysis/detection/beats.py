"""What a detector finds: beats, and the signal's quality second by second."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

#: The least confidence of a beat that is not doubtful, and the least score of a usable second.
TRUSTED = 0.5
#: The fewest seconds of signal that give a heart rate.
SHORTEST_S = 3

# Why a second is unusable.
GAP = "gap"
SILENCE = "silence"
TOO_SHORT = "too short"
NO_HEARTBEAT = "no heartbeat"
#: There seems to be an ECG, but its beats cannot be told from the noise.
NOISE = "noise"
FAST_WAVES = "fast waves"
#: A long interval of an ECG holds waves that may be faint beats, or its baseline may be that of a loose lead.
POSSIBLE_PAUSE = "possible pause"
#: The second lies outside the stretch that was analysed, so it is no fault of the recording.
LEFT_OUT = "left out"

NORMAL = "normal"
PREMATURE = "premature"
VENTRICULAR = "ventricular"
UNKNOWN = "unknown"
#: The kinds of beat that an R can be.
KINDS = (NORMAL, PREMATURE, VENTRICULAR, UNKNOWN)


@dataclass(frozen=True, eq=False)
class Beats:
    """Events in order of time, as arrays of one length. Index it with a mask or a slice.

    Args:
        time_s: The centre of each event.
        label: `S1`, `S2`, `R` or `T`.
        confidence: From 0 to 1; under 0.5 is doubtful.
        kind: For an R, `normal`, `premature`, `ventricular` or `unknown`. Empty for other events, or if not
            given.
    """

    time_s: np.ndarray
    label: np.ndarray
    confidence: np.ndarray
    kind: np.ndarray = field(default_factory=lambda: np.empty(0, object))

    def __post_init__(self) -> None:
        # Shared strings take a sixth of the memory of NumPy's own.
        kind = np.asarray(self.kind, object) if len(self.kind) else np.full(len(self), "", object)
        object.__setattr__(self, "kind", kind)

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, which: np.ndarray | slice) -> Self:
        return type(self)(self.time_s[which], self.label[which], self.confidence[which], self.kind[which])

    def times(self, label: str) -> np.ndarray:
        """The times in seconds of the events that have this `label`."""
        return self.time_s[self.label == label]


@dataclass(frozen=True, eq=False)
class Quality:
    """Element `i` of each array describes the second that starts at `i` s.

    Args:
        score: From 0 to 1; under 0.5 is unusable.
        reason: Why the second is unusable, in a few words; empty if it is usable.
    """

    score: np.ndarray
    reason: np.ndarray

    @property
    def usable(self) -> np.ndarray:
        """Whether each second is usable."""
        return self.reason == ""

    def spans(self) -> list[tuple[int, int, str]]:
        """The unusable stretches, as start and end in seconds, and the reason."""
        changes = np.flatnonzero(self.reason[1:] != self.reason[:-1]) + 1
        spans = []
        for start, end in itertools.pairwise([0, *changes.tolist(), len(self.reason)]):
            if end > start and self.reason[start] not in ("", LEFT_OUT):
                spans.append((start, end, str(self.reason[start])))
        return spans


@dataclass(frozen=True, eq=False)
class Detection:
    """A detector's findings in one block, with times from the block's start."""

    beats: Beats
    #: From 0 to 1 for each second begun: is there a heartbeat to be followed here?
    score: np.ndarray
    #: For an ECG, the filtered signal in which the beats' shapes can be compared.
    clean: np.ndarray | None = None


def join_beats(parts: Sequence[Beats]) -> Beats:
    """All the parts' events, in order of time."""
    time_s = np.concatenate([np.empty(0), *(part.time_s for part in parts)])
    label = np.concatenate([np.empty(0, "U2"), *(part.label for part in parts)])
    confidence = np.concatenate([np.empty(0), *(part.confidence for part in parts)])
    kind = np.concatenate([np.empty(0, object), *(part.kind for part in parts)])
    return Beats(time_s, label, confidence, kind)[np.argsort(time_s, kind="stable")]
