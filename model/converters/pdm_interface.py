"""The PDM interface's settings and its golden model."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real

__all__ = ["PdmSettings", "pdm_levels"]

#: The clock that each part takes in its normal mode, in hertz.
CLOCK_RANGES = {"mp34dt05": (1.2e6, 3.25e6), "mp34dt01": (1e6, 3.25e6), "sph0641": (1.024e6, 2.475e6)}


@dataclass(frozen=True, kw_only=True)
class PdmSettings:
    """The parameters of `pdm_interface`.

    Args:
        wires, clock_hz, microphone, microphone_hz, startup_s: As for `PdmInterface`.

    Raises:
        ParameterError: A value is out of range.
    """

    wires: int = 1
    clock_hz: float = 12e6
    microphone: str = "mp34dt05"
    microphone_hz: float = 2.4e6
    startup_s: float = 0.05

    def __post_init__(self) -> None:
        check_int("wires", self.wires, 1, 32)
        check_choice("microphone", self.microphone, CLOCK_RANGES)
        low, high = CLOCK_RANGES[self.microphone]
        if not low <= self.microphone_hz <= high:
            raise ParameterError(
                f"a clock of {self.microphone_hz:,.0f} Hz is outside the {self.microphone.upper()}'s range, "
                f"{low:,.0f} to {high:,.0f} Hz"
            )
        check_real("clock_hz", self.clock_hz, 2 * self.microphone_hz, 1e9)
        check_real("startup_s", self.startup_s, 0, 1)
        if self.divider == 3:
            raise ParameterError("dividing clock_hz by 3 leaves the microphones' clock high for only a third")
        if not math.isclose(self.divider * self.microphone_hz, self.clock_hz, rel_tol=1e-6):
            raise ParameterError(
                f"a {self.clock_hz:,.0f} Hz clock does not divide to {self.microphone_hz:,.0f} Hz; "
                f"the nearest is {self.clock_hz / self.divider:,.0f}"
            )

    @property
    def divider(self) -> int:
        """System clocks per microphone clock."""
        return round(self.clock_hz / self.microphone_hz)

    @property
    def startup_bits(self) -> int:
        """Microphone clocks whose bits are thrown away."""
        return round(self.startup_s * self.microphone_hz)


def pdm_levels(settings: PdmSettings, pdm_data: npt.ArrayLike) -> dict[str, np.ndarray]:
    """The golden model of `pdm_interface`.

    Args:
        settings: The core's parameters.
        pdm_data: That input on each clock from reset.

    Returns:
        Each output on each clock, by port name. `o_data` is masked where `o_valid` is low.
    """
    pins = np.asarray(pdm_data, np.uint64)
    cycle = np.arange(len(pins))
    period = settings.divider
    low = period - period // 2
    valid = (cycle % period == 0) & (cycle > settings.startup_bits * period)
    data = np.zeros(len(pins), np.uint64)
    for microphone in range(2 * settings.wires):
        # Two microphones share a wire. Each is read on the last clock of its own half of the period.
        wire, second_half = divmod(microphone, 2)
        half_end = period if second_half else low
        read_at = cycle[valid] - period + half_end - 1
        bit = pins[read_at] >> np.uint64(wire) & np.uint64(1)
        data[valid] |= bit << np.uint64(microphone)
    return {"pdm_clk": cycle % period >= low, "o_valid": valid, "o_data": np.ma.array(data, mask=~valid)}
