"""The cases of the microphone array."""

from typing import Any

import cocotb
import numpy as np

from heartwire.model.converters.pdm_array import PdmArrayModel
from heartwire.systems import Result
from heartwire.testbench.chips.ad7865 import Ad7865Bus
from heartwire.testbench.chips.pdm_microphones import drive_microphones

from ._case import add_case, same_samples
from ._sound import pdm_bits

_CODES = np.random.default_rng(0).integers(-(2**13), 2**13, size=(400, 5, 4))


def _converters(dut: Any, system: Any) -> None:
    pins = {name: getattr(dut, name) for name in ("convst", "rd_n", "cs_n", "busy", "db")}
    Ad7865Bus(**pins, samples=_CODES.tolist())


def _pdm_samples(result: Result, system: Any) -> str:
    kept = pdm_bits(0.1, system.microphone_hz, 16)[system.front_end.pdm.startup_bits :]
    return same_samples(result, PdmArrayModel(system.front_end).run(kept), 2**15, least=600)


add_case(
    "array_recorder",
    large=("array_recorder",),
    wire_up=_converters,
    check=lambda result, system: same_samples(result, _CODES.reshape(-1, 20)[:, :18], 2**13, least=140),
    seconds=0.01,
)
add_case(
    "array_pdm_recorder",
    large=("array_pdm_recorder",),
    wire_up=lambda dut, system: cocotb.start_soon(
        drive_microphones(dut.pdm_clk, dut.pdm_data, pdm_bits(0.1, 1.2e6, 16))
    ),
    check=_pdm_samples,
    seconds=0.09,
)
