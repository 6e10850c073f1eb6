"""What the cocotb testbenches share: parameters, the clock and reset, and the checks of single pins.

Clocks are counted from the end of the last reset. Clock n begins at a falling edge, where the inputs are
set, and its outputs are read just before the rising edge, so a netlist's cells have time to settle.
"""

import inspect
import json
import os
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import cocotb
from cocotb.clock import Clock
from cocotb.handle import ArrayObject, Immediate
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer


@dataclass
class _Timing:
    """The clock's period, and the time at which the last reset ended, in picoseconds."""

    period: int = 10_000
    reset_ended: int = 0

    def elapsed(self) -> int:
        return round(get_sim_time("ps")) - self.reset_ended

    def driven(self, clock: int) -> int:
        """When the inputs of `clock` are set: after the falling edge, which some cores act on."""
        return clock * self.period + 1

    def read(self, clock: int) -> int:
        """When the outputs of `clock` are read."""
        return clock * self.period + self.period // 2 - 1


timing = _Timing()


def parameters(of: Callable[..., object] | None = None) -> dict[str, Any]:
    """Every parameter of the core under test, by name; or only those that the callable `of` takes."""
    given = json.loads(os.environ.get("HEARTWIRE_PARAMETERS", "{}"))
    if of is None:
        return dict(given)
    return {name: value for name, value in given.items() if name in inspect.signature(of).parameters}


def usual_clock_hz() -> float:
    """The clock that `start` gives by default: 100 MHz, or less for a netlist with delays."""
    return 1e9 / float(os.environ.get("HEARTWIRE_PERIOD_NS", "10"))


async def start(dut: Any, *, period_ns: float | None = None, **inputs: int) -> None:
    """Set `inputs`, start the clock and reset the design."""
    for name, value in inputs.items():
        getattr(dut, name).value = value
    state = json.loads(os.environ.get("HEARTWIRE_RANDOM_STATE", "[]"))
    if state:
        await _power_up(dut, state)
        cocotb.start_soon(_resolve_stray_reads(dut, state))
    elif not get_sim_time():
        await _fill_unknown_rams(dut)
    dut.rst.value = 1
    period_ps = 1000 * (period_ns or 1e9 / usual_clock_hz())
    timing.period = 2 * round(period_ps / 2)  # even, so that both halves are whole picoseconds
    cocotb.log.info(f"The clock's period is {timing.period} ps")
    Clock(dut.clk, timing.period, "ps", impl="gpi").start(start_high=False)
    await reset(dut)


async def _fill_unknown_rams(dut: Any) -> None:
    """Give random values to the words that are X, since Verilog makes X even of X times zero."""
    rams = [handle for handle in dut if isinstance(handle, ArrayObject)]
    if rams:
        await Timer(1, "ns")
    for ram in rams:
        _resolve(list(ram))


def _resolve(words: list[Any]) -> None:
    for word in words:
        if "X" in str(word.value):
            word.value = random.getrandbits(len(word))


async def _resolve_stray_reads(dut: Any, state: list[str]) -> None:
    """A random address may lie beyond a memory's end. Verilog reads X there, and silicon some value."""
    for _ in range(2):
        await RisingEdge(dut.clk)
        await Timer(1, "ps")
        _resolve([dut[name] for name in state if not isinstance(dut[name], ArrayObject)])


async def _power_up(dut: Any, state: list[str]) -> None:
    """Give random values to the registers and RAMs that are named. cocotb seeds `random` for each test.

    A simulator applies an asynchronous clear only at its edge, where silicon holds it. So any such clear is
    first brought to rest, by a reset and by zeros, and then sees an edge if the random state raises it.
    """
    words: list[Any] = []
    for name in state:
        words += dut[name] if isinstance(dut[name], ArrayObject) else [dut[name]]
    dut.rst.value = 1
    dut.clk.value = 0
    await Timer(1, "ns")
    dut.rst.value = 0
    for is_random in False, True:
        for word in words:
            word.value = random.getrandbits(len(word)) if is_random else 0
        await Timer(1, "ns")


async def reset(dut: Any, cycles: int = 2, **inputs: int) -> None:
    """Set `inputs`, and hold `rst` over `cycles` rising edges. Returns at the edge that begins clock 0."""
    for name, value in inputs.items():
        getattr(dut, name).value = value
    dut.rst.value = 1
    for _ in range(cycles):
        await RisingEdge(dut.clk)
    await FallingEdge(dut.clk)
    dut.rst.value = 0
    timing.reset_ended = round(get_sim_time("ps"))


def clock() -> int:
    """The clock whose outputs are on the pins: the number of rising edges since reset."""
    return (timing.elapsed() + timing.period // 2) // timing.period


def clocks(count: int) -> Timer:
    """A trigger for the same point of the clock's period, `count` clocks on."""
    return Timer(count * timing.period, "ps")


def next_clock(count: int = 1) -> Timer:
    """A trigger for just after the next falling edge, or the one that is `count` from now."""
    now = timing.elapsed()
    return Timer(timing.driven(now // timing.period + count) - now, "ps")


def settled() -> Timer:
    """A trigger for the moment just before the next rising edge."""
    wait = timing.read(clock()) - timing.elapsed()
    return Timer(wait or timing.period, "ps")


def differ(name: str, actual: object, expected: object, *, at: int | None = None) -> NoReturn:
    """Fail the test, in the words that every testbench uses for a wrong pin. `at` is an earlier clock."""
    time_ps = get_sim_time("ps") if at is None else timing.reset_ended + timing.read(at)
    when = f"clock {clock() if at is None else at} after reset ({time_ps / 1000:,.0f} ns)"
    raise AssertionError(f"{when}: {name} is {actual}, expected {expected}")


def check_pin(dut: Any, name: str, expected: Any) -> None:
    """Fail unless the pin `name` holds `expected` now. A negative number is taken as two's complement."""
    check_bits(name, str(getattr(dut, name).value), int(expected))


def check_bits(name: str, bits: str, expected: int, *, at: int | None = None) -> None:
    """Fail unless `bits`, as they were read from the pin `name`, spell `expected`."""
    expected %= 1 << len(bits)
    if bits != f"{expected:0{len(bits)}b}":
        spelling = "d" if len(bits) == 1 else "#x"
        is_number = not bits.strip("01")
        actual = format(int(bits, 2), spelling) if is_number else bits
        differ(name, actual, format(expected, spelling), at=at)


def is_high(dut: Any, name: str) -> bool:
    """The level of the one-bit pin `name`, which must not be X or Z."""
    level = str(getattr(dut, name).value)
    if level not in ("0", "1"):
        differ(name, level, "0 or 1")
    return level == "1"


async def next_edge(dut: Any, name: str, level: int = 1, *, within: int) -> None:
    """Wait for the pin `name` to change to `level`, and fail if that takes over `within` clocks."""
    port = getattr(dut, name)
    since = clock()
    edge = RisingEdge(port) if level else FallingEdge(port)
    if await First(edge, clocks(within)) is not edge:
        differ(name, f"still {port.value}", f"a {'rise' if level else 'fall'} after clock {since}")


def drive(dut: Any, name: str, value: Any) -> None:
    """Set the input `name` at once. A negative number is taken as two's complement."""
    port = getattr(dut, name)
    port.value = Immediate(int(value) % (1 << len(port)))
