"""`pcg_forerunner` against its golden model, on every pin and every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pcg_forerunner import forerunner_pins
from ._cycles import check_every_cycle, cut
from ._length import run_lengths
from ._stimulus import noise_except
from ._support import parameters, reset, start
from .chips.ltc1285 import Ltc1285


@cocotb.test()
async def reads_a_late_and_floating_converter(dut: Any) -> None:
    codes = [0, 4095, 0x800, 1, *np.random.default_rng(0).integers(4096, size=12)]
    await start(dut, period_ns=1e9 / 40_000 / parameters()["clocks_per_bit"])
    adc = Ltc1285(cs_n=dut.adc_cs_n, clk=dut.adc_clk, dout=dut.adc_dout, source=codes)
    pins = forerunner_pins(codes, **parameters())
    del pins["adc_dout"]
    await check_every_cycle(dut, {}, pins)
    assert [conversion.code for conversion in adc.conversions] == codes


@cocotb.test()
async def starts_again_after_a_reset_at_every_count(dut: Any) -> None:
    rng = np.random.default_rng(0)
    clocks_per_bit = parameters()["clocks_per_bit"]
    await start(dut, adc_dout=0)
    for count in range(21, 42):
        cycles = count * clocks_per_bit + count % clocks_per_bit
        whole = forerunner_pins(rng.integers(4096, size=3), **parameters())
        pins = cut(whole, cycles)
        await check_every_cycle(dut, {"adc_dout": pins.pop("adc_dout")}, pins)
        await reset(dut, 1)


@cocotb.test()
async def reads_the_converter_on_one_clock_of_each_bit(dut: Any) -> None:
    random = np.random.default_rng(1)
    clocks_per_bit = parameters()["clocks_per_bit"]
    count, phase = np.divmod(np.arange(20 * clocks_per_bit), clocks_per_bit)
    is_read = (count >= 8) & (phase == clocks_per_bit // 2 - 1)
    await start(dut, adc_dout=0)
    for extra in run_lengths(random, brief=len(count), resets=40, longest=10_000):
        cycles = 2 * len(count) + extra
        pins = cut(
            forerunner_pins(random.integers(4096, size=cycles // len(count) + 1), **parameters()), cycles
        )
        await check_every_cycle(dut, {"adc_dout": noise_except(random, pins.pop("adc_dout"), is_read)}, pins)
        await reset(dut)
