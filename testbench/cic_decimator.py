"""cocotb tests of `cic_decimator`, with the parameters `order` and `ratio`."""

from typing import Any

import cocotb
import numpy as np

from ..model.filters.cic import CicDesign, CicModel
from ._strobes import strobed
from ._support import check_every_cycle, parameters, reset, start


async def _check(dut: Any, design: CicDesign, valid: np.ndarray, bits: np.ndarray) -> np.ndarray:
    valid, bits = (np.pad(pin.astype(int), (0, design.latency + 2)) for pin in (valid, bits))
    sums = CicModel(design).run(bits[valid == 1])
    ends = np.flatnonzero(valid)[design.ratio - 1 :: design.ratio]
    expected = strobed(len(valid), "o", ends + design.latency, data=sums)
    await check_every_cycle(dut, {"i_valid": valid, "i_bit": bits}, expected)
    return sums


@cocotb.test()
async def both_rails_at_a_bit_a_clock(dut: Any) -> None:
    design = CicDesign(**parameters())
    await start(dut, i_valid=0, i_bit=0)
    bits = np.repeat([1, 0, 1], (design.order + 1) * design.ratio)
    sums = await _check(dut, design, np.ones_like(bits), bits)
    assert (sums.min(), sums.max()) == (-design.full_scale, design.full_scale)


@cocotb.test()
async def random_bits_with_pauses_and_resets(dut: Any) -> None:
    design = CicDesign(**parameters())
    rng = np.random.default_rng(1)
    await start(dut, i_valid=0, i_bit=0)
    for share in 1.0, 0.6:
        length = round((design.order + 3.5) * design.ratio / share)
        await _check(dut, design, rng.random(length) < share, rng.random(length) < 0.6)
        await reset(dut, 1)
