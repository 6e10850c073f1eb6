"""`scale_detector` against its golden model, with both sides stalling, and across resets."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.detector.scale_detector import DECAY_EVERY, FLOOR, PATIENCE, STRETCH, ScaleDetectorModel
from ._handshakes import check_stream
from ._length import stream_runs
from ._stimulus import log_uniform, patchwork
from ._support import parameters, reset, start

_ADAPTIVE = (0,) * 5


async def _check(
    dut: Any, random: Generator, waves: np.ndarray, thresholds: tuple[int, ...], stop_after: int | None = None
) -> np.ndarray:
    """Gives the pulses."""
    fired = ScaleDetectorModel(**parameters()).run(waves, thresholds)
    scales = np.tile(range(5), len(waves))
    offered = {"i_data": waves, "i_scale": scales, "threshold": np.tile(thresholds, len(waves))}
    wanted = {"o_data": waves, "o_scale": scales, "o_pulse": fired}
    await check_stream(dut, random, offered, wanted, within=4, pause=2, stall=4, stop_after=stop_after)
    await reset(dut, i_valid=0)
    return fired


@cocotb.test()
async def fires_on_adaptive_and_set_thresholds(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, i_scale=0, threshold=0, o_ready=0)
    can_fire = parameters()["floor"] <= FLOOR
    random = np.random.default_rng(0)
    waves = (300 * random.uniform(-1, 1, (60, 5)) ** 9).astype(int)
    assert (await _check(dut, random, waves, (0, 20, 0, 0, 1))).any(axis=0).all() or not can_fire

    # A trough and then a peak fire only if both orders are taken.
    waves = np.repeat([0, -32768, 32767, 0], 5).reshape(-1, 5)
    expected = 0 if parameters()["positive_first"] else 5
    assert (await _check(dut, random, waves, _ADAPTIVE)).sum() == expected or not can_fire


@cocotb.test()
async def halves_its_peak_after_a_long_quiet(dut: Any) -> None:
    """So a small wave fires, which the slow decay would not allow."""
    await start(dut, i_valid=0, i_data=0, i_scale=0, threshold=0, o_ready=0)
    waves = np.zeros(((PATIENCE + 1) * DECAY_EVERY + 2, 5), int)
    waves[0] = 32767
    waves[-2] = 2500
    waves[-1] = -2500
    fired = await _check(dut, np.random.default_rng(0), waves, _ADAPTIVE)
    assert fired[-1].all() or parameters()["floor"] > FLOOR


@cocotb.test()
async def meets_each_limit_from_both_sides(dut: Any) -> None:
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_data=0, i_scale=0, threshold=0, o_ready=0)
    for count, is_cut in stream_runs(random, brief=80, resets=20, longest=5000):
        thresholds = tuple(round(log_uniform(random, 1, 32767)) if count < 40 else 0 for _ in range(5))
        waves = np.column_stack([_probes(random, count, scale, thresholds[scale]) for scale in range(5)])
        await _check(dut, random, waves, thresholds, stop_after=10 * count + 5 if is_cut else None)


def _probes(random: Generator, count: int, scale: int, threshold: int) -> np.ndarray:
    """Coefficients that find the floor, the threshold, the stretch and the decay of one scale."""
    largest = parameters()["floor"] + 8

    def stretch() -> np.ndarray:
        nonlocal largest
        signs = random.choice([-1, 1], 40)
        match random.integers(5):
            case 0:  # about the floor, or a set threshold
                return signs * (max(threshold, parameters()["floor"]) + random.integers(-1, 3, 40))
            case 1:  # crossings that are about as far apart as they are stretched
                wave = np.zeros(2 * STRETCH[scale] + 6, int)
                wave[STRETCH[scale] + 2 + np.array([-STRETCH[scale] - random.integers(-1, 3), 0])] = (
                    largest,
                    -largest,
                )
                wave[-1 - random.integers(5)] = largest
                return wave
            case 2:  # a new peak, and a quiet that may outlast the core's patience
                largest = round(log_uniform(random, 8, 32767))
                quiet = random.choice([5, 100, (PATIENCE + int(random.integers(5))) * DECAY_EVERY])
                return np.r_[largest, np.zeros(quiet, int)]
            case _:  # a swing that grows through the threshold
                return (np.geomspace(largest / 64, largest / 3, 120) * (-1) ** np.arange(120)).astype(int)

    return patchwork(count, stretch).clip(-32768, 32767)
