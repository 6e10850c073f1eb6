"""`heart_network` against the golden model."""

from typing import Any

import cocotb

from ..model.detector.heart_network import LAYERS, HeartNetworkModel
from ._handshakes import expect, send
from ._samples import noise
from ._support import clocks, reset, start


@cocotb.test()
async def forgets_at_a_reset_and_then_remembers_each_frame(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await send(dut, {"i_data": [127] * LAYERS[0].inputs})
    await clocks(3000)
    await reset(dut)
    levels = noise(8, 4, LAYERS[0].inputs)
    cocotb.start_soon(send(dut, {"i_data": levels}, pause=3))
    await expect(dut, {"o_data": HeartNetworkModel().run(levels)}, pause=8)
