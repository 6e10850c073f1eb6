"""`beat_combiner` against its golden model, with both sides stalling, after a reset in mid-run."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.qrs_detector import QrsDetectorModel
from ..model.world.heartbeat import synthesize
from ._handshakes import expect, send
from ._support import reset, start


@cocotb.test()
async def finds_r_and_t_after_a_reset_in_mid_run(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, i_scale=0, i_pulse=0, o_ready=0)
    await send(dut, {"i_data": np.arange(62) % 2 * 9_000, "i_pulse": np.ones(62)}, within=2_000)
    await reset(dut)
    samples = np.rint(9000 * synthesize(1.6, rate=500, bpm=100).ecg[120:]).astype(int)
    waves, pulses, events = QrsDetectorModel().run(samples)
    assert events.t_wave.tolist() == [False, True, False]
    offered = {"i_data": waves, "i_scale": np.tile(range(5), len(waves)), "i_pulse": pulses}
    cocotb.start_soon(send(dut, offered, pause=2, within=2_000))
    wanted = {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave}
    await expect(dut, wanted, pause=500, within=200 * len(samples))
