"""The cocotb test that runs one design of a case. It touches nothing but the chip's pins."""

import json
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import Timer

from heartwire.hdl.systems import find_design
from heartwire.model.storage.log import SECTOR
from heartwire.testbench._support import parameters
from heartwire.testbench.chips.radios import Burst, Rfm69, Rx2, Tx2
from heartwire.testbench.chips.spi_flash import W25q

from . import CASES

#: An RFM69 is receiving by this time after configuration.
_SET_UP_S = 0.03
#: After the sensor's last level, a receiver runs for this long, and sends what it holds.
_DRAIN_S = 0.004
#: The time that a PLL takes to lock.
_LOCK_NS = 2000


@cocotb.test()
async def runs_from_configuration(dut: Any) -> None:
    given = parameters()
    case = CASES[given["case"]]
    carried = Path(given["carried"])
    if given["pll"]:
        cocotb.start_soon(_be_the_pll(dut, given["pll"]))
    else:
        _start_clock(dut.clk, given["clock_hz"])
    # Every flip-flop is 0 after configuration, and the pins show that before the first clock edge.
    await Timer(1, "ns")
    changes: list[float] = []
    if given["baud"]:
        cocotb.start_soon(_note_changes(dut.uart_tx, changes))
    outcome: dict[str, Any] = {}
    chip = None
    if given["flash_clock"]:
        bus = {"cs_n": dut.flash_cs_n, "di": dut.flash_mosi, "do": dut.flash_miso}
        chip = W25q(**bus, clk=getattr(dut, given["flash_clock"]))
        # With all but the top of the log in use, the search for its end is short.
        chip.cells[given["log_end"] - 3 * SECTOR] = 0
    if given["first"]:
        case.wire_up(dut, find_design(case.designs[0]).system.from_settings(given["system"]))
        transmitter = _transmitter(dut, given["radio"]) if given["radio"] else None
        await Timer(given["seconds"], "sec", round_mode="round")
        if transmitter:
            outcome["bursts"] = transmitter.bursts
            last = transmitter.bursts[-1].changes
            if last[-1][1] is not None:
                last.append((get_sim_time("ns"), None))
            _check_sleep(transmitter)
    else:
        bursts = [Burst(*burst) for burst in json.loads(carried.read_text(encoding="utf-8"))["bursts"]]
        await _receive(dut, given["radio"], bursts)
    if given["baud"]:
        outcome["bytes"] = _uart_bytes(changes, get_sim_time("ns"), 1e9 / given["baud"]).hex()
    if chip:
        outcome["bytes"] = chip.cells[given["log_end"] - 3 * SECTOR : given["log_end"]].hex()
    carried.write_text(json.dumps(outcome | {"seconds": get_sim_time("sec")}), encoding="utf-8")


def _start_clock(pin: Any, hz: float) -> None:
    Clock(pin, 2 * round(0.5e12 / hz), "ps", impl="gpi").start(start_high=False)


async def _be_the_pll(dut: Any, pll: dict[str, Any]) -> None:
    """An ideal PLL, which checks that the clock pin reaches it."""
    getattr(dut, pll["lock"]).value = 0
    _start_clock(getattr(dut, pll["output"]), pll["hz"])
    for level in (1, 0):
        dut.clk.value = level
        await Timer(_LOCK_NS // 2, "ns")
        assert getattr(dut, pll["input"]).value == level, "the clock pin does not reach the PLL"
    getattr(dut, pll["lock"]).value = 1


def _spi(dut: Any) -> dict[str, Any]:
    return {name: getattr(dut, f"rfm_{name}") for name in ("nss", "sck", "mosi", "miso", "reset")}


def _transmitter(dut: Any, radio: str) -> Any:
    if radio == "rfm69":
        return Rfm69(**_spi(dut), dio2_in=dut.tx)
    # A wire is a TX2 with no limits.
    timing = {"tPULSE": 0, "tON": 0} if radio == "wire" else None
    return Tx2(txd=dut.tx, supply=getattr(dut, "radio_on", 1), timing=timing)


def _check_sleep(transmitter: Any) -> None:
    """A module that sends more than one burst must sleep, and not merely stand by, in between."""
    if isinstance(transmitter, Rfm69) and len(transmitter.bursts) > 1:
        modes = [mode for _, mode in transmitter.modes]
        assert modes == ([0, 3] * len(modes))[: len(modes)], modes


async def _receive(dut: Any, radio: str, bursts: list[Burst]) -> None:
    """The silences between bursts are cut short, which a message that carries its own time does not mind."""
    dut.rx.value = 0
    if radio == "rfm69":
        module = Rfm69(**_spi(dut), dio2_out=dut.rx)
        await Timer(_SET_UP_S, "sec", round_mode="round")
        await module.hear(bursts)
    else:
        await Rx2(rxd=dut.rx).hear(bursts, quiet_ns=0 if radio == "wire" else 200_000)
    await Timer(_DRAIN_S, "sec", round_mode="round")


async def _note_changes(pin: Any, times: list[float]) -> None:
    assert pin.value == 1, "the UART must idle high"
    while True:
        await pin.value_change
        times.append(get_sim_time("ns"))


def _uart_bytes(changes: list[float], end_ns: float, bit_ns: float) -> bytes:
    """As a UART reads them: at the middle of each bit, counting from the start bit's edge."""
    times = np.array(changes)
    data = bytearray()
    at = 0
    while at < len(times) and times[at] + 9.5 * bit_ns < end_ns:
        passed = times.searchsorted(times[at] + bit_ns * np.arange(0.5, 10))
        levels = 1 - passed % 2
        assert (levels[0], levels[9]) == (0, 1), f"no start or no stop bit at {times[at]:,.0f} ns"
        data.append(int(levels[1:9] @ 2 ** np.arange(8)))
        at = passed[9]
    return bytes(data)
