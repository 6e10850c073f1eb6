"""One stored recording, whichever system made it."""

from pathlib import Path

from ...model.systems.holter import Holter
from ...model.systems.logged import SYSTEM_SHIFT
from ...model.systems.pulse import Pulse
from ...model.systems.qrs import Qrs
from ...support.errors import InputError
from ..capture import Recording, Window
from ..files import Marker, write_gaps
from ..systems import gap_summary
from .beats import decode_beats
from .holter import decode_holter
from .image import Stored

_NAMES = {system.wire_id: system.name for system in (Holter, Pulse, Qrs)}
_BEAT_LABELS = {Pulse.name: "S1", Qrs.name: "R"}


def decode_stored(
    stored: Stored, folder: Path, window: Window | None = None
) -> tuple[Recording, list[Marker]]:
    """Write a recording's files into `folder`. A simulation gives the `window` that it played."""
    number = stored.tag >> SYSTEM_SHIFT
    if number not in _NAMES:
        raise InputError(f"it comes from system number {number}, which this version does not know")
    name = _NAMES[number]
    length = window.length if window else None
    markers: list[Marker] = []
    if name in _BEAT_LABELS:
        summary, gaps = decode_beats(stored, folder, length, _BEAT_LABELS[name])
    else:
        summary, gaps, markers = decode_holter(stored, folder, length)
    gaps = sorted([*gaps, *(window.gaps if window else ())])
    write_gaps(folder / "gaps.csv", gaps)
    summary = {
        "system": name,
        **summary,
        "flash_bytes": stored.written,
        **gap_summary(gaps),
    }
    return Recording(name, folder, gaps, summary), markers
