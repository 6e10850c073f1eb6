"""`beat_combiner` against its golden model, with both sides stalling, and across resets."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.detector.beat_combiner import BeatCombinerModel, Events
from ..model.detector.qrs_detector import QrsDetectorModel
from ..model.world.heartbeat import synthesize
from ._ecg import LONG_STALL, SAMPLE_CLOCKS, STALL, event_pins, eventful_ecg
from ._handshakes import check_stream
from ._length import LENGTH, stream_runs
from ._support import reset, start


async def _check(
    dut: Any,
    random: Generator,
    waves: np.ndarray,
    fired: np.ndarray,
    stop_after: int | None = None,
    *,
    slow_sink: bool = False,
) -> Events:
    events = BeatCombinerModel().run(waves, fired)
    offered = {"i_data": waves, "i_pulse": fired}
    await check_stream(
        dut,
        random,
        offered,
        event_pins(events),
        within=2 * SAMPLE_CLOCKS,
        pause=200,
        stall=LONG_STALL if slow_sink else STALL,
        always_stall=slow_sink,
        stop_after=stop_after,
    )
    await reset(dut, i_valid=0)
    return events


@cocotb.test()
async def finds_r_and_t_for_a_slow_sink(dut: Any) -> None:
    ecg = np.rint(9000 * synthesize(1.6, rate=500, bpm=100).ecg[120:]).astype(int)
    waves, fired, _ = QrsDetectorModel().run(ecg)
    await start(dut, i_valid=0, i_data=0, i_scale=0, i_pulse=0, o_ready=0)
    events = await _check(dut, np.random.default_rng(0), waves, fired, slow_sink=True)
    assert events.t_wave.tolist() == [False, True, False]


@cocotb.test(skip=LENGTH == "short")
async def ignores_beats_once_the_pulses_stop(dut: Any) -> None:
    ecg = np.rint(9000 * synthesize(2.4, rate=500, bpm=100).ecg[120:]).astype(int)
    waves, fired, with_pulses = QrsDetectorModel().run(ecg)
    fired[with_pulses.decided[0] :] = False
    await start(dut, i_valid=0, i_data=0, i_scale=0, i_pulse=0, o_ready=0)
    events = await _check(dut, np.random.default_rng(0), waves, fired)
    assert np.count_nonzero(~events.t_wave) == 1 < np.count_nonzero(~with_pulses.t_wave)


@cocotb.test()
async def gives_every_bit_of_a_time_that_has_wrapped(dut: Any) -> None:
    """The first coefficients belong to samples before the first."""
    waves = np.zeros((130, 5), int)
    waves[2:8] = np.array([9000, -9000] * 3)[:, None]
    await start(dut, i_valid=0, i_data=0, i_scale=0, i_pulse=0, o_ready=0)
    events = await _check(dut, np.random.default_rng(0), waves, waves != 0)
    assert events.time[0] >> 8 == 0xFFFF


@cocotb.test()
async def judges_beats_of_every_kind_and_forgets_them_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_data=0, i_scale=0, i_pulse=0, o_ready=0)
    for count, is_cut in stream_runs(random, brief=300, resets=6, longest=14_000):
        waves, fired, _ = QrsDetectorModel().run(eventful_ecg(random, count))
        # In places the pulses are rare and have nothing to do with the beats, which are then ignored.
        is_unrelated = (random.random(count // 400 + 1) < 0.2).repeat(400)[:count, None]
        fired = np.where(is_unrelated, random.random(fired.shape) < 0.003, fired)
        await _check(dut, random, waves, fired, stop_after=120 * count if is_cut else None)
