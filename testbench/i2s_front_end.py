"""`i2s_front_end`, from microphones at its pins, against the golden model."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.converters.i2s_front_end import CHANNELS, CLIP_BITS, Health, Heard, I2sFrontEndModel
from ..model.converters.i2s_interface import WORD_BITS, i2s_levels, i2s_wire
from ..model.design.i2s_filters import CLEARING, I2sFilters
from ._cycles import at_both_ends, check_every_cycle
from ._handshakes import check_strobe_times, expect_strobes
from ._length import LENGTH, scaled
from ._scenarios import i2s_words
from ._stimulus import coin
from ._support import clocks, parameters, reset, start
from .chips.i2s_microphones import Inmp441


def _wanted(heard: Heard) -> dict[str, np.ndarray]:
    wanted: dict[str, np.ndarray] = {}
    for name, column, health in zip(CHANNELS, heard.samples.T, heard.health.T, strict=False):
        wanted |= {f"o_{name}": column, f"o_{name}_health": health}
    return wanted


@cocotb.test()
async def gives_the_models_samples_and_health_for_any_words(dut: Any) -> None:
    design = I2sFilters(**parameters())
    random = np.random.default_rng(0)
    period = design.ratio * design.i2s.frame_clocks
    await start(dut, i2s_sd=0)

    # Each of these runs leaves the core in the middle of its work, for the next reset to clear.
    for cycles in random.integers(period, (CLEARING + 3) * period, scaled(6)):
        wire = coin(random, cycles // 4 + 1).repeat(4)[:cycles]
        pins = i2s_levels(design.i2s, wire)
        await check_every_cycle(
            dut, {"i2s_sd": wire}, {"i2s_sck": at_both_ends(pins["i2s_sck"], 300), "i2s_ws": pins["i2s_ws"]}
        )
        await reset(dut)

    # The first periods show whether the filters were cleared. For most of the start-up the wire then rests.
    words = _hostile_words(random, design.startup_samples + scaled(250), design.ratio)
    words[(CLEARING + 2) * design.ratio : max(design.startup_samples - 4, 0) * design.ratio] = 0
    heard = I2sFrontEndModel(design).run(words[:, : design.channels])
    wire = i2s_wire(design.i2s, np.pad(words, ((0, design.ratio), (0, 0))))
    word_select = np.resize(np.repeat([0, 1], design.i2s.frame_clocks // 2).astype(np.uint8), len(wire))
    playing = cocotb.start_soon(check_every_cycle(dut, {"i2s_sd": wire}, {"i2s_ws": word_select}))
    cycles = await expect_strobes(dut, _wanted(heard), within=(design.startup_samples + 2) * period)
    playing.cancel()
    check_strobe_times(cycles, first=(design.startup_samples + 1) * period, period=period)


def _hostile_words(random: Generator, periods: int, ratio: int) -> np.ndarray:
    """Words for so many output `periods`. Some periods are constant, but for one word at a limit."""
    top = 1 << WORD_BITS - 1
    clipped = top - (top >> CLIP_BITS)
    limits = [0, -1, 1, -2, clipped - 1, clipped, -clipped, -clipped - 1]
    words = i2s_words(random, periods * ratio, longest=20 * ratio).reshape(periods, ratio, 2)
    for frames in words.transpose(0, 2, 1):
        for channel in frames:
            if random.random() < 0.25:
                channel[:] = random.choice([0, -1, 1000])
                one_bit = 1 << int(random.integers(WORD_BITS - 1))
                place = random.choice([0, -1, int(random.integers(ratio))])
                channel[place] = random.choice([*limits, one_bit])
    return words.reshape(-1, 2)


@cocotb.test(skip=parameters()["startup_s"] > 0.05 and LENGTH != "long")
async def reads_microphones_within_their_timing(dut: Any) -> None:
    """It would wait out a second start-up, so it runs only if that is brief or the run is long."""
    design = I2sFilters(**parameters())
    limit = 1 << WORD_BITS - 1
    periods = np.random.default_rng(0).integers(-limit // 2, limit // 2, (2, CLEARING + 8, design.ratio))
    for channel, faults in enumerate(periods[:, CLEARING + 1 :]):
        faults[channel, 0] = limit - 1
        faults[channel + 2] = 0
        faults[channel + 4] = -1
    # The microphones keep silent until they have seen a frame begin.
    left, right = periods.reshape(2, -1)[:, 1:]
    # For most of the start-up the wire rests, which saves time.
    resting = (design.startup_samples - CLEARING) * design.ratio
    words = np.pad(np.column_stack([left, right]), ((resting + 1, 0), (0, 0)))
    heard = I2sFrontEndModel(design).run(words[:, : design.channels])
    assert heard.samples.any() and set(heard.health.ravel()) == set(Health)

    await start(dut, period_ns=1e9 / design.clock_hz, i2s_sd=0)
    if resting:
        await clocks(resting * design.i2s.frame_clocks)
    Inmp441(sck=dut.i2s_sck, ws=dut.i2s_ws, sd=dut.i2s_sd, left=left, right=right, timing={"tWAKE": 0})
    await expect_strobes(dut, _wanted(heard), within=(CLEARING + 2) * design.ratio * design.i2s.frame_clocks)
