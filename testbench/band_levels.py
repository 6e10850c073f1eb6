"""`band_levels` against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.band_levels import FRAME, HOP, BandLevelsModel
from ._handshakes import expect, send
from ._samples import noise
from ._support import reset, start


@cocotb.test()
async def measures_a_tone_and_then_loud_noise_after_a_reset_in_mid_frame(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await send(dut, {"i_data": noise(16, 50)})
    await reset(dut)
    tone = np.rint(3000 * np.sin(2 * np.pi * np.arange(FRAME + HOP) / 16)).astype(int)
    samples = np.r_[tone, noise(16, 2 * HOP)]
    levels = BandLevelsModel().run(samples)
    assert levels[1, 1::2].argmax() == 4  # 125 Hz
    cocotb.start_soon(send(dut, {"i_data": samples}, pause=3))
    await expect(dut, {"o_data": levels}, pause=8)
