"""`i2s_front_end`, from microphones at its pins, against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.i2s_front_end import CHANNELS, Health, I2sFrontEndModel
from ..model.converters.i2s_interface import WORD_BITS
from ..model.design.i2s_filters import CLEARING, I2sFilters
from ._handshakes import expect_strobes
from ._support import clocks, parameters, start
from .chips.i2s_microphones import Inmp441


@cocotb.test()
async def gives_the_models_samples_and_health(dut: Any) -> None:
    design = I2sFilters(**parameters())
    limit = 1 << WORD_BITS - 1
    periods = np.random.default_rng(0).integers(-limit // 2, limit // 2, (2, CLEARING + 8, design.ratio))
    for channel, faults in enumerate(periods[:, CLEARING + 1 :]):
        faults[channel, 0] = limit - 1
        faults[channel + 2] = 0
        faults[channel + 4] = -1
    left, right = periods.reshape(2, -1)[
        :, 1:
    ]  # the microphones keep silent until they have seen a frame begin
    # For most of the start-up the wire rests, which saves time.
    resting = (design.startup_samples - CLEARING) * design.ratio
    words = np.pad(np.column_stack([left, right]), ((resting + 1, 0), (0, 0)))
    heard = I2sFrontEndModel(design).run(words[:, : design.channels])
    assert heard.samples.any() and set(heard.health.ravel()) == set(Health)

    await start(dut, period_ns=1e9 / design.clock_hz, i2s_sd=0)
    if resting:
        await clocks(resting * design.i2s.frame_clocks)
    Inmp441(sck=dut.i2s_sck, ws=dut.i2s_ws, sd=dut.i2s_sd, left=left, right=right, timing={"tWAKE": 0})
    wanted: dict[str, np.ndarray] = {}
    for name, samples, health in zip(CHANNELS, heard.samples.T, heard.health.T, strict=False):
        wanted |= {f"o_{name}": samples, f"o_{name}_health": health}
    await expect_strobes(dut, wanted, within=(CLEARING + 2) * design.ratio * design.i2s.frame_clocks)
