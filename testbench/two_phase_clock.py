"""`two_phase_clock` against its golden model, on every cycle. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.two_phase_clock import TwoPhaseSettings, two_phase_levels
from ._cycles import check_every_cycle
from ._length import run_lengths
from ._stimulus import held
from ._support import parameters, reset, start


@cocotb.test()
@cocotb.parametrize(speed=[0, 1, 2, None])
async def phases_follow_the_model(dut: Any, speed: int | None) -> None:
    """With no `speed`, it changes at random. A reset comes at any point of the phases."""
    settings = TwoPhaseSettings(**parameters())
    random = np.random.default_rng(0)
    half = settings.halves[speed or 0]
    await start(dut, speed=0)
    resets = 8 if half < 10_000 else 1  # slow phases take long to simulate
    for extra in run_lengths(random, brief=2 * half, resets=resets, longest=min(30 * half, 100_000)):
        cycles = 3 * half + extra
        speeds = held(random, cycles, 4, 30) if speed is None else np.full(cycles, speed)
        phi1, phi2 = two_phase_levels(settings, speeds)
        await check_every_cycle(dut, {"speed": speeds}, {"phi1": phi1, "phi2": phi2})
        await reset(dut)
