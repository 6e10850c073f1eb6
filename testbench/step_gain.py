"""`step_gain` against its golden model, on every cycle. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.filters.step_gain import StepGainModel
from ._cycles import check_every_cycle, cut
from ._length import run_lengths, scaled
from ._samples import exchange
from ._stimulus import every_size
from ._support import check_pin, clocks, parameters, reset, start


@cocotb.test()
async def every_step_multiplies_saturates_and_counts_across_resets(dut: Any) -> None:
    random = np.random.default_rng(0)
    width = len(dut.i_data)
    await start(dut, i_valid=0, i_data=0, o_ready=0, step=0)
    for count in run_lengths(random, brief=40, resets=20, longest=12_000):
        steps = random.integers(16, size=count)
        data = np.where(
            random.random(count) < 0.2,
            _near_the_rails(random, width, steps),
            every_size(random, width, count),
        )
        model = StepGainModel(**parameters())
        results = model.run(data, steps)
        pins = exchange(random, {"i_data": data, "step": steps}, {"o_data": results}, latency=1, pause=4)
        clips = pins.taken[model.saturated].searchsorted(np.arange(len(pins.inputs["step"])))
        end = pins.taken[-1] + 1  # with a result on its way
        await check_every_cycle(dut, cut(pins.inputs, end), cut(pins.outputs | {"clips": clips}, end))
        await reset(dut)


def _near_the_rails(random: Generator, width: int, steps: np.ndarray) -> np.ndarray:
    """Samples that the gains `steps` bring to within a few counts of full scale."""
    top = 1 << width - 1
    gains = np.where(steps % 2, 181 / 128, 1) * 2 ** (steps // 2)
    rails = np.rint(random.choice([-top, top], len(steps)) / gains).astype(int)
    return np.clip(rails + random.integers(-2, 3, len(steps)), -top, top - 1)


@cocotb.test()
async def counts_a_long_overload(dut: Any) -> None:
    count = scaled(1_100_000)
    await start(dut, i_valid=1, i_data=(1 << len(dut.i_data) - 1) - 1, o_ready=1, step=15)
    await clocks(count)
    check_pin(dut, "clips", count)
