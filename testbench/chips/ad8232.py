"""A pin-level model of an AD8232 module, the ECG amplifier of SparkFun's heart-rate monitor."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from ._timing import Chip, Output

__all__ = ["Ad8232"]

_CODES = 4096


class Ad8232(Chip):
    """An AD8232 ECG amplifier module. Give its `output` to a converter's model, as one of its inputs.

    The test fails if the output is sampled too seldom for the module's 40 Hz low-pass.

    Args:
        lo_plus, lo_minus: The simulator's handles of the lead-off pins, which the model drives.
        ecg_mv: Gives the voltage between the arm electrodes, within the module's band, at a time in seconds.
        gain: The module's gain.
        supply_v: Its supply, which is also the converter's reference.
        timing, strict: As for `Ad7865Bus`.
    """

    NAME = "AD8232"
    TIMING: ClassVar[Mapping[str, float]] = {"tSAMPLE": 5_000_000, "tLO": 500, "tRESTORE": 200_000_000}

    def __init__(
        self,
        *,
        lo_plus: Any,
        lo_minus: Any,
        ecg_mv: Callable[[float], float],
        gain: float = 1100,
        supply_v: float = 3.3,
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        super().__init__({}, timing, strict)
        self._lead_off = Output(lo_plus, 0), Output(lo_minus, 0)
        self._ecg_mv = ecg_mv
        self._codes_per_mv = _CODES * gain / 1000 / supply_v
        self._off = False

    def detach(self, *, la: bool = False, ra: bool = False) -> None:
        """Take the left-arm electrode off if `la` and the right-arm one if `ra`, and put the others on."""
        for pin, off in zip(self._lead_off, (la, ra), strict=True):
            pin.drive(int(off), self.timing["tLO"])
        if self._off and not (la or ra):
            self._mark("the electrodes came back")
        self._off = la or ra

    def output(self, time_s: float) -> float:
        """OUTPUT at `time_s`, in the codes of a 12-bit converter. Lead-off holds it at the top rail."""
        self._at_most("tSAMPLE", "OUTPUT was sampled")
        self._mark("OUTPUT was sampled")
        if self._off or self._since("the electrodes came back") < self.timing["tRESTORE"]:
            return _CODES - 1
        return _CODES / 2 + self._codes_per_mv * self._ecg_mv(time_s)

    async def _watch(self) -> None:
        """There are no inputs to watch."""
