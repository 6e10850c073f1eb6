"""`rfm69_controller` against its golden model, and against a module at its pins."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Timer

from ..model.link.rfm69_controller import LAP_SLOTS, STEP_HZ, Rfm69Settings, rfm69_pins
from ._cycles import check_every_cycle, cut
from ._length import LENGTH, scaled
from ._stimulus import coin
from ._support import check_pin, clocks, next_edge, parameters, reset, start
from .chips.radios import Rfm69

# The module's modes, as its data sheet numbers them.
_SLEEP = 0
_TRANSMIT = 3
_RECEIVE = 4


@cocotb.test()
async def with_no_module_every_cycle_follows_the_model(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    high = np.ones(settings.lap_clocks + 10, int)
    inputs = {"wake": high, "rfm_miso": high}
    await start(dut, wake=1, rfm_miso=1)
    await check_every_cycle(dut, inputs, rfm69_pins(settings, **inputs))
    check_pin(dut, "missing", 1)


@cocotb.test()
async def sets_a_module_up_wakes_it_and_sees_it_lose_its_settings(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    lap = settings.lap_clocks
    is_transmitter = settings.role == "transmitter"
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
        assert len(module.bursts) == is_transmitter, "a transmitter is on the air within wake_s"
    awake = _TRANSMIT if is_transmitter else _RECEIVE
    assert [mode for _, mode in module.modes] == [_SLEEP, awake, _SLEEP]

    module.registers[0x08] ^= 1  # a byte of the carrier's frequency
    await next_edge(dut, "missing", within=lap)
    await next_edge(dut, "ready", within=lap + 1)


@cocotb.test(skip=LENGTH == "short")
async def every_cycle_follows_the_model_as_a_module_comes_and_goes(dut: Any) -> None:
    """Each letter of a run is a lap: the module is good, gives one wrong bit, or is absent."""
    settings = Rfm69Settings(**parameters())
    random = np.random.default_rng(0)
    lap = settings.lap_clocks
    high = np.ones(lap, np.uint8)
    sound = rfm69_pins(settings, high, high)
    # A good module answers a read with the very bits that the core sends meanwhile.
    echo = np.roll(sound["rfm_mosi"], -1)
    # The last eight falls of SCK in a lap read the last register's bits.
    falls = np.flatnonzero(np.diff(sound["rfm_sck"].astype(int)) < 0)
    wrong = echo.copy()
    wrong[falls[-1] - 1 :][:2] ^= 1
    answers = {"g": echo, "w": wrong, "a": high}
    await start(dut, wake=0, rfm_miso=0)
    for laps in ["ggwga", "gg", "gwaaaaaaag", "a"] * scaled(1):
        miso = np.concatenate([answers[letter] for letter in laps])
        miso = miso[: len(miso) - random.integers(lap // 2)]
        # `wake` changes between slots, and also at times that have nothing to do with them.
        by_slot = coin(random, len(laps) * LAP_SLOTS).repeat(lap // LAP_SLOTS)
        at_any_time = coin(random, len(miso) // 9000 + 1).repeat(9000)
        inputs = {"wake": by_slot[: len(miso)] & at_any_time[: len(miso)], "rfm_miso": miso}
        await check_every_cycle(dut, inputs, rfm69_pins(settings, **inputs))
        await reset(dut)


@cocotb.test()
async def starts_afresh_after_a_reset_in_any_transfer(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    random = np.random.default_rng(1)
    high = np.ones(settings.lap_clocks, np.uint8)
    pins = rfm69_pins(settings, high, high)
    selected = np.flatnonzero(pins["rfm_nss"] == 0)
    await start(dut, wake=1, rfm_miso=1)
    for cycles in [*random.choice(selected, scaled(3)), *random.integers(1, len(high) // 20, scaled(10))]:
        await check_every_cycle(dut, {}, cut(pins, cycles))
        await reset(dut)
