"""cocotb tests of `ecg_sensor`, with the parameters `clocks_per_sample` and `raw`."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ..model.converters.ecg_sensor import EcgSensorModel
from ..model.world.modulator import Modulator
from ._cycles import check_every_cycle, cut
from ._length import run_lengths
from ._stimulus import coin
from ._support import check_pin, next_edge, parameters, reset, start


@cocotb.test()
async def every_pin_whatever_the_comparator_does_between_samples(dut: Any) -> None:
    sample_clocks = parameters()["clocks_per_sample"]
    word_clocks = 16 * sample_clocks
    random = np.random.default_rng(1)
    await start(dut, comparator=0)
    for extra in run_lengths(random, brief=word_clocks, resets=40, longest=10_000):
        cycles = 2 * word_clocks + extra
        comparator = coin(random, (cycles // word_clocks + 1) * word_clocks)
        pins = EcgSensorModel(**parameters()).run(comparator[::sample_clocks])
        await check_every_cycle(dut, {"comparator": comparator[:cycles]}, cut(pins, cycles))
        await reset(dut)


@cocotb.test()
async def the_loop_closes_round_the_integrators(dut: Any) -> None:
    analogue = Modulator(order=2)
    level = 0.4
    stream = Modulator(order=2).run(np.full(64, level))
    assert abs(2 * np.mean(stream) - 1 - level) < 0.05
    await start(dut, comparator=int(analogue.comparator))
    for bit in stream.tolist():
        await next_edge(dut, "modulator_clk", 0, within=2 * parameters()["clocks_per_sample"])
        await FallingEdge(dut.clk)
        check_pin(dut, "feedback", bit)
        analogue.step(level, bit)
        dut.comparator.value = int(analogue.comparator)
