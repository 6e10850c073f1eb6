"""`live_denoiser` against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.live_denoiser import HOP, LiveDenoiserModel
from ._handshakes import check_stream
from ._length import stream_runs
from ._scenarios import microphone_pairs
from ._stimulus import every_size
from ._support import parameters, reset, start

#: The core works on a hop for about 34,000 clocks.
_HOP_CLOCKS = 35_000


@cocotb.test()
async def cleans_samples_of_every_size_and_forgets_them_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for hops, is_cut in stream_runs(random, brief=1, resets=4, longest=36):
        pairs = np.r_[every_size(random, 16, HOP, 2), microphone_pairs(random, hops * HOP, longest=160)]
        cleaned = LiveDenoiserModel(**parameters()).run(pairs)
        await check_stream(
            dut,
            random,
            {"i_data": pairs},
            {"o_data": cleaned},
            within=_HOP_CLOCKS,
            pause=1000,
            stall=300,
            stop_after=round((hops + random.uniform(0.3, 1)) * _HOP_CLOCKS) if is_cut else None,
        )
        await reset(dut, i_valid=0)
