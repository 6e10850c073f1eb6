"""`pcg_sensor` and `pcg_sensor_ripple` against the golden model, on every pin and every cycle."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pcg_sensor import PcgSensorModel
from ._cycles import check_every_cycle, cut
from ._length import scaled
from ._stimulus import noise_except
from ._support import parameters, reset, start
from .chips.ltc1288 import Ltc1288

_OUTPUTS = ("adc_cs_n", "adc_clk", "adc_din", "tx")
_ENABLED = {"en": 1} if parameters().get("clock_enable") else {}
#: `pcg_sensor_ripple` has no such parameter, and always takes four.
_CLOCKS_PER_BIT = parameters().get("clocks_per_bit", 4)
#: 0xF555 and 0xA555, in half bits from count 0, as the fabricated chip sent them.
_FABRICATED = (
    "11 000111 10101010 011001100110011001100110 10",
    "11 000111 10011001 011001100110011001100110 10",
)


def _model() -> PcgSensorModel:
    return PcgSensorModel(**parameters(PcgSensorModel))


async def _check(dut: Any, codes: Any, cycles: int | None = None) -> None:
    """Feed `codes`, with noise wherever the core may not read, and compare the first `cycles` clocks."""
    model = _model()
    is_read = (model.count >= 8) & (model.count < 20)
    if "long_reset" not in parameters():  # `pcg_sensor_ripple` needs its input steady for the whole bit
        is_read &= np.arange(model.frame_clocks) % _CLOCKS_PER_BIT == model.lag - 1
    pins = cut(model.run(codes), cycles)
    adc_dout = noise_except(np.random.default_rng(cycles or 0), pins.pop("adc_dout"), is_read)
    await check_every_cycle(dut, {"adc_dout": adc_dout}, pins)


@cocotb.test()
@cocotb.parametrize(bit_rate=[84_000, 120_000])
async def reads_a_late_and_floating_converter(dut: Any, bit_rate: int) -> None:
    """At the working rate and at the converter's fastest, with no violation of its timing."""
    codes = [0, 0, 4095, 4095, 0x800, 0x7FF, 1, 0xAAA]
    codes += np.random.default_rng(bit_rate).integers(4096, size=8).tolist()
    await start(dut, **_ENABLED, period_ns=1e9 / bit_rate / _CLOCKS_PER_BIT)
    adc = Ltc1288(
        cs_n=dut.adc_cs_n,
        clk=dut.adc_clk,
        din=dut.adc_din,
        dout=dut.adc_dout,
        ch1=codes[::2],
        ch0=codes[1::2],
    )
    pins = _model().run(codes)
    await check_every_cycle(dut, {}, {name: pins[name] for name in _OUTPUTS})
    assert [(c.channel, c.code) for c in adc.conversions] == list(zip([1, 0] * 8, codes, strict=True))
    # The channels are held a frame apart: half of either one's sample period.
    frame_s = len(pins["tx"]) / len(codes) / _CLOCKS_PER_BIT / bit_rate
    np.testing.assert_allclose(np.diff([c.time_s for c in adc.conversions]), frame_s, rtol=1e-5)


@cocotb.test(skip=not parameters().get("checked"))
async def sends_each_blocks_check_bits_with_the_next(dut: Any) -> None:
    await start(dut, **_ENABLED, adc_dout=0)
    await _check(dut, np.random.default_rng(0).integers(4096, size=50))


@cocotb.test(skip=bool(parameters().get("checked")))
async def sends_the_fabricated_chips_vector(dut: Any) -> None:
    """D_OUT is tied to Q1. The line is held against the published half bits, not against the model."""
    model = _model()
    half = _CLOCKS_PER_BIT // 2
    line = [1] * model.lag
    for text in 2 * _FABRICATED:
        levels = np.repeat([int(level) for level in text.replace(" ", "")], half).tolist()
        line += [*levels, 1] if parameters().get("long_reset") else levels[-model.frame_clocks :]
    await start(dut, **_ENABLED, adc_dout=0)
    await check_every_cycle(dut, {"adc_dout": np.tile(model.count & 1, 4)}, {"tx": line[: -model.lag]})


@cocotb.test(skip=not _ENABLED)
async def counts_only_the_clocks_that_are_enabled(dut: Any) -> None:
    rng = np.random.default_rng(0)
    pins = _model().run(rng.integers(4096, size=4))
    waits = rng.integers(1, 4, len(pins["tx"]))
    pins = {name: levels.repeat(waits) for name, levels in pins.items()}
    enabled = np.isin(np.arange(waits.sum()), waits.cumsum() - 1)
    await start(dut, en=0, adc_dout=0)
    await check_every_cycle(dut, {"en": enabled, "adc_dout": pins.pop("adc_dout")}, pins)


@cocotb.test()
async def starts_again_after_a_reset_at_every_count(dut: Any) -> None:
    """Of both frames, at varied clocks of the count. Each run also checks the reset before it."""
    model = _model()
    rng = np.random.default_rng(0)
    await start(dut, **_ENABLED, adc_dout=0)
    for index, first in enumerate(range(0, 2 * model.frame_clocks, _CLOCKS_PER_BIT)):
        await _check(dut, rng.integers(4096, size=3), 1 + first + index % _CLOCKS_PER_BIT)
        await reset(dut, 1)
    await _check(dut, rng.integers(4096, size=2 + scaled(100)))
