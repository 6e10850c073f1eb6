"""`wavelet_bank` against its golden model, with both sides stalling, and across resets."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.wavelet_bank import WaveletBankModel
from ._handshakes import check_stream
from ._length import stream_runs
from ._stimulus import samples
from ._support import reset, start

_SAMPLE_CLOCKS = 48


@cocotb.test()
async def filters_full_scale_noise_and_forgets_it_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count, is_cut in stream_runs(random, brief=40, resets=20, longest=1500):
        data = np.r_[random.choice([-32768, 32767, 1234], 45), samples(random, count, 16, 200)]
        wanted = {"o_data": WaveletBankModel().run(data), "o_scale": np.tile(range(5), len(data))}
        await check_stream(
            dut,
            random,
            {"i_data": data},
            wanted,
            within=_SAMPLE_CLOCKS,
            pause=60,
            stall=6,
            stop_after=len(data) * _SAMPLE_CLOCKS if is_cut else None,
        )
        await reset(dut, i_valid=0)
