"""The golden model of `ecg_sensor`."""

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int
from ..link.manchester import BITS_PER_WORD, half_bits
from ..link.word_unpacker import WORD_BITS

__all__ = ["EcgSensorModel"]


def check_sensor(clocks_per_sample: int, raw: bool) -> None:
    check_choice("raw", raw, (False, True))
    check_int("clocks_per_sample", clocks_per_sample, 2 if raw else 5, 1 << 16)
    # Two samples last five half-bits. Below 40, whole clocks would leave the half-bits too uneven.
    if not raw and clocks_per_sample % 5 and clocks_per_sample < 40:
        raise ParameterError(
            f"clocks_per_sample must be a multiple of 5, or 40 and up, not {clocks_per_sample}; "
            f"the nearest is {5 * round(clocks_per_sample / 5)}"
        )


class EcgSensorModel:
    """The golden model of `ecg_sensor`. It starts from reset, and keeps its state between runs.

    Args:
        clocks_per_sample, raw: As for `EcgSensor`.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(self, *, clocks_per_sample: int = 5, raw: bool = False) -> None:
        check_sensor(clocks_per_sample, raw)
        self._clocks = clocks_per_sample
        self._raw = raw
        halves = 2 * BITS_PER_WORD
        # Each half-bit begins on the first clock at or after its exact time.
        word_clocks = WORD_BITS * clocks_per_sample
        half_starts = -(-np.arange(halves + 1) * word_clocks // halves)
        self._half_clocks = np.diff(half_starts)
        # What each pin has yet to show: a clock for its flip-flop, and for `tx` the word being gathered.
        self._ahead = {name: np.zeros(1, np.uint8) for name in ("modulator_clk", "feedback", "tx")}
        if not raw:
            self._ahead["tx"] = np.ones(WORD_BITS * clocks_per_sample + 1, np.uint8)

    def run(self, bits: npt.ArrayLike) -> dict[str, np.ndarray]:
        """Give every output on every clock, for the comparator's `bits`, in multiples of 16."""
        bits = np.asarray(bits, np.uint8)
        if len(bits) % WORD_BITS:
            raise ParameterError(
                f"the bits must come in whole words of {WORD_BITS}, not {len(bits)} at a time"
            )
        high = np.arange(self._clocks) < self._clocks // 2
        pins = {
            "modulator_clk": np.tile(high.view(np.uint8), len(bits)),
            "feedback": bits.repeat(self._clocks),
        }
        if self._raw:
            pins["tx"] = pins["feedback"]
        else:
            pins["tx"] = half_bits(np.packbits(bits).view(">u2")).repeat(self._half_clocks, axis=1).ravel()
        for name, levels in pins.items():
            pins[name], self._ahead[name] = np.split(np.r_[self._ahead[name], levels], [len(levels)])
        return pins
