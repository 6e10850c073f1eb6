"""`qrs_detector`, and so `beat_combiner` within it, against the golden model and the true beats."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.detector.beat_combiner import Events
from ..model.detector.qrs_detector import QrsDetectorModel, Thresholds
from ..model.world.heartbeat import synthesize
from ._ecg import LONG_STALL, SAMPLE_CLOCKS, STALL, event_pins, eventful_ecg
from ._handshakes import check_stream, expect_strobes
from ._length import LENGTH, scaled, stream_runs
from ._support import parameters, reset, start


async def _check(
    dut: Any, random: Generator, ecg: np.ndarray, stop_after: int | None = None, *, slow_sink: bool = False
) -> Events:
    waves, fired, events = QrsDetectorModel(Thresholds(**parameters())).run(ecg)
    stall = LONG_STALL if slow_sink else STALL
    # The port `pulses` holds each scale's last pulse, so it follows the taps by one.
    shown = np.r_[np.zeros((1, 5), bool), fired]
    is_new = np.tri(5, k=-1, dtype=bool)
    port = np.where(is_new, shown[1:, None], shown[:-1, None]) @ 2 ** np.arange(5)
    taps = {"tap_data": waves, "tap_scale": np.tile(range(5), len(ecg)), "tap_pulse": fired, "pulses": port}
    watching = cocotb.start_soon(
        expect_strobes(dut, taps, strobe="tap_valid", within=2 * SAMPLE_CLOCKS + stall)
    )
    await check_stream(
        dut,
        random,
        {"i_data": ecg},
        event_pins(events),
        within=2 * SAMPLE_CLOCKS,
        pause=200,
        stall=stall,
        always_stall=slow_sink,
        stop_after=stop_after,
    )
    if stop_after is None:
        await watching
    watching.cancel()
    await reset(dut, i_valid=0)
    return events


@cocotb.test()
async def finds_r_and_t_for_a_slow_sink(dut: Any) -> None:
    heart = synthesize(1.6, rate=500, bpm=100)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    events = await _check(
        dut, np.random.default_rng(0), np.rint(-9000 * heart.ecg[120:]).astype(int), slow_sink=True
    )
    if Thresholds(**parameters()) == Thresholds():
        assert events.t_wave.tolist() == [False, True, False]
        true_times = 500 * np.r_[heart.r_s[0], heart.t_s[0], heart.r_s[1]] - 120
        assert np.abs(events.time - true_times).max() < 4


@cocotb.test()
async def tells_faint_noise_from_its_floor(dut: Any) -> None:
    """The noise grows, so that the coefficients of each scale pass the floor before anything larger comes."""
    random = np.random.default_rng(1)
    count = 80 + scaled(500)
    sizes = (parameters()["floor"] + 1) * np.geomspace(1, 12, count)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    await _check(dut, random, np.rint(sizes * random.uniform(-1, 1, count)).clip(-32768, 32767).astype(int))


@cocotb.test(skip=LENGTH == "short")
async def gives_every_bit_of_a_time_that_has_wrapped(dut: Any) -> None:
    """The filters put the peak of this swing before the first sample."""
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    events = await _check(
        dut, np.random.default_rng(0), np.r_[20_000, 10_000, 0, -20_000, np.zeros(170, int)]
    )
    if Thresholds(**parameters()) == Thresholds():
        assert events.time[0] >> 8 == 0xFFFF


@cocotb.test()
async def judges_beats_of_every_kind_and_forgets_them_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(2)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for count, is_cut in stream_runs(random, brief=300, resets=6, longest=13_000):
        await _check(dut, random, eventful_ecg(random, count), stop_after=130 * count if is_cut else None)
