"""`wavelet_bank` against its golden model, with both sides stalling, and across a reset."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.wavelet_bank import WaveletBankModel
from ._handshakes import expect, send
from ._support import reset, start


@cocotb.test()
async def filters_full_scale_noise_and_forgets_it_at_reset(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count in 90, 45:
        samples = np.random.default_rng(count).choice([-32768, 32767, 1234], count)
        cocotb.start_soon(send(dut, {"i_data": samples}, pause=60, within=1_000))
        wanted = {"o_data": WaveletBankModel().run(samples), "o_scale": np.tile(range(5), count)}
        await expect(dut, wanted, pause=3, within=1_000)
        await reset(dut)
