"""`ad7865_controller` against its golden model, and against the chips' model with its timing checks."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.ad7865_controller import INPUTS, Ad7865Settings, controller_pins
from ._cycles import check_every_cycle
from ._handshakes import expect_strobes
from ._length import run_lengths
from ._scenarios import busy_pins
from ._support import parameters, reset, start
from .chips.ad7865 import Ad7865Bus


@cocotb.test()
async def every_pin_follows_the_model_across_resets(dut: Any) -> None:
    settings = Ad7865Settings(**parameters())
    random = np.random.default_rng(0)
    await start(dut, busy=0, db=0)
    for extra in run_lengths(random, brief=settings.period // 2, resets=40, longest=100_000):
        cycles = settings.period + extra
        busy = busy_pins(random, settings, cycles // settings.period + 1)[:cycles]
        db = random.integers(2**14, size=cycles)
        # The bus changes on every clock while it is read, and otherwise rests, which saves time.
        reading = controller_pins(settings, busy, db)["cs_n"] != 2**settings.converters - 1
        db[~reading] = 0x2AAA
        await check_every_cycle(dut, {"busy": busy, "db": db}, controller_pins(settings, busy, db))
        await reset(dut, busy=0)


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
