"""Checking streams value by value, for cores whose models keep no time. Python sleeps between transfers."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cocotb
import numpy as np
import numpy.typing as npt
from cocotb.triggers import RisingEdge
from numpy.random import Generator

from ._stimulus import coin, pauses
from ._support import check_pin, clock, clocks, differ, drive, is_high, next_clock, settled

Pins = Mapping[str, npt.ArrayLike]
Row = dict[str, Any]


@dataclass
class _Progress:
    sent: int = 0
    received: int = 0
    #: The clock of the last transfer.
    moved: int = 0


async def check_stream(
    dut: Any,
    random: Generator,
    inputs: Pins,
    outputs: Pins,
    *,
    within: int,
    pause: int = 0,
    stall: int = 0,
    always_stall: bool = False,
    stop_after: int | None = None,
) -> None:
    """Offer `inputs` on `i`, an element of each at a time. The core must give `outputs` on `o`, and no more.

    Args:
        dut: The core.
        random: The source of the pauses and stalls.
        inputs, outputs: The values of each port. A masked output may be anything.
        within: The most clocks that the core may work without a transfer.
        pause: The most clocks for which `i_valid` is low before a transfer.
        stall: The most clocks for which a result is kept waiting.
        always_stall: Whether every result waits that long.
        stop_after: The clocks after which to stop, even if the core is in the middle of its work.
    """
    offered = _rows(inputs)
    wanted = _rows(outputs)
    progress = _Progress(moved=clock())
    end = None if stop_after is None else clock() + stop_after
    tasks = [
        cocotb.start_soon(_send(dut, offered, pauses(random, len(offered), pause), progress)),
        cocotb.start_soon(_receive(dut, random, wanted, stall, always_stall, progress)),
    ]
    patience = within + max(pause, stall)
    while True:
        deadline = progress.moved + patience
        wake = deadline if end is None else min(deadline, end)
        if wake <= clock():
            break
        await next_clock(wake - clock())
    for task in tasks:
        task.cancel()
    if end is None or clock() < end:
        if progress.sent < len(offered):
            differ("i_ready", "still 0", f"a rise after clock {progress.moved}")
        if progress.received < len(wanted):
            differ("o_valid", "still 0", f"result {progress.received + 1} of {len(wanted)}")
    await next_clock()


async def _send(dut: Any, rows: list[Row], idle_clocks: np.ndarray, progress: _Progress) -> None:
    for row, idle in zip(rows, idle_clocks.tolist(), strict=True):
        if idle:
            _drive_row(dut, {name: ~int(value) for name, value in row.items()}, valid=0)  # must not matter
            await next_clock(idle)
        _drive_row(dut, row, valid=1)
        await _until_high(dut, "i_ready")
        progress.sent += 1
        progress.moved = clock()
        await next_clock()
    drive(dut, "i_valid", 0)


def _drive_row(dut: Any, row: Row, *, valid: int) -> None:
    drive(dut, "i_valid", valid)
    for name, value in row.items():
        drive(dut, name, value)


async def _receive(
    dut: Any, random: Generator, rows: list[Row], stall: int, always: bool, progress: _Progress
) -> None:
    stalls = [stall] * len(rows) if always else pauses(random, len(rows), stall).tolist()
    for row, waiting in zip(rows, stalls, strict=True):
        drive(dut, "o_ready", not waiting)
        await _until_high(dut, "o_valid")
        _check_row(dut, row)
        progress.moved = clock()
        if waiting:
            await next_clock(waiting)
            drive(dut, "o_ready", 1)
            await settled()
            _check_row(dut, {"o_valid": 1} | row)
        progress.received += 1
        progress.moved = clock()
        await next_clock()
    drive(dut, "o_ready", coin(random, 1)[0])
    await _until_high(dut, "o_valid")
    differ("o_valid", 1, f"no more than {len(rows)} results")


async def expect_strobes(dut: Any, outputs: Pins, *, strobe: str = "o_valid", within: int) -> list[int]:
    """Compare each transfer of a stream that cannot stall. Each must come `within` clocks of the last.

    Returns their clocks, just before the last one's rising edge.
    """
    rows = _rows(outputs)
    assert rows, "nothing is expected"
    cycles = [clock()]

    async def watchdog() -> None:
        while clock() <= cycles[-1] + within:
            await clocks(cycles[-1] + within + 1 - clock())
        differ(strobe, "still 0", f"a rise after clock {cycles[-1]}")

    watching = cocotb.start_soon(watchdog())
    try:
        for row in rows:
            await _until_high(dut, strobe)
            _check_row(dut, row)
            cycles.append(clock())
    finally:
        watching.cancel()
    return cycles[1:]


def check_strobe_times(cycles: list[int], *, first: int, period: int) -> None:
    """The strobes on `cycles` must be `period` apart, and begin within a period of the clock `first`."""
    if abs(cycles[0] - first) >= period:
        differ("o_valid", 1, f"the first result near clock {first}", at=cycles[0])
    for earlier, later in itertools.pairwise(cycles):
        if later != earlier + period:
            differ("o_valid", 1, f"it on clock {earlier + period}", at=later)


async def _until_high(dut: Any, name: str) -> None:
    """To just before the first rising clock edge at which the pin `name` is high."""
    await settled()
    while not is_high(dut, name):
        await RisingEdge(getattr(dut, name))
        await settled()


def _rows(pins: Pins) -> list[Row]:
    columns = [np.ma.ravel(values).tolist() for values in pins.values()]
    return [dict(zip(pins, row, strict=True)) for row in zip(*columns, strict=True)]


def _check_row(dut: Any, row: Row) -> None:
    for name, value in row.items():
        if value is not None:
            check_pin(dut, name, value)
