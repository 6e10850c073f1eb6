"""Whether there is a murmur: a sound between S1 and S2, or between S2 and S1, that comes in every beat."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ....support.parameters import counted
from ....support.times import clock
from .murmur_network import TIMINGS, predict

PRESENT = "present"
ABSENT = "absent"
UNCLEAR = "unclear"
#: The fewest whole cycles that are described.
FEWEST_CYCLES = 5
#: The least score of a murmur that is present, and the score under which one is absent.
PRESENT_SCORE = 0.7
ABSENT_SCORE = 0.15

#: The lowest sample rate, in hertz, at which a murmur is sought. A lower one leaves out too many bands.
_LOWEST_RATE = 500
#: The cycles in a part of the recording that is judged by itself, in case the stethoscope was moved.
_PART_CYCLES = 16
#: With fewer cycles than this, a noise can fall in the same place in most of them by chance.
_ENOUGH_CYCLES = 10
#: The score that is asked of too few cycles, and of one part among many.
_SURE_SCORE = 0.9


@dataclass(frozen=True, kw_only=True)
class Murmur:
    """Whether a murmur is heard. It describes a sound, and is no diagnosis.

    Many murmurs are harmless, and many heart diseases make none, so "absent" clears nobody.

    Args:
        score: The probability that a clinician would hear a murmur, if one recording in five has one.
            None if the recording cannot be judged.
        heard: "present", "absent" or "unclear".
        timing: For one that is present, "early systole", "mid systole", "late systole", "all of systole" or
            "diastole". Otherwise None.
        reason: Why it is present, absent or unclear.
    """

    score: float | None
    heard: str
    timing: str | None
    reason: str

    def summary(self) -> dict[str, Any]:
        """The fields as plain values, as in summary.json."""
        score = None if self.score is None else round(self.score, 3)
        return {"score": score, "heard": self.heard, "timing": self.timing, "reason": self.reason}


def unclear(reason: str, score: float | None = None) -> Murmur:
    return Murmur(score=score, heard=UNCLEAR, timing=None, reason=reason)


def too_few(cycles: int) -> Murmur:
    return unclear(f"S1 and S2 are both clear in {counted(cycles, 'beat')}, and it takes {FEWEST_CYCLES}")


def judge(levels: np.ndarray, first_s: np.ndarray, rate: float) -> Murmur:
    """From the `cycle_levels` of the cycles that start at `first_s`, in a recording made at `rate`."""
    if rate < _LOWEST_RATE:
        return unclear(f"a sample rate of {rate:g} Hz is too low for murmurs, which need {_LOWEST_RATE} Hz")
    score, timings = predict(levels)
    beats = counted(len(levels), "beat")
    if score >= (PRESENT_SCORE if len(levels) >= _ENOUGH_CYCLES else _SURE_SCORE):
        timing = TIMINGS[int(timings.argmax())]
        reason = f"a sound in {timing} comes again and again in {beats}"
        return Murmur(score=score, heard=PRESENT, timing=timing, reason=reason)
    if len(levels) >= 2 * _PART_CYCLES:
        for part in np.array_split(np.arange(len(levels)), len(levels) // _PART_CYCLES):
            if predict(levels[part])[0] >= _SURE_SCORE:
                place = f"from {clock(first_s[part[0]])} to {clock(first_s[part[-1]])}"
                return unclear(f"there is a sound like a murmur {place}, but not throughout", score)
    if score >= ABSENT_SCORE:
        return unclear(f"{beats} do not tell a faint murmur from noise; try longer, in a quiet room", score)
    reason = f"no sound like a murmur stands out from the background in {beats}"
    return Murmur(score=score, heard=ABSENT, timing=None, reason=reason)
