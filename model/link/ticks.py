"""The clocks on which a receiver samples its line, when its clock is faster than its samples."""

from fractions import Fraction
from typing import Any

import numpy as np

from ...support.parameters import check_real


def tick_cycles(ticks: Any, clocks_per_tick: int | Fraction) -> Any:
    """The clock of each of `ticks`. Both count from 0 at reset, and a tick is never early."""
    clocks, per = clocks_per_tick.as_integer_ratio()
    return -(-ticks * clocks // per)


class Ticks:
    """Counts the ticks of a model that is run in pieces. Each piece ends with the clock of its last tick."""

    def __init__(self, clocks_per_tick: int | Fraction) -> None:
        check_real("clocks_per_tick", clocks_per_tick, 1, 1 << 20)
        self._ratio = clocks_per_tick
        self._count = 0

    def after(self, ticks: Any) -> Any:
        """The clock that follows so many ticks."""
        return ticks if self._ratio == 1 else np.maximum(tick_cycles(ticks - 1, self._ratio) + 1, 0)

    def advance(self, count: int) -> tuple[int, np.ndarray | None]:
        """The clocks that `count` more ticks take, and the clock of each tick; None if that is every one."""
        first = self._count
        self._count = self._count + count
        cycles = None if self._ratio == 1 else tick_cycles(np.arange(first, self._count), self._ratio)
        return int(self.after(self._count) - self.after(first)), cycles
