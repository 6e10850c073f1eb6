"""`beat_tracker` against the golden model, on what the network would say of a heart that comes and goes."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.detector import beat_tracker as rules
from ..model.detector.beat_combiner import LONGEST, Events
from ..model.detector.heart_network import AHEAD, HEART, OFFSET, S1, S2
from ._handshakes import check_stream
from ._length import scaled, stream_runs
from ._stimulus import patchwork
from ._support import check_pin, parameters, reset, start

#: A frame lasts about this many of the 2 ms ticks in which times are counted.
_FRAME_TICKS = 10
_FRAME_CLOCKS = 8


async def _check(dut: Any, random: Generator, results: np.ndarray, stop_after: int | None = None) -> Events:
    events = rules.BeatTrackerModel(**parameters()).run(results)
    says_no_heart = events.t_wave & (events.interval == rules.NO_HEART)
    wanted = {
        "o_time": events.time,
        "o_interval": events.interval,
        "o_t_wave": events.t_wave,
        "hearing": ~says_no_heart,
    }
    await check_stream(
        dut,
        random,
        {"i_data": results},
        wanted,
        within=_FRAME_CLOCKS,
        pause=6,
        stall=30,
        stop_after=stop_after,
    )
    return events


@cocotb.test()
async def holds_sounds_until_it_is_sure_and_shows_signs_of_life(dut: Any) -> None:
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    results = np.full((380, 4), -60)
    results[:, OFFSET] = np.arange(len(results)) % 9 - 4
    results[50:300, HEART] = 100
    results[20::60, S1] = 30
    results[36::60, S2] = 20
    results[206, S1] = 10  # too soon after the S1 before it
    events = await _check(dut, np.random.default_rng(0), results)
    assert np.count_nonzero(~events.t_wave) == 4
    assert {rules.NO_HEART, rules.HEARING} < set(events.interval[events.t_wave].tolist())
    check_pin(dut, "hearing", 0)


@cocotb.test()
async def meets_each_limit_from_both_sides_and_forgets_at_a_reset(dut: Any) -> None:
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    for frames, is_cut in stream_runs(random, brief=60, resets=20, longest=16_000):
        frames += AHEAD + 90
        results = np.full((frames, 4), -60)
        results[:, HEART] = _heart(random, frames)
        _place_sounds(random, results)
        await _check(dut, random, results, stop_after=(_FRAME_CLOCKS + 1) * frames if is_cut else None)
        await reset(dut, i_valid=0)


@cocotb.test()
async def takes_any_results(dut: Any) -> None:
    random = np.random.default_rng(2)
    await start(dut, i_valid=0, i_data=0, o_ready=0)
    results = random.integers(-128, 128, (scaled(3000), 4))
    results[:, HEART] = _heart(random, len(results))
    await _check(dut, random, results)


def _heart(random: Generator, frames: int) -> np.ndarray:
    """A heart that is found at once. Later the trust in it creeps over its limits, both up and down."""

    def stretch() -> np.ndarray:
        gain = rules.SURE - rules.NEEDED
        match random.integers(4):
            case 0:
                lost = np.full(20, -128)
                nearly_found = np.full(rules.FOUND // gain, 127)
                return np.r_[lost, nearly_found, np.full(gain + 10, rules.NEEDED + 1)]
            case 1:
                trusted = np.full(rules.MOST_TRUST // gain + 2, 127)
                nearly_lost = np.full(rules.MOST_TRUST // 128, rules.NEEDED - 128)
                return np.r_[trusted, nearly_lost, np.full(90, rules.NEEDED - 1)]
            case _:
                near = [rules.PLAUSIBLE - 1, rules.PLAUSIBLE, rules.SURE - 1, rules.SURE, rules.SURE + 1]
                return random.choice([*near, *[127] * 10], random.integers(100, 900))

    return np.r_[np.full(AHEAD + 70, 127), patchwork(frames, stretch)][:frames]


def _place_sounds(random: Generator, results: np.ndarray) -> None:
    """Sounds whose scores and distances lie at the limits. The first is before time 0, so its time wraps."""
    scores = [rules.PEAK, rules.PEAK + 1, rules.STRONG, rules.STRONG + 1, 60, 60, 127]

    def place(time: int, kind: int, score: int) -> None:
        frame = AHEAD + max(time // _FRAME_TICKS, 0)
        if frame < len(results):
            results[frame, kind] = score
            results[frame, OFFSET] = time - (frame - AHEAD) * _FRAME_TICKS

    time = -5
    usual = 0
    place(time, S1, 60)
    while time < _FRAME_TICKS * len(results):
        place(time + random.choice([*rules.SYSTOLE, 150]) + random.integers(-1, 2), S2, random.choice(scores))
        limits = [rules.SHORTEST_CYCLE, max(usual - usual // 4, 200), rules.SLOWEST_CYCLE, LONGEST, 450]
        cycle = random.choice(limits, p=[0.25, 0.3, 0.15, 0.04, 0.26]) + random.integers(-1, 2)
        if cycle < rules.SLOWEST_CYCLE:
            usual += (cycle - usual) // 4
        time += cycle
        place(time, S1, random.choice(scores))
