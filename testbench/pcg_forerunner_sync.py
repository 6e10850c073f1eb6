"""`pcg_forerunner_sync` between an LTC1285 and an HI-15530, against its golden model."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, Timer

from ..model.converters.pcg_forerunner import forerunner_sync_pins
from ..model.link.manchester import half_bits
from ._cycles import check_every_cycle, cut
from ._length import scaled
from ._stimulus import noise_except
from ._support import check_pin, next_edge, reset, start
from .chips.hi15530 import Hi15530Encoder
from .chips.ltc1285 import Ltc1285

_SEND_CLK_NS = 12_500


def _encoder(dut: Any, **pins: Any) -> Hi15530Encoder:
    wired = {"send_clk": dut.clk, "master_reset": dut.master_reset, "send_data": dut.send_data}
    return Hi15530Encoder(serial_data_in=dut.serial_data, **wired | pins)


def _line(codes: Any) -> list[int]:
    return half_bits(0xF000 | np.asarray(codes)).ravel().tolist()


@cocotb.test()
async def the_encoder_sends_every_sample(dut: Any) -> None:
    codes = [0, 4095, 0x800, 1, *np.random.default_rng(0).integers(4096, size=12)]
    encoder = _encoder(dut)
    await start(dut, period_ns=_SEND_CLK_NS)
    Ltc1285(cs_n=dut.adc_cs_n, clk=dut.adc_clk, dout=dut.adc_dout, source=codes)
    pins = forerunner_sync_pins(codes)
    del pins["adc_dout"]
    # Inputs are compared too: SEND DATA is high for exactly counts 4 to 19. At clk's fall, all has settled.
    await check_every_cycle(dut, {}, pins)
    await ClockCycles(dut.clk, 2, rising=False)
    assert encoder.half_bits == _line(codes)


@cocotb.test()
async def starts_again_after_a_reset_at_every_count(dut: Any) -> None:
    _encoder(dut, strict=False)  # a reset cuts short the bit that is being read
    await start(dut, period_ns=_SEND_CLK_NS, adc_dout=0)
    for cycles in range(41, 82):
        pins = cut(forerunner_sync_pins([0xA5C, 0x3F1]), cycles)
        await check_every_cycle(dut, {"adc_dout": pins.pop("adc_dout")}, pins)
        await reset(dut, 2)


@cocotb.test()
async def starts_again_if_send_data_is_wrong_on_any_clock(dut: Any) -> None:
    """Where `adc_dout` is not passed on, it is noise."""
    random = np.random.default_rng(0)
    await start(dut, period_ns=_SEND_CLK_NS, adc_dout=0, send_data=0)
    for cycles in range(2, 10 + min(scaled(72), 72)):
        pins = cut(forerunner_sync_pins(random.integers(4096, size=2)), cycles)
        inputs = {"send_data": pins.pop("send_data").copy()}
        inputs["send_data"][-1] ^= 1
        is_passed_on = (np.arange(40) - 1) % 40 >= 16
        inputs["adc_dout"] = noise_except(random, pins.pop("adc_dout"), is_passed_on)
        # During the clock of `master_reset`, the other outputs belong to the frame that is given up.
        for name in pins.keys() - {"master_reset"}:
            pins[name] = np.ma.masked_array(pins[name], mask=np.arange(cycles) == 0)
        await check_every_cycle(dut, inputs, pins)


@cocotb.test()
@cocotb.parametrize(late=[1, 2, 7, 20, 39])
async def pulls_in_an_encoder_that_is_out_of_step(dut: Any, late: int) -> None:
    await start(dut, period_ns=_SEND_CLK_NS, adc_dout=0, send_data=0)
    await ClockCycles(dut.clk, late, rising=False)
    encoder = _encoder(dut)
    Ltc1285(cs_n=dut.adc_cs_n, clk=dut.adc_clk, dout=dut.adc_dout, source=0x6B2, strict=False)
    await ClockCycles(dut.clk, 120)
    await next_edge(dut, "adc_cs_n", within=80)
    await ClockCycles(dut.clk, 3, rising=False)
    assert encoder.half_bits[-80:] == _line([0x6B2, 0x6B2])


@cocotb.test()
async def never_leaves_reset_if_clocked_by_the_shift_clock(dut: Any) -> None:
    """The trap: MASTER RESET stops the very clock that would end it. `adc_dout` stands in for SEND CLK IN."""
    dut.rst.value = 1
    dut.adc_dout.value = 0
    for level in (0, 1, 0):
        dut.clk.value = level
        await Timer(_SEND_CLK_NS, "ns")
    encoder = _encoder(dut, send_clk=dut.adc_dout, shift_clk=dut.clk)
    dut.rst.value = 0
    for level in [0, 1] * 100:
        dut.adc_dout.value = level
        await Timer(_SEND_CLK_NS / 2, "ns")
        check_pin(dut, "master_reset", 1)
    assert encoder.half_bits == []
