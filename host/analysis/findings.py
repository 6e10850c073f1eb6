"""What stands out in a recording, in words that describe the signal and are no diagnosis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...support.parameters import counted
from ...support.times import clock, span
from .detection.beats import PREMATURE, VENTRICULAR, Beats, Quality
from .rhythm.episodes import EPISODES, Episode

#: The kinds of finding, the most notable first. Any other kind in `EPISODES` follows them.
_ORDER = (
    "fast waves",
    "pause",
    "possible pause",
    "ventricular run",
    VENTRICULAR,
    "irregular",
    "dropped beat",
    "bigeminy",
    "trigeminy",
    PREMATURE,
    "fast",
    "slow",
    "noise",
)
#: The episodes that are told by their number. The others are stretches, which are told by their total time.
COUNTED = ("pause", "possible pause", "dropped beat", "ventricular run")
#: What to call the stretches whose kind is not a noun.
_STRETCH_NAMES = {"irregular": "irregular rhythm", "fast": "fast rate", "slow": "slow rate"}
#: The reasons for unusable seconds that are findings in themselves.
_NOTABLE_REASONS = ("fast waves", "possible pause", "noise")


class Finding(NamedTuple):
    """All the beats or episodes of one kind in a recording, and where to see an example.

    Args:
        kind: `ventricular` or `premature` for beats, an `Episode`'s kind, `noise`, or `murmur`.
        number: How many beats or episodes there are.
        total_s: The episodes' lengths, added up; 0 for beats and for a murmur.
        start_s: Where the example starts. It is the longest episode, or the middle one of the beats.
        duration_s: The example's length; 0 for a beat.
        text: The finding in a few words, such as "3 pauses".
        place: The example in a few words, such as "the longest 4.1 s at 12:03".
    """

    kind: str
    number: int
    total_s: float
    start_s: float
    duration_s: float
    text: str
    place: str


def list_findings(beats: Beats, episodes: Sequence[Episode], quality: Quality) -> tuple[Finding, ...]:
    """One finding for each kind that the recording has, the most notable first."""
    unusable = quality.spans()
    findings = []
    for kind in dict.fromkeys([*_ORDER, *EPISODES]):
        beat_times_s = beats.time_s[beats.kind == kind]
        stretches = [(episode.start_s, episode.duration_s) for episode in episodes if episode.kind == kind]
        if not stretches and kind in _NOTABLE_REASONS:
            stretches = [(start, end - start) for start, end, reason in unusable if reason == kind]
        if len(beat_times_s):
            findings.append(_of_beats(kind, beat_times_s))
        elif stretches:
            findings.append(_of_stretches(kind, stretches))
    return tuple(findings)


def murmur_finding(timing: str, start_s: float, end_s: float) -> Finding:
    """Its example is the clearest beats, which lie from `start_s` to `end_s`."""
    place = f"clearest at {clock(start_s)}"
    return Finding("murmur", 1, 0.0, start_s, end_s - start_s, f"a murmur in {timing}", place)


def _of_beats(kind: str, times_s: np.ndarray) -> Finding:
    number = len(times_s)
    example_s = float(times_s[number // 2])
    place = f"at {clock(example_s)}" if number == 1 else f"one at {clock(example_s)}"
    return Finding(kind, number, 0.0, example_s, 0.0, counted(number, f"{kind} beat"), place)


def _of_stretches(kind: str, stretches: Sequence[tuple[float, float]]) -> Finding:
    """`stretches` are the start and the length of each episode."""
    number = len(stretches)
    total_s = float(sum(length_s for _, length_s in stretches))
    start_s, longest_s = max(stretches, key=lambda stretch: stretch[1])
    longest = span(round(longest_s, 1))
    if kind in COUNTED:
        text = counted(number, kind)
    else:
        text = f"{span(round(total_s, 1))} of {_STRETCH_NAMES.get(kind, kind)}"
    if number > 1:
        place = f"the longest {longest} at {clock(start_s)}"
    elif kind in COUNTED:
        place = f"{longest} at {clock(start_s)}"
    else:
        place = f"from {clock(start_s)}"
    return Finding(kind, number, total_s, float(start_s), float(longest_s), text, place)
