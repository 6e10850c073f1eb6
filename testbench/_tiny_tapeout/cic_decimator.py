"""`cic_decimator` in its Tiny Tapeout wrapper, against the golden model."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ...model.filters.cic import CicDesign, CicModel
from .._support import clocks, parameters, start
from . import expect_result

#: Clocks between blocks, in which the longest result can be read.
_REST = 16


@cocotb.test()
async def gives_the_models_sums_from_rail_to_rail(dut: Any) -> None:
    design = CicDesign(**parameters())
    densities = np.repeat([1, 0.7, 0, 0.4], design.order + 1)
    blocks = (np.random.default_rng(0).random((len(densities), design.ratio)) < densities[:, None]).astype(
        int
    )

    async def feed() -> None:
        for block in blocks.tolist():
            for bit in block:
                dut.i_valid.value = 1
                dut.i_bit.value = bit
                await FallingEdge(dut.clk)
            dut.i_valid.value = 0
            await clocks(_REST)
            await FallingEdge(dut.clk)

    await start(dut, i_valid=0, i_bit=0, byte_select=0)
    cocotb.start_soon(feed())
    for number, value in enumerate(CicModel(design).run(blocks.ravel()).tolist()):
        await expect_result(dut, number, value, design.width, within=3 * design.ratio + 2 * _REST)
