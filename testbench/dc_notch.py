"""`dc_notch` against its golden model, on every cycle. Parameters: those of a `DcNotchDesign`."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.filters.dc_notch import DcNotchDesign, DcNotchModel
from ._cycles import check_every_cycle, cut
from ._length import run_lengths
from ._samples import exchange
from ._stimulus import every_size, samples
from ._support import parameters, reset, start

#: The first clock after reset on which the core is ready.
_CLEARED = 196


async def _check(dut: Any, random: Generator, data: np.ndarray, pause: int) -> None:
    """It ends at any stage of the last sample."""
    design = DcNotchDesign(**parameters())
    model = DcNotchModel(design)
    results, saturated = model.run(data)
    wanted = {"o_data": results, "o_saturated": saturated, "o_starting": model.starting}
    pins = exchange(
        random, {"i_data": data}, wanted, latency=design.latency, pause=pause, first_ready=_CLEARED
    )
    end = pins.taken[-1] + random.choice([int(random.integers(1, design.latency)), design.latency])
    await check_every_cycle(dut, cut(pins.inputs, end), cut(pins.outputs, end))


@cocotb.test()
async def every_pin_at_the_full_rate_and_at_both_rails(dut: Any) -> None:
    top = 1 << len(dut.i_data) - 1
    await start(dut, i_valid=0, i_data=0, o_ready=1)
    await _check(dut, np.random.default_rng(0), np.array([-top, -top, top - 1, top - 1, -top, 5, 0]), pause=0)


@cocotb.test()
async def stalls_on_both_sides_across_resets_and_until_it_has_settled(dut: Any) -> None:
    random = np.random.default_rng(1)
    width = len(dut.i_data)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count in run_lengths(random, brief=2, resets=30, longest=1100):
        data = np.r_[every_size(random, width, 2), samples(random, count, width, 100)]
        await _check(dut, random, data, pause=300)
        await reset(dut)
