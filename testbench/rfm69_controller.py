"""`rfm69_controller` against its golden model, and against a module at its pins."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Timer

from ..model.link.rfm69_controller import (
    LAP_SLOTS,
    MODE_SLOT,
    READ_SLOTS,
    RESET_SLOTS,
    STEP_HZ,
    Rfm69Settings,
    rfm69_pins,
)
from ._cycles import check_every_cycle, cut
from ._length import LENGTH, scaled
from ._rfm69 import right_answers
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


@cocotb.test()
async def mends_a_module_that_is_in_the_wrong_mode(dut: Any) -> None:
    settings = Rfm69Settings(**parameters())
    lap = settings.lap_clocks
    await start(dut, period_ns=1e9 / settings.clock_hz, wake=1, rfm_miso=0)
    module = Rfm69(
        nss=dut.rfm_nss, sck=dut.rfm_sck, mosi=dut.rfm_mosi, miso=dut.rfm_miso, reset=dut.rfm_reset
    )
    await next_edge(dut, "ready", within=lap + 1)
    await clocks(3 * lap // LAP_SLOTS)
    assert module.deviation_hz >= settings.symbol_hz, "a fixed gain needs a modulation index of 2"
    awake = module.mode
    module.registers[0x01] ^= 0x04  # as if a bit of the write had been flipped on the wire
    await next_edge(dut, "missing", within=lap)
    await next_edge(dut, "ready", within=lap + 1)
    await clocks(lap + 2)
    check_pin(dut, "ready", 1)
    assert module.mode == awake


@cocotb.test(skip=LENGTH == "short")
async def every_cycle_follows_the_model_as_a_module_comes_and_goes(dut: Any) -> None:
    """Each letter of a run is a lap: the module is good, gives one wrong bit, or is absent.

    In a lap with a capital, `wake` changes only once, and so the mode may be read back. An M spoils that.
    """
    settings = Rfm69Settings(**parameters())
    random = np.random.default_rng(0)
    lap = settings.lap_clocks
    slot = lap // LAP_SLOTS
    # The slot whose answer each letter spoils, in the last of its bits.
    spoilt = {"w": READ_SLOTS.start + len(settings.checked) - 1, "M": MODE_SLOT}
    last_bit = np.arange(30 * settings.step_clocks, 32 * settings.step_clocks)
    await start(dut, wake=0, rfm_miso=0)
    for laps in ["ggwga", "GGGGMGM", "gwaaaaaaag", "a"] * scaled(1):
        # `wake` changes between slots, and also at times that have nothing to do with them.
        by_slot = coin(random, len(laps) * LAP_SLOTS).repeat(slot)
        wake = by_slot & coin(random, len(by_slot) // 9000 + 1).repeat(9000)[: len(by_slot)]
        for number in (n for n, letter in enumerate(laps) if letter.isupper()):
            # The change is told just in time for the mode to be read back, or one slot too late.
            change = (RESET_SLOTS[-1] - 2 + (number == 3)) * slot
            wake[number * lap :][:lap] = (np.arange(lap) >= change) ^ (number % 2)
        miso = right_answers(settings, wake)
        for number, letter in enumerate(laps):
            if letter == "a":
                miso[number * lap :][:lap] = 1
            elif letter in spoilt:
                miso[number * lap + spoilt[letter] * slot + last_bit] ^= 1
        cycles = len(miso) - random.integers(lap // 2)
        inputs = {"wake": wake[:cycles], "rfm_miso": miso[:cycles]}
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
    in_its_reset = np.flatnonzero(pins["rfm_reset"])[1]
    early = random.integers(1, len(high) // 20, scaled(10))
    for cycles in [in_its_reset, *random.choice(selected, scaled(3)), *early]:
        await check_every_cycle(dut, {}, cut(pins, cycles))
        await reset(dut)
