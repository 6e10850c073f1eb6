"""What pin-level chip models share: watching inputs, checking their timing, and driving outputs late."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, ReadOnly, Timer

from ...support.parameters import check_real, unknown

#: Input levels by pin name; None is X or Z.
Levels = dict[str, int | None]


class Chip:
    """A model that runs from its construction to the end of the cocotb test.

    `inputs` are simulator handles, or 0 or 1 for a pin that is tied. `timing` replaces entries of
    `TIMING`. A violation is added to `violations` and, if `strict`, fails the test at once.
    """

    NAME: ClassVar[str]
    #: Limits and delays in nanoseconds, by symbol.
    TIMING: ClassVar[Mapping[str, float]]

    def __init__(self, inputs: Mapping[str, Any], timing: Mapping[str, float] | None, strict: bool) -> None:
        for symbol, value in (timing or {}).items():
            if symbol not in self.TIMING:
                raise unknown("timing symbol", symbol, self.TIMING)
            check_real(symbol, value, 0, math.inf)
        self.timing = {**self.TIMING, **(timing or {})}
        #: One line for each violation, which starts with its symbol or pin.
        self.violations: list[str] = []
        self._inputs = inputs
        self._strict = strict
        self._marks: dict[str, float] = {}
        cocotb.start_soon(self._watch())

    def _react(self, before: Levels, now: Levels) -> None:
        """Called once for each instant at which inputs changed, with their settled levels."""
        raise NotImplementedError

    async def _watch(self) -> None:
        changes = [pin.value_change for pin in self._inputs.values() if not isinstance(pin, int)]
        before: Levels = dict.fromkeys(self._inputs)
        while True:
            # Settled levels only, so that the order of events within an instant cannot matter.
            await ReadOnly()
            now = {name: level_of(pin) for name, pin in self._inputs.items()}
            if now != before:
                self._react(before, now)
            before = now
            await First(*changes)

    def _mark(self, event: str, after_ns: float = 0) -> None:
        """Note the time of `event`, from which later checks measure."""
        self._marks[event] = get_sim_time("ns") + after_ns

    def _forget(self, *events: str) -> None:
        for event in events:
            self._marks.pop(event, None)

    def _since(self, event: str) -> float:
        """Nanoseconds since `event`; NaN, which passes every check, if it has not happened."""
        return round(get_sim_time("ns") - self._marks.get(event, math.nan), 3)

    def _at_least(self, symbol: str, event: str, more_ns: float = 0) -> None:
        taken = self._since(event)
        least = self.timing[symbol] + more_ns
        if taken < least:
            self._violate(f"{symbol}: {taken:,.10g} ns since {event}; the least is {least:,.10g}")

    def _at_most(self, symbol: str, event: str) -> None:
        taken = self._since(event)
        most = self.timing[symbol]
        if taken > most:
            self._violate(f"{symbol}: {taken:,.10g} ns since {event}; the most is {most:,.10g}")

    def _known(self, levels: Levels, pin: str) -> int:
        """The level of `pin`. X or Z is a violation, and counts as 0."""
        if levels[pin] is None:
            self._violate(f"{pin}: X or Z where a level is needed")
        return levels[pin] or 0

    def _violate(self, what: str) -> None:
        self.violations.append(f"{what} ({self.NAME}, at {get_sim_time('ns'):,.0f} ns)")
        if self._strict:
            raise AssertionError(self.violations[-1])


class Output:
    """A pin that a model drives. `handle` is None if the pin is not connected.

    Verilator has no X or Z. There an unsettled pin shows the opposite of its coming level and a
    floating pin shows 1, so that a design which reads too early still fails.
    """

    def __init__(self, handle: Any, level: int | str) -> None:
        self._handle = handle
        self._level = level
        self._two_state = "verilator" in cocotb.SIM_NAME.lower()
        self._task: Any = None
        if handle is not None:
            self._write(level)

    def drive(self, level: int | str, delay_ns: float, *, unsettled: bool = False) -> None:
        """Go to 0, 1 or "Z" after `delay_ns`; if `unsettled`, be X until then. Overrides an earlier call."""
        if self._handle is None or (level == self._level and not unsettled):
            return
        if self._task is not None:
            self._task.cancel()
        self._level = level
        self._task = cocotb.start_soon(self._change(level, delay_ns, unsettled))

    async def _change(self, level: int | str, delay_ns: float, unsettled: bool) -> None:
        if unsettled:
            await Timer(1, "step")
            self._write(int(level == 0) if self._two_state else "X")
        await Timer(max(delay_ns, 0.001), "ns", round_mode="ceil")
        self._write(level)

    def _write(self, level: int | str) -> None:
        self._handle.value = 1 if self._two_state and level == "Z" else level


def edge(before: Levels, now: Levels, pin: str, to: int) -> bool:
    """Whether `pin` has just gone to the level `to` from the other one."""
    return before[pin] == 1 - to and now[pin] == to


def level_of(pin: Any) -> int | None:
    """A handle's or a tied pin's level; None for X or Z."""
    return int(pin) if isinstance(pin, int) else {"0": 0, "1": 1}.get(str(pin.value))
