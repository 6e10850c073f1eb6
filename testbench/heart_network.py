"""`heart_network` against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.heart_network import LAYERS, HeartNetworkModel
from ._handshakes import check_stream
from ._length import stream_runs
from ._stimulus import every_size
from ._support import reset, start

#: The core works on a frame for about 16,600 clocks.
_FRAME_CLOCKS = 16_700


@cocotb.test()
async def remembers_each_frame_and_forgets_at_a_reset(dut: Any) -> None:
    """The longest run outlasts the 64 frames that the core counts, and so reaches every tap."""
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for frames, is_cut in stream_runs(random, brief=1, resets=12, longest=72):
        levels = every_size(random, 8, frames + 1, LAYERS[0].inputs)
        await check_stream(
            dut,
            random,
            {"i_data": levels},
            {"o_data": HeartNetworkModel().run(levels)},
            within=_FRAME_CLOCKS,
            pause=3,
            stall=8,
            stop_after=round((frames + random.random()) * _FRAME_CLOCKS) if is_cut else None,
        )
        await reset(dut, i_valid=0)
