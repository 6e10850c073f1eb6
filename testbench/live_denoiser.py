"""`live_denoiser` against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.live_denoiser import HOP, LiveDenoiserModel
from ._handshakes import expect, send
from ._samples import noise
from ._support import parameters, reset, start


@cocotb.test()
async def cleans_samples_of_every_size_after_a_reset_in_mid_hop(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await send(dut, {"i_data": noise(16, 7)})
    await reset(dut)
    pairs = noise(16, 4 * HOP, 2)
    cleaned = LiveDenoiserModel(**parameters()).run(pairs)
    assert np.count_nonzero(cleaned) > HOP
    cocotb.start_soon(send(dut, {"i_data": pairs}, pause=60))
    await expect(dut, {"o_data": cleaned}, pause=8)
