"""The AD7865 controller's timing, from the data sheet's figures, and its golden model."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_int, check_real

__all__ = ["Ad7865Settings", "controller_pins"]

BITS = 14
INPUTS = 4
# The data sheet's times, in nanoseconds.
_T1_CONVST = 35
_T2_BUSY = 70
#: The access time on a 3 V bus, plus the time to cross a level shifter and set up at the FPGA.
_T6_ACCESS = 40 + 20
_T7_RELEASE = 30
_QUIET = 100
#: Four conversions take 9.6 µs at most, or 12.8 µs from an outside clock.
_TIMEOUT_NS = 15_000
#: The clocks that BUSY takes through its synchroniser.
_SYNCHRONISER = 2


@dataclass(frozen=True, kw_only=True)
class Ad7865Settings:
    """The parameters of `ad7865_controller`, and the timing that follows from them, in clocks.

    Args:
        converters, sample_hz, clock_hz: As for `Ad7865Controller`.

    Raises:
        ParameterError: A value is out of range.
    """

    converters: int = 5
    sample_hz: float = 16_621.0
    clock_hz: float = 12e6

    def __post_init__(self) -> None:
        check_int("converters", self.converters, 1, 5)
        # A slower clock could miss BUSY altogether.
        check_real("clock_hz", self.clock_hz, 2e6, 200e6)
        check_real("sample_hz", self.sample_hz, 100, 100_000)
        least = self.deadline + INPUTS * self.converters * self.read_clocks + self._clocks(_QUIET) + 1
        if self.period < least:
            raise ParameterError(
                f"sample_hz must be at most {self.clock_hz // least:,.0f} for {self.converters} converters "
                f"on a {self.clock_hz / 1e6:g} MHz clock, not {self.sample_hz:,.10g}"
            )

    @property
    def period(self) -> int:
        """The clocks from one sample to the next."""
        return round(self.clock_hz / self.sample_hz)

    @property
    def achieved_hz(self) -> float:
        """The sample rate that results."""
        return self.clock_hz / self.period

    @property
    def convst_clocks(self) -> int:
        """The clocks for which CONVST is low."""
        return self._clocks(_T1_CONVST)

    @property
    def look(self) -> int:
        """When, in the period, every chip's BUSY must have risen and passed the synchroniser."""
        return self.convst_clocks + 1 + self._clocks(_T2_BUSY) + _SYNCHRONISER + 1

    @property
    def deadline(self) -> int:
        """When, in the period, a chip that is still busy is given up."""
        return self.look + self._clocks(_TIMEOUT_NS)

    @property
    def rd_clocks(self) -> int:
        """The clocks for which RD is low."""
        return self._clocks(_T6_ACCESS)

    @property
    def read_clocks(self) -> int:
        """The clocks of one read: CS falls, RD pulses, CS rises a clock later, and the bus is released."""
        return 1 + self.rd_clocks + 1 + self._clocks(_T7_RELEASE)

    def _clocks(self, nanoseconds: float) -> int:
        return math.ceil(nanoseconds * self.clock_hz / 1e9)


def controller_pins(
    settings: Ad7865Settings, busy: npt.ArrayLike, db: npt.ArrayLike
) -> dict[str, np.ndarray]:
    """The golden model of `ad7865_controller`.

    Args:
        settings: The core's parameters.
        busy, db: Its inputs on each clock from reset.

    Returns:
        Each output on each clock, by port name. It is masked where it has no meaning.
    """
    cycles = np.size(busy)
    length = cycles + 2 * settings.period
    seen, bus = np.zeros((2, length), np.int64)
    seen[_SYNCHRONISER:][:cycles] = np.asarray(busy)
    bus[:cycles] = np.asarray(db)
    none_selected = (1 << settings.converters) - 1
    pins = {"convst": 1, "rd_n": 1, "cs_n": none_selected, "o_valid": 0}
    fields = "o_data", "o_missing", "o_last"
    out = {name: np.full(length, level) for name, level in pins.items()}
    out |= {name: np.zeros(length, np.int64) for name in fields}
    starts = np.arange(0, cycles, settings.period)
    out["convst"][np.add.outer(starts + 1, range(settings.convst_clocks))] = 0
    # Every sample at once: each of these has an element for each period.
    idle = seen[np.add.outer(starts, range(settings.look + 1, settings.deadline + 1))] == 0
    finished = starts + np.where(idle.any(axis=1), settings.look + 1 + idle.argmax(axis=1), settings.deadline)
    missing = ~seen[starts + settings.look] | seen[finished]
    for read in range(INPUTS * settings.converters):
        selected = finished + 2 + read * settings.read_clocks
        chip = read // INPUTS
        absent = missing >> chip & 1
        given = selected + 1 + settings.rd_clocks
        out["cs_n"][np.add.outer(range(settings.rd_clocks + 2), selected)] = (
            none_selected ^ (1 - absent) << chip
        )
        out["rd_n"][np.add.outer(range(settings.rd_clocks), selected + 1)] = 0
        out["o_valid"][given] = 1
        out["o_missing"][given] = absent
        sign_bit = 1 << BITS - 1
        signed = (bus[given - 1] ^ sign_bit) - sign_bit
        out["o_data"][given] = np.where(absent, 0, signed)
        out["o_last"][given] = read == INPUTS * settings.converters - 1
    out |= {name: np.ma.array(out[name], mask=out["o_valid"] == 0) for name in fields}
    return {name: values[:cycles] for name, values in out.items()}
