"""Stream ends that sleep between transfers, for cores that take many clocks over each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
from cocotb.triggers import ClockCycles, FallingEdge

from ._support import check_pin, drive, is_high, next_edge, settled

#: The clocks after which a core that neither takes nor gives anything has stopped.
_PATIENCE = 1_000_000


async def _until_high(dut: Any, name: str, within: int) -> None:
    """To just before the first rising clock edge at which the pin `name` is high."""
    await settled()
    while not is_high(dut, name):
        await next_edge(dut, name, within=within)
        await settled()


async def _pause(dut: Any, random: np.random.Generator, longest: int) -> None:
    if clocks := int(random.integers(longest + 1) * random.integers(2)):
        await ClockCycles(dut.clk, clocks, FallingEdge)


def _rows(pins: Mapping[str, npt.ArrayLike]) -> list[dict[str, Any]]:
    return [dict(zip(pins, row, strict=True)) for row in zip(*map(np.ravel, pins.values()), strict=True)]


async def send(
    dut: Any, inputs: Mapping[str, npt.ArrayLike], *, pause: int = 0, within: int = _PATIENCE
) -> None:
    """Offer one element of each input at a time on `i`, idling up to `pause` clocks before half of them."""
    random = np.random.default_rng(1)
    for row in _rows(inputs):
        await _pause(dut, random, pause)
        for name, value in row.items():
            drive(dut, name, value)
        dut.i_valid.value = 1
        await _until_high(dut, "i_ready", within)
        await FallingEdge(dut.clk)
        dut.i_valid.value = 0


async def expect(
    dut: Any, outputs: Mapping[str, npt.ArrayLike], *, pause: int = 0, within: int = _PATIENCE
) -> None:
    """Take transfers from `o` and compare each, holding `o_ready` low up to `pause` clocks before half."""
    random = np.random.default_rng(2)
    rows = _rows(outputs)
    assert rows, "nothing is expected"
    for row in rows:
        await _until_high(dut, "o_valid", within)
        await FallingEdge(dut.clk)
        await _pause(dut, random, pause)
        for name, value in ({"o_valid": 1} | row).items():
            check_pin(dut, name, value)
        dut.o_ready.value = 1
        await FallingEdge(dut.clk)
        dut.o_ready.value = 0


async def expect_strobes(
    dut: Any, outputs: Mapping[str, npt.ArrayLike], *, strobe: str = "o_valid", within: int = _PATIENCE
) -> None:
    """Compare each transfer of a stream that cannot stall. Returns just before the last one's rising edge."""
    rows = _rows(outputs)
    assert rows, "nothing is expected"
    for row in rows:
        await _until_high(dut, strobe, within)
        for name, value in row.items():
            check_pin(dut, name, value)
