"""`step_gain` against its golden model. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.step_gain import StepGainModel
from ._samples import TRAFFIC, exchange, noise
from ._support import check_pin, parameters, start


@cocotb.test()
@cocotb.parametrize(traffic=list(TRAFFIC))
async def every_step_multiplies_saturates_and_counts(dut: Any, traffic: str) -> None:
    samples = noise(len(dut.i_data), 480)
    steps = np.arange(480) % 16
    model = StepGainModel(**parameters())
    await start(dut, i_valid=0, i_data=0, o_ready=0, step=0)
    await exchange(dut, samples, traffic, {"step": steps}, expected=model.run(samples, steps), latency=1)
    assert model.clips > 0
    check_pin(dut, "clips", model.clips)
