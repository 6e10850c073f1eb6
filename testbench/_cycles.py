"""Driving and checking pins from arrays that have an element for each clock.

Waking Python costs as much as simulating many clocks, so it sleeps wherever no pin changes.
"""

import bisect
from collections.abc import Mapping
from typing import Any

import cocotb
import numpy as np
import numpy.typing as npt
from cocotb.triggers import FallingEdge, Timer

from ._support import check_bits, clock, drive, timing

#: An output is watched for changes, and not read on every clock, if it holds a value this long on average.
_STEADY_CLOCKS = 4
#: A watched output that fails to change is found out within this many clocks.
_LOOK_EVERY = 2000


async def check_every_cycle(
    dut: Any, inputs: Mapping[str, npt.ArrayLike], expected: Mapping[str, npt.ArrayLike]
) -> None:
    """Drive `inputs` and compare every port in `expected`, one array element per clock.

    Call it at a falling edge, as `start` leaves it. Element n of an output is its value just before
    the rising edge that takes element n of the inputs, as in the engines. A masked element
    (`numpy.ma`) may be anything.
    """
    lengths = {np.size(values) for values in (*inputs.values(), *expected.values())}
    assert len(lengths) == 1 and expected, f"the arrays must have one length, not {sorted(lengths)}"
    length = lengths.pop()
    first = clock()

    # What is to be driven or read, by its time since reset.
    drives: dict[int, list[tuple[str, int]]] = {}
    for name, values in inputs.items():
        for cycle, value in zip(*_runs(np.ma.filled(np.ma.asarray(values), 0)), strict=True):
            drives.setdefault(timing.driven(first + cycle), []).append((name, value))
    reads: dict[int, list[tuple[str, int]]] = {}
    watches = []
    for name, values in expected.items():
        pin: np.ma.MaskedArray = np.ma.asarray(values)
        cycles = np.flatnonzero(~np.ma.getmaskarray(pin))
        if len(cycles) == length and np.count_nonzero(np.diff(pin.data)) * _STEADY_CLOCKS < length:
            watches.append(_Watch(dut, name, pin.data, first))
            continue
        for cycle, value in zip(cycles.tolist(), pin.data[cycles].tolist(), strict=True):
            reads.setdefault(timing.read(first + cycle), []).append((name, int(value)))
    looks = {timing.read(first + cycle): first + cycle for cycle in range(length - 1, -1, -_LOOK_EVERY)}

    tasks = [cocotb.start_soon(watch.follow()) for watch in watches]
    try:
        now = timing.elapsed()
        for time in sorted({*drives, *reads, *looks}):
            if time > now:
                await Timer(time - now, "ps")
                now = time
            for name, value in drives.get(time, ()):
                drive(dut, name, value)
            for name, value in reads.get(time, ()):
                check_bits(name, str(getattr(dut, name).value), value)
            if time in looks:
                for watch in watches:
                    watch.check_before(looks[time] + 1)
    finally:
        for task in tasks:
            task.cancel()
    await FallingEdge(dut.clk)


def _runs(values: np.ndarray) -> tuple[list[int], list[int]]:
    """Where each run of equal values starts, and its value."""
    starts = np.r_[0, 1 + np.flatnonzero(values[1:] != values[:-1])]
    return starts.tolist(), [int(value) for value in values[starts].tolist()]


class _Watch:
    """An output that is compared with `values`, from the clock `first`, whenever it changes."""

    def __init__(self, dut: Any, name: str, values: np.ndarray, first: int) -> None:
        self._name = name
        self._port = getattr(dut, name)
        starts, self._values = _runs(values)
        self._starts = [first + start for start in starts]
        self._bits = str(self._port.value)
        #: The first clock that has not been compared.
        self._next = first

    async def follow(self) -> None:
        self._bits = str(self._port.value)
        while True:
            await self._port.value_change
            self.check_before(clock())
            self._bits = str(self._port.value)

    def check_before(self, end: int) -> None:
        """Compare the value that the pin has held since the last call, on the clocks before `end`."""
        if end > self._next:
            first_run = bisect.bisect_right(self._starts, self._next) - 1
            for run in range(first_run, bisect.bisect_left(self._starts, end)):
                check_bits(self._name, self._bits, self._values[run], at=max(self._starts[run], self._next))
            self._next = end


def strobed(length: int, stream: str, cycles: npt.ArrayLike, **fields: npt.ArrayLike) -> dict[str, Any]:
    """A stream's ports over `length` clocks: valid on `cycles`, and any value on the others."""
    cycles = np.asarray(cycles, int)
    inside = cycles < length
    ports: dict[str, Any] = {f"{stream}_valid": strobe(length, cycles)}
    for name, values in fields.items():
        ports[f"{stream}_{name}"] = np.ma.masked_all(length, int)
        ports[f"{stream}_{name}"][cycles[inside]] = np.asarray(values)[inside]
    return ports


def strobe(length: int, cycles: np.ndarray) -> np.ndarray:
    """A pin over `length` clocks that is high on `cycles`."""
    pin = np.zeros(length, np.uint8)
    pin[cycles[cycles < length]] = 1
    return pin


def cut(pins: Mapping[str, np.ndarray], length: int | None) -> dict[str, np.ndarray]:
    """The first `length` clocks of each pin."""
    return {name: values[:length] for name, values in pins.items()}


def at_both_ends(pin: np.ndarray, count: int) -> np.ndarray:
    """`pin`, masked but for its first and last `count` clocks. That saves time on a clock output."""
    ends = np.ma.masked_array(pin, mask=False)
    ends[count:-count] = np.ma.masked
    return ends
