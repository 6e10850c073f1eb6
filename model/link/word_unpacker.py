"""The constants of `word_unpacker`, and its golden model, which works from event times."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.parameters import check_real

__all__ = ["Slots", "WordUnpackerModel"]

WORD_BITS = 16
#: Ticks from one word to the next at the nominal rate: 20 bits of 16 ticks.
PERIOD = 320
#: A word that is this many ticks overdue is lost.
OVERDUE = PERIOD // 2
#: The period is learnt from intervals in this range: a sender up to 20 % slow or fast.
SHORTEST = 256
LONGEST = 415
#: The period's fraction bits. The period moves by 2**-this of each error.
FRACTION_BITS = 10
#: During a search, the period moves 2**this times as fast.
SEARCH_SHIFT = 7
#: An error outside -NEAR to NEAR - 1 ticks starts a search.
NEAR = 8
#: A search ends after this many words in a row whose errors would not start one.
SEARCH_WORDS = 32


class Slots(NamedTuple):
    """The words that `word_unpacker` sends on, with one element of each array for each word.

    Args:
        cycle: The first of the 16 clocks on which its bits go out.
        data: The word; 0 if it is filled in.
        filled: Whether it stands in for a lost word.
    """

    cycle: np.ndarray
    data: np.ndarray
    filled: np.ndarray


class WordUnpackerModel:
    """The golden model of `word_unpacker`. It starts from reset, and keeps its state between runs.

    Args:
        clocks_per_tick: The clocks for each tick. Tick n comes on clock n times this, rounded up.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, clocks_per_tick: int | Fraction = 1) -> None:
        check_real("clocks_per_tick", clocks_per_tick, 1, 1 << 20)
        self._scale = clocks_per_tick.as_integer_ratio()
        self._cycle = 0
        self._state = (-1, (PERIOD - 1) << FRACTION_BITS, 0, 0, 0, 0, 0, 0)

    def run(self, cycles: int, arrivals: npt.ArrayLike, words: npt.ArrayLike) -> Slots:
        """Run `cycles` clocks, in which `words` arrive on the clocks `arrivals`, counted from reset."""
        self._cycle += cycles
        arrivals = np.asarray(arrivals, np.int64)
        words = np.asarray(words, np.int64)
        found = np.empty((len(words) + cycles // OVERDUE + 1, 3), np.int64)
        count, self._state = _keep_time(arrivals, words, self._cycle, self._scale, self._state, found)
        cycle, data, filled = found[:count].T
        return Slots(cycle, data.astype(np.uint16), filled.astype(bool))


@njit(cache=True, nogil=True)
def _keep_time(
    arrivals: np.ndarray,
    words: np.ndarray,
    end: int,
    scale: tuple[int, int],
    state: tuple[int, ...],
    found: np.ndarray,
) -> tuple[int, tuple[int, ...]]:
    """`last` is the tick of the last word, real or expected, and `period` the ticks between two."""
    last, period, fraction, carry, calm, real, started, free_at = state
    clocks, ticks = scale
    count = n = 0
    while True:
        due = last + 1 + (period >> FRACTION_BITS) + carry
        deadline = -(-(due + OVERDUE) * clocks // ticks)
        trim = 0
        if n < len(arrivals) and arrivals[n] <= deadline:
            if arrivals[n] >= free_at:
                found[count, 0] = arrivals[n] + 1
                found[count, 1] = words[n]
                found[count, 2] = 0
                count = count + 1
                free_at = arrivals[n] + 1 + WORD_BITS
            tick = (arrivals[n] - 1) * ticks // clocks + 1
            if real and SHORTEST <= tick - last - 1 <= LONGEST:
                error = tick - due
                if not -NEAR <= error < NEAR:
                    calm = -1
                trim = error if calm == SEARCH_WORDS else error << SEARCH_SHIFT
                calm = min(calm + 1, SEARCH_WORDS)
            last = tick
            real = 1
            n = n + 1
        elif deadline < end:
            if started:
                found[count, 0] = deadline + 1
                found[count, 1] = 0
                found[count, 2] = 1
                count = count + 1
                free_at = deadline + 1 + WORD_BITS
            last = due
            real = 0
        else:
            return count, (last, period, fraction, carry, calm, real, started, free_at)
        carry, fraction = divmod(fraction + period % (1 << FRACTION_BITS), 1 << FRACTION_BITS)
        period = period + trim
        started = 1
