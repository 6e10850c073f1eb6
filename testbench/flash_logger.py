"""`flash_logger` against its golden model on every cycle, and against a chip at its pins."""

from typing import Any

import cocotb
import numpy as np
from numpy.random import Generator

from ..model.storage.flash_logger import SLOT, FlashLoggerModel, LoggerSettings
from ..model.storage.log import SECTOR, Label
from ..model.world.flash import SpiFlash
from ._cycles import check_every_cycle, cut
from ._length import LENGTH, scaled
from ._storage import offers, used_flash
from ._support import check_pin, clocks, next_edge, parameters, reset, start
from .chips.spi_flash import W25q

_INPUTS = ("i_valid", "i_data", "i_last", "flash_miso")
#: The bus's clock is compared for this many clocks around each edge of the chip select, which saves time.
_NEAR = 6 * SLOT


async def _follow(dut: Any, random: Generator, chip: SpiFlash, total: int, stop: int | None = None) -> None:
    """Log about `total` bytes, or run up to the clock `stop`, and then reset."""
    settings = LoggerSettings(**parameters())
    done = 0
    for visit in FlashLoggerModel(settings, chip, offers(random, settings, total)).visits():
        pins = cut(visit.pins(done), None if stop is None else stop - done)
        # DO floats while the chip has nothing to say.
        is_silent = np.ones(visit.stop - done, bool)
        is_compared = np.zeros(visit.stop - done, bool)
        for transfer in visit.transfers:
            first = transfer.clocks.start - done
            last = transfer.clocks.stop - done
            is_silent[last - SLOT * len(transfer.reply) : last] = False
            is_compared[max(first - 2, 0) : min(first + _NEAR, last)] = True
            is_compared[max(last - SLOT, first) : last + 2] = True
        length = len(pins["i_ready"])
        pins["flash_miso"][is_silent[:length]] = random.integers(2)
        pins["flash_sck"] = np.ma.masked_array(pins["flash_sck"], ~is_compared[:length])
        inputs = {name: pins.pop(name) for name in _INPUTS}
        await check_every_cycle(dut, inputs, pins)
        done = visit.stop
        if stop is not None and done >= stop:
            break
    await reset(dut, i_valid=0)


@cocotb.test()
async def fills_the_log_around_what_is_there_and_stops(dut: Any) -> None:
    settings = LoggerSettings(**parameters())
    random = np.random.default_rng(0)
    await start(dut, i_valid=0, i_data=0, i_last=0, flash_miso=1)
    if LENGTH == "short":
        await _follow(dut, random, used_flash(random, settings, 1), 300)
        return
    for blank in [4] * scaled(1):
        await _follow(dut, random, used_flash(random, settings, blank), blank * SECTOR)


@cocotb.test(skip=LENGTH == "short")
async def searches_a_blank_chip_and_finds_a_protected_one_out(dut: Any) -> None:
    settings = LoggerSettings(**parameters())
    random = np.random.default_rng(1)
    await start(dut, i_valid=0, i_data=0, i_last=0, flash_miso=1)
    await _follow(dut, random, used_flash(random, settings, SECTOR), SECTOR + 500)
    chip = used_flash(random, settings, 2)
    chip.protected = True
    await _follow(dut, random, chip, 2 * settings.depth)


@cocotb.test()
async def starts_afresh_after_a_reset_at_any_moment(dut: Any) -> None:
    settings = LoggerSettings(**parameters())
    random = np.random.default_rng(2)
    awake = SLOT * (settings.power_up_slots + settings.pause_slots)
    # The first come within a read of the search, and the last while a recording is under way.
    stops = (awake + SLOT * random.uniform(10, 28, scaled(3))).astype(int).tolist()
    if LENGTH != "short":
        stops += (awake + SLOT * (SECTOR + 8 * settings.pause_slots + random.integers(100, 900, 3))).tolist()
    await start(dut, i_valid=0, i_data=0, i_last=0, flash_miso=1)
    for stop in stops:
        await _follow(dut, random, used_flash(random, settings, 2), 4 * settings.depth, stop)
    await _follow(dut, random, used_flash(random, settings, 0), 20)


@cocotb.test()
async def logs_into_a_chip_at_its_pins(dut: Any) -> None:
    """At the short length the log is full already, since reading a sector through the pins takes long."""
    settings = LoggerSettings(**parameters())
    random = np.random.default_rng(3)
    last = settings.end - SECTOR
    await start(dut, period_ns=1e9 / settings.clock_hz, i_valid=0, i_data=0, i_last=0, flash_miso=1)
    bus = {"cs_n": dut.flash_cs_n, "clk": dut.flash_sck, "di": dut.flash_mosi, "do": dut.flash_miso}
    chip = W25q(**bus, size=settings.end, timing={"tSE": 1e6})
    searched = SLOT * (settings.power_up_slots + settings.pause_slots + 100)
    if LENGTH == "short":
        chip.cells[last + 3] = 0x7F
        await next_edge(dut, "full", within=searched)
        return
    chip.cells[last - SECTOR] = 0
    data = random.bytes(min(settings.depth, 300))
    for place, byte in enumerate(data, 1):
        dut.i_valid.value = 1
        dut.i_data.value = byte
        dut.i_last.value = place == len(data)
        await clocks(1)
    dut.i_valid.value = 0
    await next_edge(dut, "recording", within=searched + 2 * SLOT * SECTOR)
    await clocks(SLOT * (len(data) + 20 * settings.pause_slots + 100))
    expected = Label(settings.tag, last // SECTOR).to_bytes() + data
    assert chip.cells[last:].rstrip(b"\xff") == expected.rstrip(b"\xff")
    check_pin(dut, "flash_cs_n", 1)
