"""The I2S interface's settings and its golden model, and the wire as microphones drive it."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_real

__all__ = ["I2sSettings", "i2s_levels", "i2s_wire"]

#: A frame is two slots, left and then right. A word starts one SCK period into its slot.
SLOT_BITS = 32
WORD_BITS = 24
#: The SCK that all three parts take: the SPH0645 sets the lower limit, and the INMP441 the upper.
SCK_RANGE_HZ = 2.048e6, 3.2e6


@dataclass(frozen=True, kw_only=True)
class I2sSettings:
    """The parameters of `i2s_interface`, and the rates that follow from them.

    Args:
        clock_hz, startup_s: As for `I2sInterface`.

    Raises:
        ParameterError: No even divider of the clock suits the microphones, or a value is out of range.
    """

    clock_hz: float = 12e6
    startup_s: float = 0.1

    def __post_init__(self) -> None:
        low, high = SCK_RANGE_HZ
        check_real("clock_hz", self.clock_hz, 2 * low, 1e9)
        check_real("startup_s", self.startup_s, 0, 1)
        if self.sck_hz < low:
            raise ParameterError(
                f"no even divider takes a {self.clock_hz:,.0f} Hz clock to the {low:,.0f} to {high:,.0f} Hz "
                f"that I2S microphones need; the next clock that works is {low * self.divider:,.0f} Hz"
            )

    @property
    def divider(self) -> int:
        """System clocks in a period of SCK. It is even, so that SCK is high for half of the time."""
        return 2 * math.ceil(self.clock_hz / SCK_RANGE_HZ[1] / 2)

    @property
    def frame_clocks(self) -> int:
        """The clocks in one frame, which holds a word from each microphone."""
        return 2 * SLOT_BITS * self.divider

    @property
    def sck_hz(self) -> float:
        """The frequency of the bit clock."""
        return self.clock_hz / self.divider

    @property
    def frame_hz(self) -> float:
        """The samples a second from each microphone."""
        return self.clock_hz / self.frame_clocks

    @property
    def startup_frames(self) -> int:
        """The frames that are discarded after reset."""
        return math.ceil(self.startup_s * self.frame_hz)


def i2s_levels(settings: I2sSettings, i2s_sd: npt.ArrayLike) -> dict[str, np.ndarray]:
    """The golden model of `i2s_interface`.

    Args:
        settings: The core's parameters.
        i2s_sd: The level of that input on each clock from reset.

    Returns:
        Each output on each clock, by port name. `o_data` and `o_right` are masked where `o_valid` is low.
    """
    wire = np.asarray(i2s_sd, np.int64)
    divider = settings.divider
    period, phase = np.divmod(np.arange(len(wire)), divider)
    slot, bit = np.divmod(period, SLOT_BITS)
    valid = (bit == WORD_BITS) & (phase == divider // 2) & (slot >= 2 * settings.startup_frames)
    # Each bit is the level on the last clock before SCK rises. The first is the sign.
    read = np.flatnonzero(valid)[:, None] - 1 - divider * np.arange(WORD_BITS)
    words = np.zeros(len(wire), np.int64)
    words[valid] = wire[read] @ np.r_[2 ** np.arange(WORD_BITS - 1), -(2 ** (WORD_BITS - 1))]
    return {
        "i2s_sck": phase >= divider // 2,
        "i2s_ws": slot % 2,
        "o_valid": valid,
        "o_data": np.ma.array(words, mask=~valid),
        "o_right": np.ma.array(slot % 2, mask=~valid),
    }


def i2s_wire(settings: I2sSettings, frames: npt.ArrayLike) -> np.ndarray:
    """Work out what I2S microphones put on their data wire.

    Args:
        settings: The interface's parameters.
        frames: Signed 24-bit words as [frames, 2], or as [frames, 1] if the right microphone is absent.

    Returns:
        The wire's level on each clock, from the start of a frame. It is low where nothing drives it.
    """
    words = np.asarray(frames, np.int64)
    slots = np.zeros((len(words), 2, SLOT_BITS), np.uint8)
    slots[:, : words.shape[1], 1 : 1 + WORD_BITS] = words[..., None] >> np.arange(WORD_BITS)[::-1] & 1
    return slots.ravel().repeat(settings.divider)
