"""`ad7865_controller` against its golden model, and against the chips' model with its timing checks."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.ad7865_controller import INPUTS, Ad7865Settings, controller_pins
from ._handshakes import expect_strobes
from ._support import check_every_cycle, parameters, start
from .chips.ad7865 import Ad7865Bus


@cocotb.test()
async def every_pin_follows_the_model(dut: Any) -> None:
    settings = Ad7865Settings(**parameters())
    rng = np.random.default_rng(0)
    phase = np.arange(4 * settings.period) % settings.period
    busy = np.zeros(len(phase), int)
    for chip in range(settings.converters):
        # In each sample a chip is absent, on time, late or stuck.
        ends = rng.choice(
            [0, settings.deadline // 2, settings.deadline - 9, settings.period], 4, p=[0.2, 0.5, 0.2, 0.1]
        )
        busy |= ((phase >= settings.look - 3) & (phase < np.repeat(ends, settings.period))) << chip
    db = rng.integers(2**14, size=len(phase))
    await start(dut, busy=0, db=0)
    await check_every_cycle(dut, {"busy": busy, "db": db}, controller_pins(settings, busy, db))


@cocotb.test()
@cocotb.parametrize(fault=["none", "absent", "stuck"])
async def reads_the_chips_within_their_timing(dut: Any, fault: str) -> None:
    settings = Ad7865Settings(**parameters())
    codes = np.random.default_rng(1).integers(-8192, 8192, (2, settings.converters, INPUTS))
    faulty: dict[str, Any] = {} if fault == "none" else {fault: [settings.converters // 2]}
    await start(dut, period_ns=1e9 / settings.clock_hz, busy=0, db=0)
    Ad7865Bus(
        convst=dut.convst,
        rd_n=dut.rd_n,
        cs_n=dut.cs_n,
        busy=dut.busy,
        db=dut.db,
        samples=codes.tolist(),
        **faulty,
    )
    missing = np.zeros_like(codes)
    missing[:, faulty.get(fault, [])] = 1
    wanted = {"o_data": np.where(missing, 0, codes), "o_missing": missing}
    await expect_strobes(dut, wanted, within=settings.period)
