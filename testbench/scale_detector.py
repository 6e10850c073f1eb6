"""`scale_detector` against its golden model, with both sides stalling, and across a reset."""

from typing import Any

import cocotb
import numpy as np

from ..model.detector.scale_detector import DECAY_EVERY, FLOOR, PATIENCE, ScaleDetectorModel
from ._handshakes import expect, send
from ._support import parameters, reset, start


async def _check(dut: Any, waves: np.ndarray, thresholds: tuple[int, ...], pause: int) -> np.ndarray:
    """Gives the pulses."""
    pulses = ScaleDetectorModel(**parameters()).run(waves, thresholds)
    scales = np.tile(range(5), len(waves))
    offered = {"i_data": waves, "i_scale": scales, "threshold": np.tile(thresholds, len(waves))}
    cocotb.start_soon(send(dut, offered, pause=pause, within=100))
    await expect(dut, {"o_data": waves, "o_scale": scales, "o_pulse": pulses}, pause=pause, within=100)
    return pulses


@cocotb.test()
async def fires_on_adaptive_and_set_thresholds(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, i_scale=0, threshold=0, o_ready=0)
    usual = parameters()["floor"] <= FLOOR  # a high floor leaves nothing to fire on
    random = np.random.default_rng(0)
    for count, largest, thresholds in (140, 32767, (0, 0, 900, 0, 0)), (40, 300, (0, 20, 0, 0, 1)):
        waves = (largest * random.uniform(-1, 1, (count, 5)) ** 9).astype(np.int16)
        assert (await _check(dut, waves, thresholds, 2)).any(axis=0).all() or not usual
        await reset(dut)

    # A trough and then a peak fire only if both orders are taken.
    waves = np.repeat([0, -32768, 32767, 0], 5).reshape(-1, 5).astype(np.int16)
    either = not parameters().get("positive_first")
    assert (await _check(dut, waves, (0,) * 5, 1)).sum() == 5 * either or not usual
    await reset(dut)

    # After a long quiet the peak is halved, so that a small wave fires. The slow decay would not allow it.
    waves = np.zeros(((PATIENCE + 1) * DECAY_EVERY + 2, 5), np.int16)
    waves[0] = 32767
    waves[-2] = 2500
    waves[-1] = -2500
    assert (await _check(dut, waves, (0,) * 5, 0))[-1].all() or not usual
