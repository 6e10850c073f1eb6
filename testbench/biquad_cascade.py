"""`biquad_cascade` against its golden model, on every cycle. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.design.biquad import BiquadDesign
from ..model.filters.biquad_cascade import BiquadModel
from ._cycles import check_every_cycle, cut
from ._length import run_lengths
from ._samples import exchange
from ._stimulus import every_size, samples
from ._support import parameters, reset, start


@cocotb.test()
async def filters_as_the_model_does_and_forgets_at_a_reset(dut: Any) -> None:
    design = BiquadDesign(**parameters(BiquadDesign))
    channels = parameters()["channels"]
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count in run_lengths(random, brief=8, resets=60, longest=4000 // channels):
        columns = [
            np.r_[every_size(random, design.width, 3), samples(random, count, design.width, 200)]
            for _ in range(channels)
        ]
        data = np.column_stack(columns)
        results = BiquadModel(design, channels=channels).run(data)
        pins = exchange(
            random, {"i_data": data}, {"o_data": results}, latency=design.latency, pause=design.latency
        )
        end = pins.taken[-1] + random.integers(1, design.latency + 3)  # at any stage of the last sample
        await check_every_cycle(dut, cut(pins.inputs, end), cut(pins.outputs, end))
        await reset(dut)
