"""`manchester_decoder` in its Tiny Tapeout wrapper, reading words of both kinds and one with bad parity."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, FallingEdge

from ...model.link.manchester import half_bits
from .._support import drive, parameters, start
from . import expect_result

_DATA = [0xF555, 0x0000, 0x1234, 0xFFFF, 0x80A1]
_COMMAND = [1, 0, 0, 1, 0]
_ERROR = [0, 0, 1, 0, 0]


@cocotb.test()
async def reads_each_word_and_its_flags(dut: Any) -> None:
    clocks_per_bit = parameters()["clocks_per_bit"]
    wires = ["rx"] if parameters()["wires"] == 1 else ["rx_p", "rx_n"]
    words = half_bits(_DATA, _COMMAND)
    words[:, -2:] ^= np.array(_ERROR, np.uint8)[:, None]

    async def send() -> None:
        await ClockCycles(dut.clk, 4 * clocks_per_bit, FallingEdge)
        for half, level in enumerate(words.ravel().tolist()):
            for inverted, name in enumerate(wires):
                drive(dut, name, level ^ inverted)
            await ClockCycles(dut.clk, (clocks_per_bit + half % 2) // 2, FallingEdge)
        for name in wires:
            drive(dut, name, 0)

    await start(dut, byte_select=0, **dict.fromkeys(wires, 0))
    cocotb.start_soon(send())
    for number, (data, command, error) in enumerate(zip(_DATA, _COMMAND, _ERROR, strict=True)):
        await expect_result(dut, number, data, 16, within=30 * clocks_per_bit, command=command, error=error)
