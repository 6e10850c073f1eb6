"""`two_phase_clock` against its golden model, on every cycle. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.two_phase_clock import TwoPhaseSettings, two_phase_levels
from ._support import check_every_cycle, parameters, start


@cocotb.test()
@cocotb.parametrize(speed=[0, 1, 2, None])
async def phases_follow_the_model(dut: Any, speed: int | None) -> None:
    """With no `speed`, it changes at random on every clock."""
    settings = TwoPhaseSettings(**parameters())
    cycles = 5 * settings.halves[speed or 0]
    speeds = np.random.default_rng(0).integers(4, size=cycles) if speed is None else np.full(cycles, speed)
    phi1, phi2 = two_phase_levels(settings, speeds)
    await start(dut, speed=0)
    await check_every_cycle(dut, {"speed": speeds}, {"phi1": phi1, "phi2": phi2})
