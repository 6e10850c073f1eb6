"""The serial interface that the LTC1285 and LTC1288 have in common."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from cocotb.simtime import get_sim_time

from ...support.errors import InputError
from ._timing import Chip, Levels, Output, edge

#: An analogue input, in codes: a constant, one value per conversion, or a function of time in seconds.
Analogue = float | Iterable[float] | Callable[[float], float]

#: Limits and delays in nanoseconds, at 2.7 V. docs/reference/chip-models.md says which are confirmed.
COMMON_TIMING = {
    "tCLK": 8_333,  # 120 kHz
    "tCLKmax": 1_000_000,  # 1 kHz, at 25 °C; the held sample droops
    "tWHCLK": 3_500,
    "tWLCLK": 3_500,
    "tWHCS": 2_000,
    "tsuCS": 2_000,
    "tdDO": 1_500,
    "ten": 500,
    "tdis": 660,
}


class Conversion(NamedTuple):
    time_s: float  #: when the input was held
    channel: int  #: the positive input
    code: int


class Converter(Chip):
    """Frames a transfer with CS, checks CLK, and shifts a conversion out on falling edges."""

    def __init__(
        self, inputs: Mapping[str, Any], dout: Any, timing: Mapping[str, float] | None, strict: bool
    ) -> None:
        super().__init__(inputs, timing, strict)
        #: Every conversion so far.
        self.conversions: list[Conversion] = []
        self._dout = Output(dout, "Z")
        self._awake = False
        self._selected = False
        #: The bits of the command so far.
        self._command: list[int] = []
        #: The bits that are still to be sent; None until the conversion starts.
        self._bits: Iterator[int] | None = None

    def _listen(self, levels: Levels) -> None:
        """Take a rising edge that comes before the conversion, adding to `_command`."""
        raise NotImplementedError

    def _hold(self) -> None:
        """Take a falling edge that comes before the conversion, and call `_convert` if it starts one."""
        raise NotImplementedError

    def _react(self, before: Levels, now: Levels) -> None:
        self._awake |= now["CS"] == 1  # until CS has been high, the design may still be in reset
        if self._awake:
            self._known(now, "CS")
        if edge(before, now, "CS", 1):
            self._deselect()
        elif edge(before, now, "CS", 0):
            self._select()
        if self._selected:
            self._known(now, "CLK")
            if edge(before, now, "CLK", 1):
                self._clock_rises(now)
            elif edge(before, now, "CLK", 0):
                self._clock_falls()

    def _select(self) -> None:
        self._at_least("tWHCS", "CS rose")
        self._at_least("tCYC", "CS fell")
        self._mark("CS fell")
        self._forget("CLK rose", "CLK fell")
        self._selected = True
        self._command = []

    def _deselect(self) -> None:
        self._at_least("tWLCS", "CS fell")
        self._mark("CS rose")
        if self._bits is not None:
            self._dout.drive("Z", self.timing["tdis"], unsettled=True)
        self._selected = False
        self._bits = None

    def _clock_rises(self, levels: Levels) -> None:
        self._at_least("tsuCS", "CS fell")
        self._at_least("tWLCLK", "CLK fell")
        self._at_least("tCLK", "CLK rose")
        if self._bits is None:
            self._listen(levels)
        else:
            self._at_most("tCLKmax", "CLK rose")
        self._mark("CLK rose")

    def _clock_falls(self) -> None:
        self._at_least("tWHCLK", "CLK rose")
        self._mark("CLK fell")
        if self._bits is None:
            self._hold()
        else:
            self._dout.drive(next(self._bits, 0), self.timing["tdDO"], unsettled=True)

    def _convert(self, channel: int, value: float, *, repeat: bool) -> None:
        """Send the null bit now; B11 to B0 follow, then B1 to B11 if `repeat`, then zeros."""
        code = math.floor(min(max(value, 0), 4095))
        self.conversions.append(Conversion(get_sim_time("sec"), channel, code))
        order = itertools.chain(range(11, -1, -1), range(1, 12) if repeat else ())
        self._bits = (code >> n & 1 for n in order)
        self._dout.drive(0, self.timing["ten"], unsettled=True)


def sampler(name: str, source: Analogue) -> Callable[[], float]:
    """A function that gives the input's value at each conversion."""
    if callable(source):
        return lambda: source(get_sim_time("sec"))
    values = iter(source) if isinstance(source, Iterable) else itertools.repeat(source)

    def sample() -> float:
        value = next(values, None)
        if value is None:
            raise InputError(f"{name} has no value left for this conversion")
        return float(value)

    return sample
