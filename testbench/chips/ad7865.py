"""A pin-level model of AD7865s, 14-bit converters with four inputs each, on a shared bus."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

import cocotb
from cocotb.triggers import Timer
from cocotb.types import LogicArray

from ._timing import Chip, Levels, edge

__all__ = ["Ad7865Bus"]

_BITS = 14
_INPUTS = 4


class Ad7865Bus(Chip):
    """AD7865 converters that share CONVST, RD and the data bus. Each converts all four of its inputs.

    The bus is X until the access time has passed, and floats between reads. Verilator has neither state, so
    there it shows the wrong value instead.

    Args:
        convst, rd_n, db: The simulator's handles of the shared pins.
        cs_n, busy: Handles with one bit for each chip.
        samples: For each conversion, a row of four two's-complement codes for every chip.
        absent: The numbers of chips that are not fitted, so that their BUSY stays low.
        stuck: The numbers of chips that never finish a conversion.
        timing: Limits and delays in nanoseconds, in place of those in `TIMING`.
        strict: Whether a timing violation fails the test. Otherwise it is only listed in `violations`.
    """

    NAME = "AD7865"
    #: In nanoseconds. The access time t6 is that of a 3 V bus, and so exceeds the shortest read pulse, t5.
    TIMING: ClassVar[Mapping[str, float]] = {
        "t1": 35,
        "t2": 70,
        "t5": 35,
        "t6": 40,
        "t7": 30,
        "t8": 15,
        "tCONV": 2400,
        "tACQ": 350,
        "tQUIET": 100,
    }

    def __init__(
        self,
        *,
        convst: Any,
        rd_n: Any,
        cs_n: Any,
        busy: Any,
        db: Any,
        samples: Iterable[Sequence[Sequence[int]]],
        absent: Iterable[int] = (),
        stuck: Iterable[int] = (),
        timing: Mapping[str, float] | None = None,
        strict: bool = True,
    ) -> None:
        self._chips = sorted(set(range(len(cs_n))) - set(absent))
        selects = {f"CS{chip}": _Bit(cs_n, chip) for chip in self._chips}
        super().__init__({"CONVST": convst, "RD": rd_n, **selects}, timing, strict)
        self._busy_pin = busy
        self._db = db
        self._samples = iter(samples)
        self._stuck = set(stuck)
        self._results: Sequence[Sequence[int]] = [[0] * _INPUTS] * len(cs_n)
        self._pointers = [0] * len(cs_n)
        self._converting: set[int] = set()
        self._driving: set[int] = set()
        self._task: Any = None
        self._two_state = "verilator" in cocotb.SIM_NAME.lower()
        busy.value = 0
        self._show("Z")

    def _react(self, before: Levels, now: Levels) -> None:
        if edge(before, now, "CONVST", 0):
            self._mark("CONVST fell")
        if edge(before, now, "CONVST", 1):
            self._at_least("t1", "CONVST fell")
            self._at_least("tQUIET", "the bus was released")
            self._at_least("tACQ", "BUSY fell")
            if self._converting - self._stuck or self._driving:
                self._violate("CONVST: rose during a conversion or a read")
            self._converting = set(self._chips)
            cocotb.start_soon(self._convert())

        driving = {chip for chip in self._chips if now["RD"] == 0 and self._known(now, f"CS{chip}") == 0}
        if len(driving) > 1:
            self._violate(f"DB: chips {sorted(driving)} drive the bus at once")
        for chip in self._driving - driving:
            self._end_read(chip, now)
        for chip in driving - self._driving:
            self._begin_read(chip, before)
        self._driving = driving

    def _begin_read(self, chip: int, before: Levels) -> None:
        if before["RD"] == 0:
            self._violate("t3: CS fell after RD")
        if self._converting - self._stuck or chip in self._converting:
            self._violate("RD: a read during a conversion")
        self._at_least("t8", "the bus was released")
        for other in set(self._chips) - {chip}:
            self._at_least("t7", f"chip {other} let go of the bus")
        self._mark("RD fell")
        code = int(self._results[chip][self._pointers[chip]]) % 2**_BITS
        self._drive(code, "t6")

    def _end_read(self, chip: int, now: Levels) -> None:
        if now["RD"] == 0:
            self._violate("t4: CS rose before RD")
        self._at_least("t5", "RD fell")
        self._mark("the bus was released")
        self._mark(f"chip {chip} let go of the bus")
        self._pointers[chip] = (self._pointers[chip] + 1) % _INPUTS
        self._drive("Z", "t7")

    async def _convert(self) -> None:
        held = next(self._samples, self._results)
        await Timer(self.timing["t2"], "ns")
        self._busy_pin.value = sum(1 << chip for chip in self._chips)
        await Timer(_INPUTS * self.timing["tCONV"] - self.timing["t2"], "ns")
        self._results = held
        self._pointers = [0] * len(self._pointers)
        self._converting &= self._stuck
        self._busy_pin.value = sum(1 << chip for chip in self._converting)
        self._mark("BUSY fell")

    def _drive(self, value: int | str, delay: str) -> None:
        async def change() -> None:
            await Timer(1, "step")
            self._show(~value % 2**_BITS if self._two_state and isinstance(value, int) else "X")
            await Timer(self.timing[delay], "ns")
            self._show(value)

        if self._task is not None:
            self._task.cancel()
        self._task = cocotb.start_soon(change())

    def _show(self, value: int | str) -> None:
        if isinstance(value, str):
            self._db.value = 2**_BITS - 1 if self._two_state else LogicArray(value * _BITS)
        else:
            self._db.value = value


class _Bit:
    """One bit of a vector, which not every simulator gives a handle to."""

    def __init__(self, vector: Any, index: int) -> None:
        self._vector = vector
        self._index = index
        self.value_change = vector.value_change

    @property
    def value(self) -> str:
        return str(self._vector.value)[-1 - self._index]
