"""The rate and variability of events that a sensor found by itself."""

import dataclasses
import itertools
import math
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from ...model.detector.beat_combiner import DOUBTFUL
from ..files import ArraySource, Gap, Source
from .detection.beats import GAP, NO_HEARTBEAT, SHORTEST_S, TOO_SHORT, TRUSTED, Beats, Quality, join_beats
from .detection.gaps import GapIndex
from .detection.scan import Scanned, detector_for
from .result import Analysis, assemble

#: A second has no heartbeat if no beat lies within this many seconds of its middle.
_NEAR_S = 2
#: The beats before a doubtful one that are doubted too, since the sensor takes about so many to lose trust.
_LAG = 4
#: The fewest trusted beats in a row that are believed beside doubtful ones. Noise gives shorter runs.
_RUN = 7
#: A wait of more than this many seconds for a beat is a silence.
_SILENCE_S = 3
#: The most that a beat's interval differs from the median of those before it, as a fraction, to be in time.
_IN_TIME = 0.2


def _confidence(time_s: np.ndarray, label: np.ndarray, duration_s: float, gaps: Sequence[Gap]) -> np.ndarray:
    """1 for each event of a trusted beat, and 0 for the rest. A T goes with the R before it."""
    is_r = label != "T"
    r_s = time_s[is_r]
    # The first beat after a restart has no interval either, and that is no doubt.
    previous_s = np.r_[r_s[:1], r_s[:-1]]
    follows_gap = GapIndex(gaps).missing_s(previous_s, r_s) > 0
    trusted = (label[is_r] != DOUBTFUL) | follows_gap
    if not trusted.all():
        # Each run of trusted beats lies between the doubtful beats `before` and `after`.
        for before, after in itertools.pairwise([-1, *np.flatnonzero(~trusted), len(trusted)]):
            end = after - _LAG if after < len(trusted) else after
            first_doubted = end if end - before > _RUN else before + 1
            trusted[first_doubted:after] = False
    trusted &= ~_strays(r_s, duration_s, gaps)
    # Element 0 is for a T that comes before any R.
    by_beat = np.r_[1.0, trusted]
    return by_beat[np.cumsum(is_r)]


def _strays(r_s: np.ndarray, duration_s: float, gaps: Sequence[Gap]) -> np.ndarray:
    """Lone beats, and the last two before a silence if they are out of time, as when loud noise sets in."""
    edges = np.r_[0, r_s, duration_s]
    waits = np.diff(edges)
    silent = waits - GapIndex(gaps).missing_s(edges[:-1], edges[1:]) > _SILENCE_S
    strays = silent[:-1] & silent[1:]
    for last in np.flatnonzero(silent[1:]).tolist():
        for beat in range(max(last - 1, 2), last + 1):
            usual_wait = np.median(waits[max(beat - _RUN, 1) : beat])
            strays[beat] |= abs(waits[beat] / usual_wait - 1) > _IN_TIME
    return strays


def analyze_events(
    time_s: np.ndarray, label: np.ndarray, duration_s: float, gaps: Sequence[Gap], lead: Source | None = None
) -> Analysis:
    """`lead` is the ECG that the sensor saw, where that is known; otherwise the analysis has an empty one."""
    gaps = [gap for gap in gaps if gap.touches("R", "RT")]
    confidence = _confidence(time_s, label, duration_s, gaps)
    beats = join_beats([Beats(time_s, np.where(label == DOUBTFUL, "R", label), confidence)])
    reason = None
    if not len(beats) and not lead:
        reason = "the sensor sent no beats; are its electrodes attached, and the radio wired?"
    return _analysis(beats, "ecg", duration_s, gaps, lead, reason)


def analyze_sounds(
    time_s: np.ndarray,
    label: np.ndarray,
    has_interval: np.ndarray,
    duration_s: float,
    gaps: Sequence[Gap],
    sound: Source | None = None,
    *,
    alive: bool = True,
) -> Analysis:
    """For S1 and S2 events, which are sent only while the sensor is sure. `alive`: it sent anything."""
    gaps = [gap for gap in gaps if gap.touches(["S1"], ["S1", "S2"])]
    beats = join_beats([Beats(time_s, label, np.ones(len(time_s)))])
    if len(beats):
        reason = None
    elif alive:
        reason = "the sensor is working, but it heard no heartbeat"
    else:
        reason = "nothing came from the sensor; is it on?"
    # An S1 with no interval begins a run, so beats may be missing before it.
    firsts_s = time_s[(label == "S1") & ~has_interval]
    return _analysis(beats, "pcg", duration_s, gaps, sound, reason, firsts_s)


def _analysis(
    beats: Beats,
    signal: str,
    duration_s: float,
    gaps: Sequence[Gap],
    source: Source | None,
    reason: str | None,
    firsts_s: npt.ArrayLike = (),
) -> Analysis:
    """`reason` replaces the usual one for having no rate. No interval ends at one of `firsts_s`."""
    detector = detector_for(signal)
    middle = np.arange(math.ceil(duration_s)) + 0.5
    beat_s = beats[beats.confidence >= TRUSTED].times(detector.BEAT)
    beating = np.searchsorted(beat_s, middle + _NEAR_S) > np.searchsorted(beat_s, middle - _NEAR_S)
    lost = GapIndex(gaps).missing_s(middle - 0.5, middle + 0.5) > 0.99
    too_short = np.full(len(middle), duration_s < SHORTEST_S)
    unusable = np.select([too_short, lost, ~beating], [TOO_SHORT, GAP, NO_HEARTBEAT], "")
    quality = Quality((unusable == "").astype(float), unusable)
    source = source or ArraySource(np.zeros(0), 1, names=["events"])
    analysis = assemble(
        signal,
        Scanned(beats, quality),
        gaps,
        duration_s=duration_s,
        raw=source,
        cleaned=source.select([0]),
        run_starts_s=firsts_s,
    )
    input_too_short = duration_s < SHORTEST_S and source.length
    if reason and not input_too_short:
        return dataclasses.replace(analysis, heart_rate_reason=reason)
    return analysis
