"""The case of the recorder that logs to flash."""

from typing import Any

import numpy as np

from heartwire.model.systems.holter import FORMAT, FULL_SCALE, holter_samples
from heartwire.model.world.heartbeat import synthesize
from heartwire.systems import Result
from heartwire.testbench.chips.mcp3202 import Mcp3202

from ._case import add_case, same_samples

_CODES = np.rint(2048 + 1000 * synthesize(3, rate=500).ecg).astype(int)


def _wire_up(dut: Any, system: Any) -> None:
    for pin, level in ("lo_minus", 0), ("lo_plus", 0), ("button_n", 1):
        getattr(dut, pin).value = level
    Mcp3202(
        cs_n=dut.adc_cs_n, clk=dut.adc_clk, din=dut.adc_din, dout=dut.adc_dout, ch0=_CODES.tolist(), ch1=0
    )


def _check(result: Result, system: Any) -> str:
    samples = holter_samples(_CODES, np.zeros_like(_CODES))
    steps_per_mv = FULL_SCALE / system.front_end().full_scale_mv
    return same_samples(result, samples[:, None], steps_per_mv, least=FORMAT.block)


add_case("holter", large=("holter",), clock_hz=750e3, wire_up=_wire_up, check=_check, seconds=2.4)
