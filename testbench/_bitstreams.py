"""Testbenches for bitstreams that have been turned back into Verilog, with nothing but their pins."""

import json
from pathlib import Path
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, First, Timer, ValueChange

from ._support import parameters
from .chips.ltc1288 import Ltc1288


def _start_clock(dut: Any) -> None:
    Clock(dut.clk, 2 * round(0.5e12 / parameters()["clock_hz"]), "ps", impl="gpi").start()


@cocotb.test()
async def read_uart(dut: Any) -> None:
    """Read `bytes` bytes from the UART pin at `baud`, and save them with the LED's changes."""
    given = parameters()
    data = bytearray()
    led = []
    half_bit = Timer(round(0.5e12 / given["baud"]), "ps")

    async def watch_led() -> None:
        while True:
            await ValueChange(dut.led)
            led.append((get_sim_time("us"), int(dut.led.value)))

    _start_clock(dut)
    await Timer(1, "us")
    cocotb.start_soon(watch_led())
    while len(data) < given["bytes"]:
        start_bit = FallingEdge(dut.uart_tx)
        assert await First(start_bit, Timer(2, "ms")) is start_bit, "the UART is silent"
        bits = []
        for _ in range(10):
            await half_bit
            bits.append(int(dut.uart_tx.value))
            if len(bits) < 10:
                await half_bit
        assert (bits[0], bits[9]) == (0, 1), "a start bit and a stop bit"
        data.append(sum(bit << place for place, bit in enumerate(bits[1:9])))
    Path(given["result"]).write_text(json.dumps({"bytes": data.hex(), "led": led}))


@cocotb.test()
async def convert_and_send(dut: Any) -> None:
    """Put an LTC1288 on a sensor's pins, and save the line at `sample_hz` for `seconds`."""
    given = parameters()
    line = []
    _start_clock(dut)
    await Timer(200, "ns")
    Ltc1288(
        cs_n=dut.adc_cs_n,
        clk=dut.adc_clk,
        din=dut.adc_din,
        dout=dut.adc_dout,
        ch0=given["ch0"],
        ch1=given["ch1"],
    )
    sample = Timer(round(1e12 / given["sample_hz"]), "ps")
    for _ in range(round(given["seconds"] * given["sample_hz"])):
        line.append(int(dut.tx.value))
        await sample
    Path(given["result"]).write_text(json.dumps(line))
