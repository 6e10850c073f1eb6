"""What the page of `listen` sends: a description of its microphone, audio, and dropped recordings."""

import json
import math
import struct
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.parameters import listed
from ..files import marker_name
from .timeline import Piece

#: The cause of a gap in a microphone's recording.
LOST_AUDIO = "lost audio"
#: A message of audio starts with a `Piece`'s frame and time as doubles. Its samples follow as float32.
_HEADER = struct.Struct("<dd")
#: The sample rates, in hertz, at which a browser may run its audio.
_RATES_HZ = range(3000, 384_001)
#: The browser's name for each kind of voice processing, and ours.
_PROCESSING = {
    "echoCancellation": "echo cancellation",
    "noiseSuppression": "noise suppression",
    "autoGainControl": "automatic gain",
    "voiceIsolation": "voice isolation",
}


class Microphone(NamedTuple):
    name: str
    rate: int
    #: The kinds of voice processing that are on, and those of which the browser does not say.
    processing_on: tuple[str, ...] = ()
    processing_unknown: tuple[str, ...] = ()

    @property
    def notice(self) -> str | None:
        """A warning, unless all voice processing is known to be off."""
        if self.processing_on:
            fault = f"The browser could not switch off its {listed(self.processing_on, 'and')}"
        elif self.processing_unknown:
            fault = f"The browser does not say if its {listed(self.processing_unknown)} is off"
        else:
            return None
        return (
            f"{fault}. Voice processing can remove heart sounds, so if none are found, try another browser."
        )


class Drop(NamedTuple):
    """A recording that was dropped on the page. It lies in a temporary folder until `report` is set."""

    path: Path
    #: The sample rate that the user gave, for a file that lacks one.
    rate: float | None
    #: Takes the path of its report, or the `HeartwireError` that says why there is none.
    report: "Future[Path]"


def read_microphone(text: str) -> Microphone:
    """The message with which a page begins to send a microphone's audio."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    match message:
        case {"name": str(name), "rate": int(rate), "processing": dict(processing)} if rate in _RATES_HZ:
            states = {ours: processing.get(theirs) for theirs, ours in _PROCESSING.items()}
            return Microphone(
                marker_name(name) or "Microphone",
                rate,
                processing_on=tuple(kind for kind, state in states.items() if state),
                processing_unknown=tuple(kind for kind, state in states.items() if state is None),
            )
    raise InputError("the page did not describe a microphone that can be recorded")


def read_piece(message: bytes) -> Piece:
    if len(message) > _HEADER.size and len(message) % 4 == 0:
        frame, captured_s = _HEADER.unpack_from(message)
        if 0 <= frame < 2**53 and math.isfinite(captured_s) and abs(captured_s) < 1e12:
            samples = np.nan_to_num(np.frombuffer(message, "<f4", offset=_HEADER.size))
            return Piece(int(frame), captured_s, samples.clip(-1, 1))
    raise InputError("the page sent something that is not audio")
