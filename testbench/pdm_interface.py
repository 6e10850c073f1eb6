"""`pdm_interface` against its golden model and against microphones at its pins. Parameters: the core's."""

from typing import Any

import cocotb
import numpy as np

from ..model.converters.pdm_interface import PdmSettings, pdm_levels
from ._handshakes import expect_strobes
from ._microphones import play_after_start_up
from ._support import check_every_cycle, parameters, start


@cocotb.test()
async def every_cycle_follows_the_model(dut: Any) -> None:
    settings = PdmSettings(**parameters())
    cycles = (settings.startup_bits + 50) * settings.divider
    pins = np.random.default_rng(0).integers(1 << settings.wires, size=cycles)
    pins[100 * settings.divider : -100 * settings.divider] = 0  # a long start-up is quicker with no noise
    await start(dut, pdm_data=0)
    await check_every_cycle(dut, {"pdm_data": pins}, pdm_levels(settings, pins))


@cocotb.test()
async def reads_each_microphone_once_it_has_settled_and_started_up(dut: Any) -> None:
    settings = PdmSettings(**parameters())
    bits = np.random.default_rng(1).integers(2, size=(50, 2 * settings.wires))
    await start(dut, period_ns=1e9 / settings.clock_hz, pdm_data=0)
    cocotb.start_soon(play_after_start_up(dut, settings, bits))
    wanted = {"o_data": [sum(bit << n for n, bit in enumerate(period)) for period in bits.tolist()]}
    await expect_strobes(dut, wanted, within=(settings.startup_bits + 4) * settings.divider)
