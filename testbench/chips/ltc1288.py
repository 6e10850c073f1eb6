"""A pin-level model of the LTC1288, a 12-bit converter with two channels."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ._ltc128x import COMMON_TIMING, Analogue, Converter, sampler
from ._timing import Levels

__all__ = ["Ltc1288"]


class Ltc1288(Converter):
    """An LTC1288, a 12-bit converter with two channels.

    It reads START, SGL/DIFF, ODD/SIGN and MSBF on rising edges, and answers on falling ones. D_OUT floats
    outside a conversion, and is X until each bit's longest delay has passed.

    Args:
        cs_n, clk, din, dout: The simulator's handles of its pins.
        ch0, ch1: Its inputs in codes, 0 to 4,095: each a constant, one value for each conversion, or a
            function of time in seconds.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "LTC1288"
    TIMING: ClassVar[Mapping[str, float]] = COMMON_TIMING | {
        "tCYC": 141_500,
        "tWLCS": 139_500,
        "tsuDI": 600,
        "thDI": 450,
    }

    def __init__(
        self,
        *,
        cs_n: Any,
        clk: Any,
        din: Any,
        dout: Any,
        ch0: Analogue = 0,
        ch1: Analogue = 0,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__({"CS": cs_n, "CLK": clk, "DIN": din}, dout, timing, strict)
        self._channels = (sampler("ch0", ch0), sampler("ch1", ch1))

    def _react(self, before: Levels, now: Levels) -> None:
        if before["DIN"] != now["DIN"]:
            self._at_least("thDI", "DIN was read")
            self._mark("DIN changed")
        super()._react(before, now)

    def _listen(self, levels: Levels) -> None:
        self._at_least("tsuDI", "DIN changed")
        self._mark("DIN was read")
        bit = self._known(levels, "DIN")
        if bit or self._command:  # zeros before the start bit are skipped
            self._command.append(bit)

    def _hold(self) -> None:
        if len(self._command) == 4:
            _, single_ended, odd, msb_first = self._command
            negative = 0 if single_ended else self._channels[1 - odd]()
            self._convert(odd, self._channels[odd]() - negative, repeat=not msb_first)
