"""Two non-overlapping clock phases: their settings, and the golden model of `two_phase_clock`."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_real

__all__ = ["TwoPhaseSettings", "two_phase_levels"]

#: What `phase_hz` is multiplied by, for each value of the `speed` pins.
SPEEDS = (1, 2, 4, 4)


@dataclass(frozen=True, kw_only=True)
class TwoPhaseSettings:
    """The parameters of `two_phase_clock`.

    Args:
        clock_hz, phase_hz, gap_s: As for `TwoPhaseClock`.

    Raises:
        ParameterError: A value is out of range.
    """

    clock_hz: float = 12e6
    phase_hz: float = 20_000.0
    gap_s: float = 250e-9

    def __post_init__(self) -> None:
        check_real("clock_hz", self.clock_hz, 1e3, 1e9)
        check_real("phase_hz", self.phase_hz, 1, self.clock_hz / 4 / SPEEDS[-1])
        check_real("gap_s", self.gap_s, 0, 1)
        for speed, achieved in zip(SPEEDS, self.rates_hz, strict=True):
            if abs(achieved / (speed * self.phase_hz) - 1) > 0.02:
                raise ParameterError(
                    f"a {self.clock_hz:,.0f} Hz clock cannot make phases at {speed * self.phase_hz:,.0f} Hz "
                    f"within 2 %; the nearest is {achieved:,.0f}"
                )
        if self.gap >= min(self.halves):
            longest = (min(self.halves) - 1) / self.clock_hz
            raise ParameterError(
                f"a gap of {self.gap_s:g} s leaves no pulse at {self.rates_hz[-1]:,.0f} Hz; "
                f"the most is {longest:.3g}"
            )

    @property
    def halves(self) -> list[int]:
        """Clocks in half a period, for each value of `speed`."""
        return [round(self.clock_hz / (2 * speed * self.phase_hz)) for speed in SPEEDS]

    @property
    def rates_hz(self) -> list[float]:
        """The rate achieved, for each value of `speed`."""
        return [self.clock_hz / (2 * half) for half in self.halves]

    @property
    def gap(self) -> int:
        """Clocks with both phases low: at least one."""
        return max(1, math.ceil(self.gap_s * self.clock_hz - 1e-9))


def two_phase_levels(settings: TwoPhaseSettings, speed: npt.ArrayLike) -> np.ndarray:
    """The golden model of `two_phase_clock`.

    Args:
        settings: The core's parameters.
        speed: That input on each clock from reset.

    Returns:
        `phi1` and `phi2` on each clock, as [2, clocks].
    """
    speed = np.asarray(speed)
    levels = np.zeros((2, len(speed)), np.uint8)
    start = settings.gap
    phase = 0
    while start < len(speed):
        half = settings.halves[speed[start]]
        levels[phase, start + 2 : start + 2 + half - settings.gap] = 1
        start = start + half
        phase = 1 - phase
    return levels
