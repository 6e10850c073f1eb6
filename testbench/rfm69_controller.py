"""`rfm69_controller` against its golden model, and against a module at its pins."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Timer

from ..model.link.rfm69_controller import LAP_SLOTS, STEP_HZ, Rfm69Settings, rfm69_pins
from ._support import check_every_cycle, check_pin, clocks, next_edge, parameters, start
from .chips.radios import Rfm69


@cocotb.test()
async def with_no_module_every_cycle_follows_the_model(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    inputs = {
        "wake": np.ones(settings.lap_clocks + 10, int),
        "rfm_miso": np.ones(settings.lap_clocks + 10, int),
    }
    await start(dut, wake=1, rfm_miso=1)
    await check_every_cycle(dut, inputs, rfm69_pins(settings, **inputs))
    check_pin(dut, "missing", 1)


@cocotb.test()
async def sets_a_module_up_wakes_it_and_sees_it_lose_its_settings(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    lap = settings.lap_clocks
    mode = 3 if settings.role == "transmitter" else 4
    await start(dut, period_ns=1e9 / settings.clock_hz, wake=0, rfm_miso=0)
    module = Rfm69(
        nss=dut.rfm_nss, sck=dut.rfm_sck, mosi=dut.rfm_mosi, miso=dut.rfm_miso, reset=dut.rfm_reset
    )
    await next_edge(dut, "ready", within=lap + 1)
    assert abs(module.carrier_hz - 1e6 * settings.band_mhz) < STEP_HZ
    assert abs(module.bit_rate / settings.symbol_hz - 1) < 0.005
    assert module.power_dbm == settings.power_dbm

    await clocks(3 * lap // LAP_SLOTS)
    for wake in (1, 0):
        dut.wake.value = wake
        await Timer(settings.wake_s, "sec", round_mode="ceil")
        assert len(module.bursts) == (mode == 3), "a transmitter is on the air within wake_s"
    assert [mode for _, mode in module.modes] == [0, mode, 0]

    module.registers[0x08] ^= 1
    await next_edge(dut, "missing", within=lap)
    await next_edge(dut, "ready", within=lap + 1)
