"""`beat_tracker` against the golden model, on what the network would say of a heart that comes and goes."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.beat_tracker import HEARING, NO_HEART, BeatTrackerModel
from ..model.detector.heart_network import HEART, OFFSET, S1, S2
from ._handshakes import expect, send
from ._support import check_pin, parameters, reset, start


@cocotb.test()
async def holds_sounds_until_it_is_sure_and_shows_signs_of_life(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await send(dut, {"i_data": [100] * 170})
    await reset(dut)
    results = np.full((380, 4), -60)
    results[:, OFFSET] = np.arange(len(results)) % 9 - 4
    results[50:300, HEART] = 100
    results[20::60, S1] = 30
    results[36::60, S2] = 20
    results[206, S1] = 10  # too soon after the S1 before it
    events = BeatTrackerModel(**parameters()).run(results)
    assert np.count_nonzero(~events.t_wave) == 4
    assert {NO_HEART, HEARING} < set(events.interval[events.t_wave].tolist())
    cocotb.start_soon(send(dut, {"i_data": results}, pause=2))
    wanted = {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave}
    await expect(dut, wanted, pause=30)
    check_pin(dut, "hearing", 0)
