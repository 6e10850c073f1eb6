"""A pin-level model of the LTC1285, a 12-bit converter with one channel and no D_IN."""

from collections.abc import Mapping
from typing import Any

from ._ltc128x import COMMON_TIMING, Analogue, Converter, sampler
from ._timing import Levels

__all__ = ["Ltc1285"]


class Ltc1285(Converter):
    """An LTC1285, a 12-bit converter with one channel.

    It holds its input as the second clock falls, and then sends a null bit, B11 to B0, and B1 to B11. D_OUT
    floats outside a conversion, and is X until each bit's longest delay has passed.

    Args:
        cs_n, clk, dout: The simulator's handles of its pins.
        source: Its input in codes, 0 to 4,095: a constant, one value for each conversion, or a function of
            time in seconds.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "LTC1285"
    TIMING = COMMON_TIMING | {"tCYC": 125_000, "tWLCS": 123_000}

    def __init__(
        self,
        *,
        cs_n: Any,
        clk: Any,
        dout: Any,
        source: Analogue = 0,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__({"CS": cs_n, "CLK": clk}, dout, timing, strict)
        self._source = sampler("source", source)

    def _listen(self, levels: Levels) -> None:
        """It has no command to read, so only the edges count."""
        self._command.append(0)

    def _hold(self) -> None:
        if len(self._command) == 2:
            self._convert(0, self._source(), repeat=True)
