"""The analogue half of a sigma-delta modulator: one or two integrators and a comparator."""

import numpy as np
import numpy.typing as npt
from numba import njit

from ...support.parameters import check_choice, check_real

__all__ = ["Modulator"]


class Modulator:
    """A model of a one-bit sigma-delta modulator, with full scale at ±1. It keeps its state between runs.

    Args:
        order: The number of integrators, 1 or 2.
        leak: The share of its charge that an integrator loses on each clock: about 1 divided by its
            amplifier's gain.
        offset: A constant that is added to the input.
        swing: The level at which the integrators saturate, where 1 is the charge of one clock at full scale.
            It decides how soon an overload ends.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self, *, order: int = 1, leak: float = 0.0, offset: float = 0.0, swing: float = 16.0
    ) -> None:
        check_choice("modulator_order", order, (1, 2))
        check_real("leak", leak, 0, 0.5)
        check_real("offset", offset, -1, 1)
        check_real("swing", swing, 1, 1e6)
        self._settings = order == 2, 1.0 - leak, float(offset), float(swing)
        self._integrators = np.zeros(2)

    @property
    def comparator(self) -> bool:
        """What the flip-flop will take at the next clock."""
        return bool(self._integrators[1] >= 0)

    def run(self, samples: npt.ArrayLike) -> np.ndarray:
        """Give one bit for each of `samples`. Bit n + 1 is the first that sample n can affect."""
        return _modulate(np.ascontiguousarray(samples, float), self._integrators, 0.0, *self._settings)

    def step(self, sample: float, feedback: int) -> None:
        """Integrate one `sample` against the `feedback` bit, for a testbench that closes the loop itself."""
        _modulate(np.array([sample], float), self._integrators, 2.0 * feedback - 1, *self._settings)


@njit(cache=True, nogil=True)
def _modulate(
    samples: np.ndarray, state: np.ndarray, forced: float, two: bool, keep: float, offset: float, swing: float
) -> np.ndarray:
    bits = np.empty(len(samples), np.uint8)
    first, last = state
    for n in range(len(samples)):
        bits[n] = last >= 0
        feedback = forced if forced else 2.0 * bits[n] - 1
        drive = samples[n] + offset
        if two:
            drive = first = min(max(keep * first + drive - feedback, -swing), swing)
        last = min(max(keep * last + drive - feedback, -swing), swing)
    state[0] = first
    state[1] = last
    return bits
