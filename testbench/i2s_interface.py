"""`i2s_interface` against its golden model, and against each part at its pins."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.i2s_interface import WORD_BITS, I2sSettings, i2s_levels
from ._handshakes import expect_strobes
from ._samples import noise
from ._support import check_every_cycle, clocks, parameters, start
from .chips.i2s_microphones import Ics43434, Inmp441, Sph0645


@cocotb.test()
async def every_cycle_follows_the_model(dut: Any) -> None:
    settings = I2sSettings(**parameters())
    skipped = max(settings.startup_frames - 2, 0) * settings.frame_clocks
    wire = np.random.default_rng(0).integers(2, size=skipped + 4 * settings.frame_clocks, dtype=np.uint8)
    expected = {name: pin[skipped:] for name, pin in i2s_levels(settings, wire).items()}
    await start(dut, i2s_sd=0)
    if skipped:
        await clocks(skipped)
    await check_every_cycle(dut, {"i2s_sd": wire[skipped:]}, expected)


@cocotb.test()
@cocotb.parametrize(part=[Inmp441, Ics43434, Sph0645])
async def reads_both_microphones(dut: Any, part: Any) -> None:
    settings = I2sSettings(**parameters())
    words = noise(WORD_BITS, 10, 2) & (-64 if part is Sph0645 else -1)
    await start(dut, period_ns=1e9 / settings.clock_hz, i2s_sd=0)
    if settings.startup_frames:
        await clocks(settings.startup_frames * settings.frame_clocks)
    part(
        sck=dut.i2s_sck,
        ws=dut.i2s_ws,
        sd=dut.i2s_sd,
        left=words[:, 0],
        right=words[:, 1],
        timing={"tWAKE": 0},
    )
    # The microphones keep silent until they have seen a frame begin.
    wanted = {"o_data": np.r_[0, 0, words.ravel()], "o_right": [0, 1] * (len(words) + 1)}
    await expect_strobes(dut, wanted, within=settings.frame_clocks)
