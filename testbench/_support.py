"""What the cocotb testbenches share: parameters, the clock and reset, and the checks of pins.

Clocks are counted from the end of the last reset. Clock n begins at a falling edge, where the inputs are
set, and its outputs are read just before the rising edge, so a netlist's cells have time to settle.
"""

import inspect
import json
import os
import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NoReturn

import cocotb
import numpy as np
import numpy.typing as npt
from cocotb.clock import Clock
from cocotb.handle import ArrayObject
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer

#: Sleeping until an output changes costs about as much as looking at this many clocks.
_WORTH_SLEEPING = 6


@dataclass
class _Timing:
    """In picoseconds."""

    period: int = 10_000
    reset_ended: int = 0

    def elapsed(self) -> int:
        return round(get_sim_time("ps")) - self.reset_ended

    def until_read(self, clock: int) -> int:
        return clock * self.period + self.period // 2 - 1 - self.elapsed()


_timing = _Timing()


def parameters(of: Callable[..., object] | None = None) -> dict[str, Any]:
    """Every parameter of the core under test, by name; or only those that the callable `of` takes."""
    given = json.loads(os.environ.get("HEARTWIRE_PARAMETERS", "{}"))
    return {name: given[name] for name in given if of is None or name in inspect.signature(of).parameters}


def usual_clock_hz() -> float:
    """The clock that `start` gives by default: 100 MHz, or less for a netlist with delays."""
    return 1e9 / float(os.environ.get("HEARTWIRE_PERIOD_NS", "10"))


async def start(dut: Any, *, period_ns: float | None = None, **inputs: int) -> None:
    """Set `inputs`, start the clock and reset the design."""
    for name, value in inputs.items():
        getattr(dut, name).value = value
    if state := json.loads(os.environ.get("HEARTWIRE_RANDOM_STATE", "[]")):
        await _power_up(dut, state)
        cocotb.start_soon(_resolve_stray_reads(dut, state))
    elif not get_sim_time():
        await _fill_unknown_rams(dut)
    dut.rst.value = 1
    _timing.period = 2 * round(500 * (period_ns or 1e9 / usual_clock_hz()))
    cocotb.log.info(f"The clock's period is {_timing.period} ps")
    Clock(dut.clk, _timing.period, "ps", impl="gpi").start(start_high=False)
    await reset(dut)


async def _fill_unknown_rams(dut: Any) -> None:
    """Give random values to the words that are X, since Verilog makes X even of X times zero."""
    if rams := [handle for handle in dut if isinstance(handle, ArrayObject)]:
        await Timer(1, "ns")
    for word in (word for ram in rams for word in ram if "X" in str(word.value)):
        word.value = random.getrandbits(len(word))


async def _resolve_stray_reads(dut: Any, state: list[str]) -> None:
    """A random address may lie beyond a memory's end. Verilog reads X there, and silicon some value."""
    for _ in range(2):
        await RisingEdge(dut.clk)
        await Timer(1, "ps")
        for register in (dut[name] for name in state if not isinstance(dut[name], ArrayObject)):
            if "X" in str(register.value):
                register.value = random.getrandbits(len(register))


async def _power_up(dut: Any, state: list[str]) -> None:
    """Give random values to the registers and RAMs that are named. cocotb seeds `random` for each test.

    A simulator applies an asynchronous clear only at its edge, where silicon holds it. So any such clear is
    first brought to rest, by a reset and by zeros, and then sees an edge if the random state raises it.
    """
    words = [
        word for name in state for word in (dut[name] if isinstance(dut[name], ArrayObject) else [dut[name]])
    ]
    dut.rst.value = 1
    dut.clk.value = 0
    await Timer(1, "ns")
    dut.rst.value = 0
    for is_random in False, True:
        for word in words:
            word.value = random.getrandbits(len(word)) * is_random
        await Timer(1, "ns")


async def reset(dut: Any, cycles: int = 2) -> None:
    """Hold `rst` over `cycles` rising edges. Returns at the falling edge that begins clock 0."""
    dut.rst.value = 1
    for _ in range(cycles):
        await RisingEdge(dut.clk)
    await FallingEdge(dut.clk)
    dut.rst.value = 0
    _timing.reset_ended = round(get_sim_time("ps"))


def clock() -> int:
    """The clock whose outputs are on the pins: the number of rising edges since reset."""
    return (_timing.elapsed() + _timing.period // 2) // _timing.period


def clocks(count: int) -> Timer:
    """A trigger for the same point of the clock's period, `count` clocks on."""
    return Timer(count * _timing.period, "ps")


def settled() -> Timer:
    """A trigger for the moment just before the next rising edge."""
    return Timer(_timing.until_read(clock()) or _timing.period, "ps")


def differ(name: str, actual: object, expected: object) -> NoReturn:
    """Fail the test, in the words that every testbench uses for a wrong pin."""
    raise AssertionError(
        f"clock {clock()} after reset ({get_sim_time('ns'):,.0f} ns): {name} is {actual}, expected {expected}"
    )


def check_pin(dut: Any, name: str, expected: Any) -> None:
    """Fail unless the pin `name` holds `expected` now. A negative number is taken as two's complement."""
    _compare(name, getattr(dut, name), int(expected))


def _compare(name: str, port: Any, expected: int) -> None:
    bits = str(port.value)
    expected %= 1 << len(bits)
    if bits != f"{expected:0{len(bits)}b}":
        spelling = "d" if len(bits) == 1 else "#x"
        differ(name, bits if bits.strip("01") else format(int(bits, 2), spelling), format(expected, spelling))


def is_high(dut: Any, name: str) -> bool:
    """The level of the one-bit pin `name`, which must not be X or Z."""
    if (level := str(getattr(dut, name).value)) not in ("0", "1"):
        differ(name, level, "0 or 1")
    return level == "1"


async def next_edge(dut: Any, name: str, level: int = 1, *, within: int) -> None:
    """Wait for the pin `name` to change to `level`, and fail if that takes over `within` clocks."""
    port = getattr(dut, name)
    since = clock()
    if isinstance(await First((RisingEdge if level else FallingEdge)(port), clocks(within)), Timer):
        differ(name, f"still {port.value}", f"a {'rise' if level else 'fall'} after clock {since}")


def drive(dut: Any, name: str, value: Any) -> None:
    """Set the input `name`. A negative number is taken as two's complement."""
    port = getattr(dut, name)
    port.value = int(value) % (1 << len(port))


async def check_every_cycle(
    dut: Any, inputs: Mapping[str, npt.ArrayLike], expected: Mapping[str, npt.ArrayLike]
) -> None:
    """Drive `inputs` and compare every port in `expected`, one array element per clock.

    Call it at a falling edge, as `start` leaves it. Element n of an output is its value just before
    the rising edge that takes element n of the inputs, as in the engines. A masked element
    (`numpy.ma`) may be anything. While nothing should change, it sleeps until something does.
    """
    driven, watched = (
        {name: np.ma.asarray(values).tolist() for name, values in pins.items()} for pins in (inputs, expected)
    )
    lengths = {len(values) for values in (*driven.values(), *watched.values())}
    assert len(lengths) == 1 and watched, f"the arrays must have one length, not {sorted(lengths)}"
    length = lengths.pop()
    first = clock()
    changes: dict[int, list[str]] = {}
    for name, values in driven.items():
        for cycle in _changes(values):
            changes.setdefault(cycle, []).append(name)
    starts = sorted(set(changes).union(*map(_changes, watched.values())))
    ports = {name: getattr(dut, name) for name in watched}
    for cycle, end in zip(starts, [*starts[1:], length], strict=True):
        for name in changes.get(cycle, ()):
            drive(dut, name, driven[name][cycle] or 0)
        wanted = {name: int(values[cycle]) for name, values in watched.items() if values[cycle] is not None}
        while cycle < end:
            await Timer(_timing.until_read(first + cycle), "ps")
            for name, value in wanted.items():
                _compare(name, ports[name], value)
            cycle += 1
            if end - cycle > _WORTH_SLEEPING:
                await First(clocks(end - cycle - 1), *(ports[name].value_change for name in wanted))
                cycle = (_timing.elapsed() + _timing.period // 2 + 1) // _timing.period - first
        await FallingEdge(dut.clk)


def _changes(values: list[Any]) -> list[int]:
    return [n for n, value in enumerate(values) if not n or value != values[n - 1]]
