"""cocotb tests of `cic_decimator`, with the parameters `order` and `ratio`."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.cic import CicDesign, CicModel
from ._cycles import check_every_cycle, strobed
from ._length import run_lengths, scaled
from ._stimulus import bits, held
from ._support import parameters, reset, start


async def _check(dut: Any, design: CicDesign, valid: np.ndarray, levels: np.ndarray) -> np.ndarray:
    sums = CicModel(design).run(levels[valid == 1])
    ends = np.flatnonzero(valid)[design.ratio - 1 :: design.ratio]
    expected = strobed(len(valid), "o", ends + design.latency, data=sums)
    await check_every_cycle(dut, {"i_valid": valid, "i_bit": levels}, expected)
    return sums


@cocotb.test()
async def both_rails_at_a_bit_a_clock(dut: Any) -> None:
    design = CicDesign(**parameters())
    await start(dut, i_valid=0, i_bit=0)
    levels = np.repeat([1, 0, 1], (design.order + 1) * design.ratio)
    sums = await _check(dut, design, np.ones_like(levels), levels)
    assert (sums.min(), sums.max()) == (-design.full_scale, design.full_scale)


@cocotb.test()
async def random_bits_with_pauses_and_resets(dut: Any) -> None:
    design = CicDesign(**parameters())
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_bit=0)
    for length in run_lengths(random, brief=2 * design.ratio, resets=40, longest=40_000):
        length += (design.order + 1) * design.ratio
        valid = bits(random, length, 2000) | held(random, length, 2, 30)
        await _check(dut, design, valid, bits(random, length, 20 * design.ratio))
        await reset(dut, 1)


@cocotb.test()
async def a_reset_drops_a_sum_at_any_stage(dut: Any) -> None:
    design = CicDesign(**parameters())
    await start(dut, i_valid=0, i_bit=0)
    for stage in range(-1, min(design.latency + 2, scaled(300))):
        ones = np.ones(design.ratio + stage, int)
        await _check(dut, design, ones, ones)
        await reset(dut)
