"""`qrs_detector`, and so `beat_combiner` within it, against the golden model and the true beats."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ..model.detector.qrs_detector import QrsDetectorModel, Thresholds
from ..model.world.heartbeat import synthesize
from ._handshakes import expect, expect_strobes, send
from ._support import check_pin, parameters, reset, start


@cocotb.test()
async def finds_r_and_t_after_a_reset_in_mid_run(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await send(dut, {"i_data": np.arange(12) % 2 * 30_000})
    await reset(dut)
    heart = synthesize(1.6, rate=500, bpm=100)
    samples = np.rint(-9000 * heart.ecg[120:]).astype(int)
    thresholds = Thresholds(**parameters())
    waves, pulses, events = QrsDetectorModel(thresholds).run(samples)
    if thresholds == Thresholds():
        assert events.t_wave.tolist() == [False, True, False]
        assert np.abs(events.time + 120 - 500 * np.r_[heart.r_s[0], heart.t_s[0], heart.r_s[1]]).max() < 4
    cocotb.start_soon(send(dut, {"i_data": samples}, pause=5, within=2_000))
    watching = cocotb.start_soon(_watch_scales(dut, waves, pulses))
    if len(events.time):
        wanted = {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave}
        await expect(dut, wanted, pause=500, within=200 * len(samples))
    await watching


async def _watch_scales(dut: Any, waves: np.ndarray, pulses: np.ndarray) -> None:
    for wave, pulse in zip(waves, pulses, strict=True):
        wanted = {"tap_data": wave, "tap_scale": range(5), "tap_pulse": pulse}
        await expect_strobes(dut, wanted, strobe="tap_valid", within=2_000)
        await FallingEdge(dut.clk)
        check_pin(dut, "pulses", pulse @ 2 ** np.arange(5))
