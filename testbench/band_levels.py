"""`band_levels` against the golden model."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.band_levels import FRAME, HOP, BandLevelsModel
from ._handshakes import check_stream
from ._length import stream_runs
from ._stimulus import samples
from ._support import reset, start

#: The core works on a frame for about 7,300 clocks.
_FRAME_CLOCKS = 7400


@cocotb.test()
async def measures_a_tone(dut: Any) -> None:
    tone = np.rint(3000 * np.sin(2 * np.pi * np.arange(FRAME + HOP) / 16)).astype(int)
    levels = BandLevelsModel().run(tone)
    assert levels[1, 1::2].argmax() == 4  # 125 Hz
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await check_stream(
        dut, np.random.default_rng(0), {"i_data": tone}, {"o_data": levels}, within=_FRAME_CLOCKS // 3
    )


@cocotb.test()
async def follows_sounds_from_silence_to_overload_and_forgets_them_at_a_reset(dut: Any) -> None:
    """The longest run outlasts the 64 frames over which the means slow down."""
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for frames, is_cut in stream_runs(random, brief=2, resets=12, longest=140):
        data = samples(random, FRAME + frames * HOP, 16, 10 * HOP)
        await check_stream(
            dut,
            random,
            {"i_data": data},
            {"o_data": BandLevelsModel().run(data)},
            within=_FRAME_CLOCKS // 3,
            pause=3,
            stall=8,
            stop_after=round((frames + random.random()) * _FRAME_CLOCKS) if is_cut else None,
        )
        await reset(dut, i_valid=0)
