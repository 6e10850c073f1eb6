"""`dc_blocker` against its golden model, on every cycle. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.dc_blocker import SETTLING, DcBlockerModel, DcBlockerSettings
from ._cycles import check_every_cycle, cut
from ._length import run_lengths
from ._samples import exchange
from ._stimulus import samples
from ._support import parameters, reset, start


@cocotb.test()
async def removes_what_the_model_removes_at_every_time_constant(dut: Any) -> None:
    """At the defaults, the longest run lasts until the core's count of samples would wrap if it ran on."""
    settings = DcBlockerSettings(**parameters())
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count in run_lengths(random, brief=200, resets=6, longest=20_000 // settings.channels):
        columns = [samples(random, SETTLING + count, settings.width, 500) for _ in range(settings.channels)]
        data = np.column_stack(columns)
        results = DcBlockerModel(settings).run(data)
        pins = exchange(random, {"i_data": data}, {"o_data": results}, latency=1, pause=3)
        end = pins.taken[-1] + 1  # with a result on its way
        await check_every_cycle(dut, cut(pins.inputs, end), cut(pins.outputs, end))
        await reset(dut)
