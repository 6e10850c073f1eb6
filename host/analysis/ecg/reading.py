"""What follows the detector in the scan of an ECG: the review of its beats, and wavy runs."""

import numpy as np

from ..detection.beats import (
    FAST_WAVES,
    NO_HEARTBEAT,
    NOISE,
    TRUSTED,
    VENTRICULAR,
    Beats,
    Detection,
    Quality,
    join_beats,
)
from .beat_features import Template
from .review import IN_NOISE, review
from .waves import wavy_runs

#: The shortest mean interval in seconds (220 a minute) at which a run's waves are counted as beats.
_SHORTEST_BEAT_S = 60 / 220
#: The most that such a run's intervals may vary, as their standard deviation over their mean.
_MOST_VARIATION = 0.04
#: The confidence of those beats, and the score of a second that is usable only by its waves.
_INFERRED = 0.75
#: The seconds about a wave that it takes up.
_WAVE_REACH_S = 0.15


class EcgReading:
    """Takes the blocks of one recording in order."""

    def __init__(self, seconds: int) -> None:
        #: For each second, the log-odds of an irregular rhythm.
        self.irregular = np.zeros(seconds)
        #: For each second of `FAST_WAVES`, their number in a minute.
        self.waves_bpm = np.zeros(seconds)
        self._template: Template | None = None

    def revise(self, found: Detection, own: np.ndarray, first_s: int) -> tuple[Beats, Quality]:
        """A block's beats and quality. It starts at `first_s`, and answers for its seconds `own`."""
        score = found.score.copy()
        reason = np.where(score < TRUSTED, NO_HEARTBEAT, "").astype("U16")
        if found.clean is None:
            return found.beats, Quality(score, reason)
        beats, noisy, irregular, self._template = review(found, self._template)
        score[noisy] = np.minimum(score[noisy], IN_NOISE)
        reason[noisy] = NOISE

        waves_bpm = np.zeros(len(score))
        is_readable = (reason == "").take(beats.time_s.astype(int), mode="clip")
        trusted_s = beats[is_readable & (beats.confidence >= TRUSTED)].times("R")
        for crests_s in wavy_runs(found.clean, reason != "", trusted_s):
            covered = slice(int(crests_s[0]), int(crests_s[-1]) + 1)
            intervals = np.diff(crests_s)
            irregular[covered] = 0
            if intervals.mean() >= _SHORTEST_BEAT_S and intervals.std() < _MOST_VARIATION * intervals.mean():
                beats = _with_run(beats, crests_s)
                score[covered] = _INFERRED
                reason[covered] = ""
            else:
                reason[covered] = np.where(reason[covered] == "", "", FAST_WAVES)
                waves_bpm[covered] = 60 / intervals.mean()

        self.irregular[first_s + own] = irregular[own]
        self.waves_bpm[first_s + own] = waves_bpm[own]
        return beats, Quality(score, reason)


def _with_run(beats: Beats, crests_s: np.ndarray) -> Beats:
    """`beats`, with a ventricular beat at each crest in place of whatever was found there."""
    outside = (beats.time_s < crests_s[0] - _WAVE_REACH_S) | (beats.time_s > crests_s[-1] + _WAVE_REACH_S)
    count = len(crests_s)
    run = Beats(crests_s, np.full(count, "R"), np.full(count, _INFERRED), np.full(count, VENTRICULAR))
    return join_beats([beats[outside], run])
