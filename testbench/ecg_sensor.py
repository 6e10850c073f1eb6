"""cocotb tests of `ecg_sensor`, with the parameters `clocks_per_sample` and `raw`."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ..model.converters.ecg_sensor import EcgSensorModel
from ..model.world.modulator import Modulator
from ._support import check_every_cycle, check_pin, next_edge, parameters, start


@cocotb.test()
async def every_pin_whatever_the_comparator_does_between_samples(dut: Any) -> None:
    clocks = parameters()["clocks_per_sample"]
    comparator = np.random.default_rng(1).integers(2, size=5 * 16 * clocks)
    await start(dut, comparator=0)
    pins = EcgSensorModel(**parameters()).run(comparator[::clocks])
    await check_every_cycle(dut, {"comparator": comparator}, pins)


@cocotb.test()
async def the_loop_closes_round_the_integrators(dut: Any) -> None:
    analogue = Modulator(order=2)
    level = 0.4
    bits = Modulator(order=2).run(np.full(64, level))
    assert abs(2 * np.mean(bits) - 1 - level) < 0.05
    await start(dut, comparator=int(analogue.comparator))
    for bit in bits.tolist():
        await next_edge(dut, "modulator_clk", 0, within=2 * parameters()["clocks_per_sample"])
        await FallingEdge(dut.clk)
        check_pin(dut, "feedback", bit)
        analogue.step(level, bit)
        dut.comparator.value = int(analogue.comparator)
