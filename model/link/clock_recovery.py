"""The constants of `clock_recovery`, and its golden model."""

import numpy as np
import numpy.typing as npt
from numba import njit

__all__ = ["ClockRecoveryModel"]

#: One turn of the phase, which is one bit.
TURN = 1 << 16
#: The phase's nominal step on each of a bit's 16 ticks.
STEP = 1 << 12
#: An edge takes 2**-this of its phase error from the phase.
PHASE_SHIFT = 2
#: An edge takes 2**-this of its phase error from the trim, which corrects the step.
TRIM_SHIFT = 5
TRIM_FRACTION_BITS = 4
#: The trim stays within this either way: an eighth of the rate.
TRIM_LIMIT = STEP // 8 << TRIM_FRACTION_BITS
#: The level changes once the samples of the other level are this many ahead.
VOTES = 3
#: Puts the first decision in the middle of a bit that begins at reset.
FIRST_PHASE = 3 * STEP


class ClockRecoveryModel:
    """The golden model of `clock_recovery`. It starts from reset, and keeps its state between runs."""

    def __init__(self) -> None:
        self._recent = np.zeros(2, np.uint8)
        self._ticks = 0
        self._state = (0, 0, FIRST_PHASE, 0)

    def run(self, rx: npt.ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Take the level of `rx` on each tick. Give the ticks on which bits are decided, and those bits."""
        line = np.concatenate([self._recent, np.asarray(rx, np.uint8)])
        self._recent = line[-2:].copy()
        decided = np.zeros(len(line) - 2, np.uint8)
        self._state = _recover(line, self._state, decided)
        ticks = np.flatnonzero(decided)
        first = self._ticks
        self._ticks += len(decided)
        return first + ticks, decided[ticks] - 1


@njit(cache=True, nogil=True)
def _recover(line: np.ndarray, state: tuple[int, ...], decided: np.ndarray) -> tuple[int, ...]:
    votes, level, phase, trim = state
    for n in range(len(decided)):
        error = phase - TURN // 2
        phase += STEP + (trim >> TRIM_FRACTION_BITS)
        if votes == (0 if level else VOTES):
            level = 1 - level
            phase -= error >> PHASE_SHIFT
            if -TRIM_LIMIT <= trim - (error >> TRIM_SHIFT) < TRIM_LIMIT:
                trim -= error >> TRIM_SHIFT
        if phase >= TURN:
            phase -= TURN
            decided[n] = 1 + level
        votes = min(votes + 1, VOTES) if line[n] else max(votes - 1, 0)
    return votes, level, phase, trim
