"""`i2s_interface` against its golden model, and against each part at its pins."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.i2s_interface import WORD_BITS, I2sSettings, i2s_levels
from ._cycles import at_both_ends, check_every_cycle
from ._handshakes import expect_strobes
from ._length import scaled
from ._samples import noise
from ._stimulus import coin
from ._support import clocks, parameters, reset, start
from .chips.i2s_microphones import Ics43434, Inmp441, Sph0645


@cocotb.test()
async def every_cycle_follows_the_model_across_resets(dut: Any) -> None:
    settings = I2sSettings(**parameters())
    random = np.random.default_rng(0)
    frame = settings.frame_clocks
    startup = settings.startup_frames * frame
    await start(dut, i2s_sd=0)
    # The long run ends as `o_valid` rises.
    to_a_word = WORD_BITS * settings.divider + settings.divider // 2
    longest = startup + (2 + scaled(40)) * frame + to_a_word
    for cycles in [*random.integers(1, 2 * frame, scaled(10)), longest, frame]:
        wire = coin(random, cycles)
        wire[: max(startup - frame, 0)] = 0  # the start-up is quicker with no noise
        pins = i2s_levels(settings, wire)
        pins["i2s_sck"] = at_both_ends(pins["i2s_sck"], 4 * frame)
        await check_every_cycle(dut, {"i2s_sd": wire}, pins)
        await reset(dut)


@cocotb.test()
@cocotb.parametrize(part=[Inmp441, Ics43434, Sph0645])
async def reads_both_microphones(dut: Any, part: Any) -> None:
    settings = I2sSettings(**parameters())
    words = noise(WORD_BITS, 10, 2)
    if part is Sph0645:
        words = words >> 6 << 6  # it has only 18 bits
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
